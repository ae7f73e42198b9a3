"""Run the paper's method 2 on `homogeneous`, with forests grown on bootstrap samples.

Usage: python scripts/paper_forest.py FOLDER REPLICATES CUTS

CUTS is the number of random cuts a column, or 0 for all. In 2018 randomForestSRC drew bootstrap
samples by default, and changed to ten random cuts. The trials are those of `make paper`.
"""

import sys
from functools import partial
from unittest.mock import patch

import numpy as np
from rpy2.robjects import FloatVector, r

from cait_rbridge.search.selection import cross_validation
from cait_rbridge.study import run_study

FOREST = """function(x, y, new, seed, cuts) {
  frame <- function(values) as.data.frame(matrix(values, ncol = 6L))
  fit <- ranger::ranger(
    x = frame(x), y = y, num.trees = 500L, mtry = 2L, min.node.size = 10L, replace = TRUE,
    splitrule = if (cuts) "extratrees" else "variance", num.random.splits = max(cuts, 1L),
    oob.error = FALSE, num.threads = 1L, seed = seed
  )
  stats::predict(fit, frame(new), num.threads = 1L, seed = seed)$predictions
}"""


def bootstrap_forest(cuts, _engine, x, y, new, *, seed, **_):
    vectors = [FloatVector(values.ravel("F")) for values in (x, y, new)]
    return np.array(r(FOREST)(*vectors, seed, cuts)), None


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    forest = partial(bootstrap_forest, int(sys.argv[3]))
    with patch.object(cross_validation, "forest_predict", forest):
        study = run_study(
            "homogeneous",
            ["true-ms-2", "true-da-2", "unadjusted-2"],
            replicates=int(sys.argv[2]),
            folder=sys.argv[1],
            seed=1806,
            options={"forest": "ranger"},
        )
    print(study.summary())

"""One timed piece of work, in a process of its own: cases.py WORK ROWS COVARIATES FAMILY.

Prints the median CPU seconds, then the process's peak memory in bytes.
"""

import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

from cait_rbridge import CAIT
from cait_rbridge.analysis.choices import build_estimator, plan_of, prepare_trial
from cait_rbridge.analysis.settings import Settings
from cait_rbridge.base.runtime import one_thread
from cait_rbridge.search.growing import grow_tree
from cait_rbridge.study.settings import binary, heterogeneous_printed
from cait_rbridge.trial.inputs import Inputs


def heterogeneous(n: int, p: int, family: str) -> tuple[Any, Any, Any]:
    """The paper's heterogeneous setting, as printed, with p covariates."""
    draw = partial(binary, step=0.3) if family == "binomial" else heterogeneous_printed
    sample = draw(np.random.default_rng(0), n, p=p)
    return sample.X, sample.y, sample.treatment


def work_of(name: str, X: Any, y: Any, a: Any) -> Callable[[], Any]:
    if name == "fit":
        return lambda: CAIT().fit(X, y, a)
    if name == "intervals":
        return lambda: CAIT().fit(X, y, a).subgroups()
    if name == "CausalForestDML":
        from econml.dml import CausalForestDML

        return lambda: CausalForestDML(discrete_treatment=True, n_jobs=1).fit(y, a, X=X)
    # Growing the largest tree, with DA's predictions already made.
    settings = Settings(estimator=name)
    estimator = build_estimator(prepare_trial(Inputs(X, y, a), settings), settings, 0)
    return one_thread()(lambda: grow_tree(estimator, plan_of(settings)))


def main(name: str, n: int, p: int, family: str) -> None:
    X, y, a = heterogeneous(n, p, family)
    if name in ("anova", "glmtree"):
        with tempfile.TemporaryDirectory() as folder:
            path, script = Path(folder) / "trial", Path(__file__).with_name("peers.R")
            np.vstack([y, a, X.to_numpy().T]).astype(float).tofile(path)
            subprocess.run(["Rscript", script, name, path, str(p + 2), family], check=True)
        return
    work_of(name, *heterogeneous(200, 2, family))()  # starts R, and loads what the work imports
    work, times = work_of(name, X, y, a), list[float]()
    while sum(times) < 3:
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    unit = 1 if sys.platform == "darwin" else 1024
    print(median(times), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit)


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]), sys.argv[4])

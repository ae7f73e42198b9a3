"""rpart's anova method written in Python, some data for it, and a plain R to compare with."""

import json
import subprocess

import numpy as np
import pandas as pd
import pytest

from cait_rbridge import plugin


def anova_method(y, weights=None):
    w = np.ones(len(y)) if weights is None else weights

    def evaluate(rows):
        mean = np.average(y[rows], weights=w[rows])
        return mean, w[rows] @ (y[rows] - mean) ** 2

    def gains(totals, sizes):
        sums, left = totals.cumsum()[:-1], sizes.cumsum()[:-1]
        return sums**2 * (1 / left + 1 / (sizes.sum() - left)), sums < 0

    def split(rows, x, column):
        centred = w[rows] * (y[rows] - evaluate(rows)[0])
        if column.kind == "nominal":
            codes, index = np.unique(x, return_inverse=True)
            totals, sizes = np.bincount(index, centred), np.bincount(index, w[rows])
            order = np.argsort(totals / sizes)
            return plugin.Levels(codes[order], gains(totals[order], sizes[order])[0])
        return plugin.Cuts(*gains(centred, w[rows]))

    return evaluate, split


def simulate(seed=0, n=300, missing=0.0):
    rng = np.random.default_rng(seed)
    stages = ["low", "mid", "high", "top"]
    X = pd.DataFrame(
        {
            "age": rng.normal(size=n),
            "site": rng.choice(["east", "north", "south", "west", "zone, far"], n),
            "visits": rng.integers(0, 6, n).astype(float),
            "stage": pd.Categorical(rng.choice(stages, n), stages, ordered=True),
        }
    )
    y = 2 * (X.age > 0) + 3 * X.site.isin(["north", "west"]) - X.visits / 2 + X.stage.cat.codes
    return X.mask(rng.random(X.shape) < missing), y.to_numpy() + rng.normal(size=n)


@pytest.fixture
def anova():
    return anova_method


@pytest.fixture
def sample():
    return simulate


@pytest.fixture
def rscript(tmp_path):
    """Run R code in `tmp_path`, in an R of its own, and return its last value through JSON."""

    def run(code):
        (tmp_path / "check.R").write_text(
            f"options(warn = 2)\nlibrary(rpart)\nresult <- {{{code}}}\n"
            "jsonlite::write_json(result, 'result.json', digits = I(17))",
            encoding="utf-8",
        )
        done = subprocess.run(
            ["Rscript", "--vanilla", "check.R"], cwd=tmp_path, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return json.loads((tmp_path / "result.json").read_text(encoding="utf-8"))

    return run

"""Any frame gets a valid tree or a clear error."""

import warnings

import numpy as np
import pandas as pd
import pytest

from cait_rbridge import CAIT, CaitWarning, InputError

COVARIATES = [
    lambda r, n: r.normal(size=n),
    lambda r, n: r.normal(size=n) * 10.0 ** r.choice([-200, -9, 9, 50]),
    lambda r, n: 1e9 + r.integers(0, 3, n) * 1e-6,
    lambda r, n: r.standard_cauchy(n) ** 3,
    lambda r, n: np.where(r.random(n) < 0.97, 0, r.random(n)),
    lambda r, n: np.where(r.random(n) < 0.002, np.inf, r.random(n)),
    lambda r, n: pd.array(r.integers(0, 4, n), "Int8"),
    lambda r, n: pd.array(r.random(n) < 0.3, "boolean"),
    lambda r, n: r.choice(["a", "A ", "b", "NA", "", "é", "=1", "None"], n),
    lambda r, n: [f"site {k}" for k in r.integers(0, n // 2, n)],
    lambda r, n: pd.Categorical.from_codes(r.integers(-1, 3, n), [3, 1, 2, 9], r.random() < 0.5),
    lambda r, n: pd.cut(r.random(n), 3),
    lambda r, n: r.choice(np.array([1, "x", 2.5, None, b"y", True], dtype=object), n),
    lambda r, n: pd.to_datetime(r.integers(0, 999, n), unit="D"),
    lambda r, n: pd.to_timedelta(r.integers(0, 999, n), unit="h"),
    lambda r, n: np.arange(n),
    lambda r, n: np.ones(n),
]
OUTCOMES = [
    (lambda r, x, a: r.normal(size=len(a)) + 3 * a * (x > 0), "auto"),
    (lambda r, x, a: 1e9 + r.normal(size=len(a)) + a * x, "auto"),
    (lambda r, x, a: 1e-9 * (r.normal(size=len(a)) + a * x), "auto"),
    (lambda r, x, a: r.standard_cauchy(len(a)) ** 3, "auto"),
    (lambda r, x, a: 2.0 * a * (x > 0) + a, "gaussian"),
    (lambda r, x, a: a * 1.0, "auto"),
    (lambda r, x, a: x > 0, "auto"),
    (lambda r, x, a: r.random(len(a)) < 0.02, "auto"),
    (lambda r, x, a: r.random(len(a)) < 0.6 * a * (x > 0), "binomial"),
    (lambda r, x, a: r.poisson(np.exp(2 * x) * (x > 0)), "poisson"),
    (lambda r, x, a: r.poisson(0.05 * a), "poisson"),
]
SELECTIONS = [{"selection": "none"}, {"selection": "validation"}, {}]


def fit_or_refuse(seed):
    """Whether the frame of this seed got a tree, which is then checked."""
    r = np.random.default_rng(seed)
    n = r.choice([12, 40, 120, 250], p=[0.05, 0.15, 0.4, 0.4])
    x, a = r.normal(size=n), r.random(n) < r.choice([0.15, 0.5, 0.5])
    X = pd.DataFrame({f"v {j}`": r.choice(COVARIATES)(r, n) for j in range(r.integers(1, 5))})
    if r.random() < 0.7:
        X = X.assign(x=x, twice=2 * x)
    X = X.mask(r.random(X.shape) < r.choice([0, 0, 0.1, 0.9], X.shape[1]))
    outcome, family = OUTCOMES[r.integers(len(OUTCOMES))]
    y, arm = (np.where(r.random(n) < 0.04, np.nan, v) for v in (outcome(r, x, a), a))
    model = CAIT(
        estimator=["unadjusted", "ms", "da"][seed % 3],
        family=family,
        min_bucket=int(r.choice([10, 30])),
        max_depth=3,
        resamples=20 if seed % 4 == 0 else 0,
        **SELECTIONS[seed // 3 % 3],
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", CaitWarning)
        try:
            model.fit(X, y, arm)
        except InputError:
            return False
        leaves, analysed = model.subgroups(), ~np.isnan(y + arm)
        reached = pd.Series(model.apply(X[analysed])).value_counts()
    assert reached.to_dict() == leaves.n.to_dict()
    assert leaves.n.sum() + sum(item.n for item in model.result_.about.left_out) == n
    assert np.isfinite(leaves.effect).all() and model.summary()
    assert (leaves[["n_treated", "n_control"]] >= model.min_arm).all(axis=None)
    return True


@pytest.mark.parametrize("first", range(0, 108, 27))
def test_an_odd_frame_gets_a_valid_tree_or_a_clear_error(first):
    assert sum(map(fit_or_refuse, range(first, first + 27))) > 27 / 2

"""The compiled scans against NumPy's, which the other tests check against the paper's formulas."""

import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from cait_rbridge.estimators import aipw, linear_scan, refits
from cait_rbridge.kernel import compiled

pytestmark = pytest.mark.skipif(not shutil.which("cc"), reason="there is no C compiler")


@pytest.mark.parametrize("n", [70, 9000])
@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson"])
@pytest.mark.parametrize("name", ["unadjusted", "da"])
def test_the_kernel_scores_every_cut_as_numpy_does(simulate, bind, monkeypatch, name, family, n):
    assert compiled() is not None, "Install the package again, to compile its kernel."
    X, y, a = simulate(5, n=n, family=family, gaps=True)
    data = X, y + 1e9 * (family == "gaussian"), a
    search = bind(data, estimator=name, family=family, min_bucket=10)
    rows, columns = np.arange(len(search.criterion.trial))[3:], np.array([0, 1, 3])
    found, _ = search.scan(rows, columns)
    monkeypatch.setattr(aipw, "compiled", lambda: None)
    assert found.max() > 0
    np.testing.assert_allclose(found, search.scan(rows, columns)[0], rtol=1e-7, atol=2e-9)


@pytest.mark.parametrize("variance", ["joint", "separate", "pooled"])
@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson"])
@pytest.mark.parametrize("events", ["common", "rare", "separated"])
def test_the_kernel_refits_every_cut_as_numpy_does(bind, monkeypatch, events, family, variance):
    """Small sides fall back, and each side of a cut in `dose` has an aliased column."""
    rng, n = np.random.default_rng(8), 131
    X = pd.DataFrame({"x": rng.normal(size=n), "dose": rng.integers(0, 2, n) * 1.0})
    X["gaps"] = np.where(rng.random(n) < 0.2, np.nan, rng.exponential(size=n))
    a = rng.integers(0, 2, n)
    mean = {"common": 0.3 + 0.3 * a * (X.x > 0), "rare": 0.08, "separated": 0.5 * X.dose}[events]
    y = rng.binomial(1, mean, n) if family == "binomial" else rng.poisson(2 * mean, n)
    y = y + rng.normal(size=n) if family == "gaussian" else y
    search = bind((X, y, a), estimator="ms", family=family, variance=variance, min_bucket=15)
    rows, columns = np.arange(n)[2:], np.arange(3)
    assert family == "gaussian" or refits.can_refit(search.criterion.family)
    found, _ = search.scan(rows, columns)
    for module in (refits, linear_scan):
        monkeypatch.setattr(module, "compiled", lambda: None)
    assert found.max() > 0
    np.testing.assert_allclose(found, search.scan(rows, columns)[0], rtol=1e-4, atol=1e-6)
    screened, _ = replace(search, winner_only=True).scan(rows, columns)
    assert screened.argmax() == found.argmax()

"""Settings with censoring, exposure, clusters and strata.

In each, the treatment has one common effect, which is larger by `step` where X1 is below 0.
"""

import numpy as np
from numpy.random import Generator
from scipy.special import expit

from .patients import arms, covariates
from .sample import Sample


def survival(rng: Generator, n: int, step: float = 0.0) -> Sample:
    """A share survives the horizon of 3, and the rest fail evenly before it."""
    X, a = covariates(rng, n, 5), arms(rng, n)
    gain = 0.1 + step * (X["X1"] < 0)
    base = 0.1 + 0.4 * expit(2 * X["X2"])
    survives = rng.random(n) < base + a * gain
    time = np.where(survives, 3 + rng.exponential(3, n), rng.uniform(0, 3, n))
    censoring = rng.uniform(0, 8 + 4 * a)
    event = {"event": time <= censoring}
    splits = ["X1"] if step else []
    y, horizon = np.minimum(time, censoring), {"horizon": 3.0}
    return Sample(X, y, a, 1.5 * gain, splits, event, horizon, control_mean=1.5 + 1.5 * base)


def exposure(rng: Generator, n: int, step: float = 0.0) -> Sample:
    """Overdispersed counts. Follow-up is shorter for the treated, and where X3 is low."""
    X, a = covariates(rng, n, 5), arms(rng, n)
    effect = 0.5 + step * (X["X1"] < 0)
    time = rng.uniform(0.2, 2, n) * (0.5 + expit(X["X3"])) * (1 - 0.3 * a)
    base = 0.5 + 2 * expit(2 * X["X2"])
    y = rng.poisson((base + a * effect) * rng.gamma(4, 1 / 4, n) * time)
    splits = ["X1"] if step else []
    return Sample(X, y, a, effect, splits, {"exposure": time}, weights=time, control_mean=base)


def clusters(rng: Generator, n: int, step: float = 0.0) -> Sample:
    """Randomised clusters of 20 on average, but unequal. X1 and X4 belong to the cluster."""
    count = max(n // 20, 4)
    sizes = rng.uniform(1, 4, count)
    cluster = rng.choice(count, n, p=sizes / sizes.sum())
    X, a = covariates(rng, n, 5), arms(rng, count)[cluster]
    X[["X1", "X4"]] = rng.normal(size=(count, 2))[cluster]
    effect = 1 + step * (X["X1"] < 0)
    shared = 0.5 * rng.normal(size=count)[cluster] + 0.3 * rng.normal(size=count)[cluster] * X["X3"]
    y = np.exp(X["X2"]) + 0.5 * X["X4"] + a * effect + shared + rng.normal(size=n)
    return Sample(X, np.asarray(y), a, effect, ["X1"] if step else [], {"cluster": cluster})


def strata(rng: Generator, n: int, step: float = 0.0) -> Sample:
    """Three prognostic strata, related to X3, treat a quarter, a half and three quarters."""
    X = covariates(rng, n, 5)
    stratum = np.digitize(X["X3"] + 0.5 * rng.normal(size=n), [-0.5, 0.5])
    a = (rng.random(n) < (stratum + 1) / 4).astype(np.int64)
    effect = 1 + step * (X["X1"] < 0)
    y = np.exp(X["X2"]) + 3 * (stratum == 1) + 2 * stratum + a * effect + rng.normal(size=n)
    return Sample(X, np.asarray(y), a, effect, ["X1"] if step else [], {"strata": stratum})

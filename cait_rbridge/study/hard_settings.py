"""Sound trials that strain a test or an interval. Their covariates are independent."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import expit

from .patients import arms, blocked_arms, factor, independent
from .sample import Sample, Setting


def _stepped(X: pd.DataFrame, common: float, step: float) -> tuple[Any, list[str]]:
    return common + step * (X["X1"].to_numpy() < 0), ["X1"] if step else []


def _wide_exposure(rng: Generator, n: int) -> Any:
    time = np.exp(1.5 * rng.normal(size=n))
    return time / time.mean()


def sites(rng: Generator, n: int, size: float, share: float = 2 / 3) -> Sample:
    """Patients fall at random in sites, of `size` on average, which are the strata."""
    X, a = independent(rng, n, 3), arms(rng, n, share)
    y = X["X1"] + X["X2"] + 0.5 * a + rng.normal(size=n)
    return Sample(X, y, a, 0.5, fit={"strata": rng.integers(max(round(n / size), 1), size=n)})


def small_strata(rng: Generator, n: int, size: int) -> Sample:
    X, a = independent(rng, n, 3), blocked_arms(rng, n, size, size // 2)
    X["X1"] = arms(rng, n)
    effect = 2.0 * X["X1"]
    y = a * effect + rng.normal(size=n)
    return Sample(X, y, a, effect, ["X1"], {"strata": np.arange(n) // size})


def matched_pairs(rng: Generator, n: int, step: float = 0.0) -> Sample:
    """A pair shares X2 and a hidden prognosis, and one of the two is treated."""
    pair, X, a = np.arange(n) // 2, independent(rng, n, 3), blocked_arms(rng, n, 2, 1)
    X["X2"] = rng.normal(size=n)[pair]
    effect, splits = _stepped(X, 0.5, step)
    y = X["X2"] + rng.normal(size=n)[pair] + a * effect + rng.normal(size=n)
    return Sample(X, y, a, effect, splits, {"strata": pair})


def treated_in_groups(rng: Generator, n: int, size: int, share: float) -> Sample:
    """The treated share a group's effect. Each control is a cluster of one."""
    X, row = independent(rng, n, 3), np.arange(n)
    a = (row < round(share * n)).astype(np.int64)
    group = np.where(a, row // size, row)
    y = X["X1"] + a * (0.5 + 0.4 * rng.normal(size=n)[group]) + rng.normal(size=n)
    return Sample(X, y, a, 0.5, fit={"cluster": group})


def twelve_levels(rng: Generator, n: int) -> Sample:
    level, a, time = rng.integers(12, size=n), arms(rng, n), _wide_exposure(rng, n)
    X, effect = pd.DataFrame({"X1": factor(level, 12)}), -0.6 * (level % 2)
    y = rng.poisson((1 + a * effect) * time)
    return Sample(X, y, a, effect, ["X1"], {"exposure": time}, weights=time, control_mean=1.0)


def hidden_rate(rng: Generator, n: int) -> Sample:
    """The covariate is an earlier count at the patient's own rate, so it has a long tail."""
    cluster, rate = np.arange(n) // 15, np.exp(1 + rng.normal(size=n))
    a, time = blocked_arms(rng, n // 15 + 1, 2, 1)[cluster], rng.uniform(0.5, 1.5, n)
    X = pd.DataFrame({"X1": rng.poisson(rate).astype(float)})
    y, fit = rng.poisson(rate * time * rng.gamma(4, 1 / 4, n)), {"exposure": time}
    return Sample(X, y, a, 0.0, fit=fit | {"cluster": cluster}, weights=time, control_mean=rate)


def high_risk(rng: Generator, n: int) -> Sample:
    """Hardly any control survives in a quarter of the patients."""
    X, a = independent(rng, n, 3), arms(rng, n)
    X["X1"] = arms(rng, n, 0.25)
    treated, control = (np.where(X["X1"], rate, 0.03) for rate in (0.4, 1.5))
    time, censoring = rng.exponential(1 / np.where(a, treated, control)), rng.uniform(0, 3.5, n)
    base = np.exp(-3 * control)
    y, effect = np.minimum(time, censoring), np.exp(-3 * treated) - base
    settings = {"horizon": 3.0, "measure": "probability"}
    return Sample(
        X, y, a, effect, ["X1"], {"event": time <= censoring}, settings, control_mean=base
    )


def in_units(rng: Generator, n: int, unit: float) -> Sample:
    X, a = independent(rng, n, 3), arms(rng, n)
    effect, splits = _stepped(X, 0.5, 1.5)
    return Sample(X, unit * (X["X2"] + a * effect + rng.normal(size=n)), a, unit * effect, splits)


def few_events(rng: Generator, n: int) -> Sample:
    X, a = independent(rng, n, 5), arms(rng, n, 0.8)
    base = 0.02 + 0.08 * expit(2 * X["X2"])
    return Sample(X, rng.binomial(1, base + 0.02 * a), a, 0.02, control_mean=base)


def noisy_arm(rng: Generator, n: int) -> Sample:
    X, a = independent(rng, n, 5), arms(rng, n, 0.8)
    return Sample(X, X["X2"] + 0.5 * a + (3 - 2 * a) * rng.normal(size=n), a, 0.5)


def crossover(rng: Generator, n: int, step: float = 0.0) -> Sample:
    """Two rows a patient, one in each arm. Patients differ in their level and their response."""
    patient, a = np.arange(n) // 2, blocked_arms(rng, n, 2, 1)
    X = independent(rng, n // 2 + 1, 3).iloc[patient].reset_index(drop=True)
    effect, splits = _stepped(X, 0.5, step)
    level, response = rng.normal(size=(2, n))[:, patient]
    y = X["X2"] + 1.5 * level + a * (effect + 0.5 * response) + rng.normal(size=n)
    return Sample(X, y, a, effect, splits, {"cluster": patient})


def unequal_clusters(rng: Generator, n: int, step: float = 0.0) -> Sample:
    """Randomised clusters of 30 on average, with lognormal sizes."""
    count = max(n // 30, 4)
    sizes = np.exp(1.2 * rng.normal(size=count))
    cluster = rng.choice(count, n, p=sizes / sizes.sum())
    X, a = independent(rng, n, 3), blocked_arms(rng, count, 2, 1)[cluster]
    effect, splits = _stepped(X, 0.5, step)
    y = X["X2"] + 0.5 * rng.normal(size=count)[cluster] + a * effect + rng.normal(size=n)
    return Sample(X, y, a, effect, splits, {"cluster": cluster})


def unequal_exposure(rng: Generator, n: int, step: float = 0.0) -> Sample:
    X, a, time = independent(rng, n, 3), arms(rng, n), _wide_exposure(rng, n)
    base, (effect, splits) = 0.5 + expit(2 * X["X2"]), _stepped(X, 0.3, step)
    y = rng.poisson((base + a * effect) * time * rng.gamma(4, 1 / 4, n))
    return Sample(X, y, a, effect, splits, {"exposure": time}, weights=time, control_mean=base)


def small_control(rng: Generator, n: int) -> Sample:
    """A ratio whose control mean, at n = 400, is three standard errors above zero."""
    X, a = independent(rng, n, 3), arms(rng, n)
    y = 0.2 + 0.8 * a + rng.normal(size=n)
    return Sample(X, y, a, 0.8, control_mean=0.2, reported="ratio")


def missing_subgroup(rng: Generator, n: int, flag: bool = False) -> Sample:
    """X1 matters only by being absent. As a `flag` it is Y or blank."""
    X, a, absent = independent(rng, n, 3), arms(rng, n), rng.random(n) < 0.3
    X["X1"] = (pd.Series("Y", X.index) if flag else X["X1"]).mask(absent)
    return Sample(X, X["X2"] + 2.0 * a * absent + rng.normal(size=n), a, 2.0 * absent, ["X1"])


SETTINGS: dict[str, Setting] = {
    "300-sites-null": Setting(partial(sites, size=100 / 3), 10_000),
    "600-sites-null": Setting(partial(sites, size=25), 15_000),
    "400-sites-null": Setting(partial(sites, size=25, share=0.75), 10_000),
    "strata-of-4": Setting(partial(small_strata, size=4), 20_000),
    "strata-of-10": Setting(partial(small_strata, size=10), 1000),
    "matched-pairs-null": Setting(matched_pairs, 400),
    "matched-pairs": Setting(partial(matched_pairs, step=1.5), 400),
    "groups-of-10-null": Setting(partial(treated_in_groups, size=10, share=1 / 2), 400),
    "groups-of-20-null": Setting(partial(treated_in_groups, size=20, share=6 / 11), 440),
    "12-levels": Setting(twelve_levels, 2400),
    "hidden-rate-null": Setting(hidden_rate, 600),
    "high-risk": Setting(high_risk, 600),
    "plain-units": Setting(partial(in_units, unit=1.0)),
    "tiny-units": Setting(partial(in_units, unit=1e-5)),
    "few-events-null": Setting(few_events, 1000),
    "noisy-arm-null": Setting(noisy_arm, 200),
    "crossover-null": Setting(crossover, 120),
    "crossover": Setting(partial(crossover, step=2.0), 120),
    "unequal-clusters-null": Setting(unequal_clusters, 1200),
    "unequal-clusters": Setting(partial(unequal_clusters, step=0.8), 1200),
    "unequal-exposure-null": Setting(unequal_exposure, 600),
    "unequal-exposure": Setting(partial(unequal_exposure, step=2.0), 600),
    "small-control-null": Setting(small_control, 400),
    "missing-subgroup": Setting(missing_subgroup),
    "missing-flag": Setting(partial(missing_subgroup, flag=True)),
}

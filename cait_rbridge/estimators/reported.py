"""The estimate that is shown for a set of patients, which takes more care than a search can."""

from dataclasses import replace

import numpy as np

from ..base.arrays import Bools, Floats, Ints
from ..design.survival import KaplanMeier, pseudo_observations
from ..trial.model import About, Trial
from .augmented import Augmented
from .base import Estimator
from .hazard import hazard_of
from .statistic import Estimate


def reported_estimate(estimator: Estimator, rows: Ints) -> Estimate:
    trial, found = estimator.trial, estimator.estimate(rows)
    if not np.isnan(found.effect):
        found = _possible(estimator, rows, found)
        if trial.observed is not None and trial.about.family == "binomial":
            found = _as_seen(found, trial.observed[rows], trial.a[rows])
        if trial.design.time is not None and trial.design.rival is None:
            found = found._replace(hazard=hazard_of(estimator, rows))
    lost = trial.a[rows][trial.lost[rows]]
    return found._replace(lost_treated=int(lost.sum()), lost_control=int((~lost).sum()))


def _possible(estimator: Estimator, rows: Ints, found: Estimate) -> Estimate:
    """The estimate on the set's own survival curves; unadjusted, if a mean is out of bounds."""
    trial = estimator.trial
    low, high = mean_bounds(trial.about)
    timed = trial.design.time is not None and trial.process is None
    if not timed and _within(found, low, high):
        return found
    own, everyone = trial.take(rows), np.arange(len(rows))
    if timed:
        own = _on_own_curves(own)
        found = estimator.take(own, rows).estimate(everyone)._replace(inflation=found.inflation)
    if not _within(found, low, high):
        found = Augmented(own, estimator.variance).estimate(everyone)
    if timed and _unseen(own) ** 2 > found.var_effect:
        found = found._replace(flag="an arm's follow-up ends before the horizon")
    treated, control = np.clip([found.mean_treated, found.mean_control], low, high).tolist()
    return found._replace(mean_treated=treated, mean_control=control)


def _as_seen(found: Estimate, observed: Floats, a: Bools) -> Estimate:
    """Where everyone seen in an arm had the event, only a model could say that others did not."""
    treated, control = (not (observed[arm] == 0).any() for arm in (a, ~a))
    found = found._replace(mean_treated=1.0) if treated else found
    return found._replace(mean_control=1.0) if control else found


def mean_bounds(about: About) -> tuple[float, float]:
    if about.horizon is not None:
        return 0.0, about.horizon if about.measure == "rmst" else 1.0
    return {"binomial": (0.0, 1.0), "poisson": (0.0, np.inf)}.get(about.family, (-np.inf, np.inf))


def _within(found: Estimate, low: float, high: float) -> bool:
    means = found.mean_treated, found.mean_control
    return low <= min(means) and max(means) <= high


def _on_own_curves(trial: Trial) -> Trial:
    """Pseudo-observations from the whole arm can average to anything in a part of it."""
    about, y = trial.about, np.empty(len(trial))
    for arm in (trial.a, ~trial.a):
        design = trial.design.take(np.flatnonzero(arm))
        assert design.time is not None and design.event is not None and about.horizon is not None
        rmst = about.measure == "rmst"
        y[arm] = pseudo_observations(
            design.time, design.event, about.horizon, rmst, design.weights, design.rival
        )
    return replace(trial, y=y)


def _unseen(trial: Trial) -> float:
    """The most that an arm's mean could owe to the time after its last patient left."""
    horizon, most = trial.about.horizon, 0.0
    for arm in (trial.a, ~trial.a):
        design = trial.design.take(np.flatnonzero(arm))
        assert design.time is not None and design.event is not None and horizon is not None
        if (rest := horizon - design.time.max()) > 0:
            ended = design.event if design.rival is None else design.event | design.rival
            left = KaplanMeier.of(design.time, ended, design.weights).survival[-1]
            most = max(most, left * (rest if trial.about.measure == "rmst" else rest / horizon))
    return most

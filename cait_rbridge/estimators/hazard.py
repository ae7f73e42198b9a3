"""A set's marginal hazard ratio, made more precise by the prognosis (Lu and Tsiatis 2008)."""

import numpy as np

from ..base.arrays import Bools, Floats, Ints
from ..design.cox import cox, cox_by_period, drift_in_ratio, process_of
from ..design.model import weigh
from ..design.units import group_means, renumber
from ..trial.model import Trial
from .base import Estimator
from .statistic import Hazard

_FEWEST_TO_ADJUST = 10  # patients in an arm
_PLAINLY = 2.576  # the z of a 1% test


def _weights(trial: Trial, rows: Ints) -> Floats:
    """Balancing weights are scaled to each arm's share, so that even allocation gives ones."""
    design, a = trial.design, trial.a[rows]
    weights = weigh(np.ones(len(rows)), design.weights, rows)
    return weights if design.balance is None else weights * np.where(a, a.mean(), 1 - a.mean())


def _units(trial: Trial, rows: Ints) -> Ints:
    cluster = trial.design.cluster
    return np.arange(len(rows)) if cluster is None else renumber(cluster[rows])


def hazard_of(estimator: Estimator, rows: Ints) -> Hazard:
    trial, design = estimator.trial, estimator.trial.design
    assert design.time is not None and design.event is not None
    a, weights = trial.a[rows], _weights(trial, rows)
    if len(np.unique(a[design.event[rows]])) < 2:
        return Hazard()
    if trial.process is None:
        fit = cox(design.time[rows], design.event[rows], a, weights)
    else:
        fit = cox_by_period(trial.process[rows], a, weights)
    if fit is None:
        return Hazard()
    residuals = estimator.residuals(rows)
    index, terms = estimator.y[rows] - residuals, weights * fit.residuals
    lift = 0.0
    if np.ptp(index) > 1e-9 * np.ptp(residuals) and min(a.sum(), (~a).sum()) >= _FEWEST_TO_ADJUST:
        target = weigh(np.ones(len(rows)), design.target, rows)
        predicted = _predicted(fit.residuals, index, a, weights, target)
        terms, lift = terms + predicted, predicted.sum()
    units = _units(trial, rows)
    sums = np.bincount(units, terms - lift * weights / weights.sum())
    arm = a.astype(np.intp)
    share = np.where(a, 1, -1) * weights / np.bincount(arm, weights)[arm]
    other = np.bincount(units, share * (residuals - group_means(residuals, arm, weights)))
    correlation = sums @ other / (np.linalg.norm(sums) * np.linalg.norm(other) + 1e-300)
    variance = sums @ sums / fit.information**2
    return Hazard(fit.log_ratio + lift / fit.information, float(variance), float(correlation))


def _predicted(scores: Floats, index: Floats, a: Bools, weights: Floats, target: Floats) -> Floats:
    """Terms that swap what the prognosis predicts of each arm for what it predicts of all."""
    index = index - np.average(index, weights=target)
    terms = np.zeros(len(a))
    for arm in (a, ~a):
        own = weights * arm
        centred = index - own @ index / own.sum()
        slope = own * centred @ scores / (own @ centred**2 + 1e-300)
        terms += slope * index * (target * own.sum() / target.sum() - own)
    return terms


def proportion_note(trial: Trial) -> list[str]:
    """A warning, if the hazard ratio plainly changes over time."""
    design, rows = trial.design, np.arange(len(trial))
    assert design.time is not None and design.event is not None
    process = process_of(design.time, design.event) if trial.process is None else trial.process
    z = drift_in_ratio(process, trial.a, _weights(trial, rows), _units(trial, rows))
    if abs(z) < _PLAINLY:
        return []
    return [
        f"The hazards are not proportional: their ratio {'rises' if z > 0 else 'falls'} over "
        "time, so one ratio is an average that depends on the follow-up. For an effect that "
        'needs no such assumption, give a horizon with measure="rmst" and scale="difference".'
    ]

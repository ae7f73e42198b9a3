"""The hazard ratio of two arms, and each patient's part in its error."""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Bools, Floats, Ints
from .survival import KaplanMeier

PERIODS = 10  # of follow-up, with about as many events each
_TIE_ROUNDS = 8
_STEPS = 30  # of at most 0.5; a log ratio that needs more is on its way to infinity


class Cox(NamedTuple):
    """The error of `log_ratio` is about the weighted sum of `residuals`, over `information`."""

    log_ratio: float
    residuals: Floats
    information: float


def cox(time: Floats, event: Bools, a: Bools, weights: Floats) -> Cox | None:
    """Cox's estimate, with Efron's way for ties. None if it is not finite."""
    at = np.unique(time, return_inverse=True)[1]
    size = at.max() + 1
    # Tied events happen one after another, and each takes an even part of them all off risk.
    slot = np.sort(at[event])
    ties = np.bincount(slot, minlength=size)[slot]
    gone = (np.arange(len(slot)) - np.searchsorted(slot, slot)) / ties
    mass = np.bincount(at, weights * event)[slot] / ties
    treated, control = (
        np.bincount(at, weights * arm)[::-1].cumsum()[::-1][slot]
        - gone * np.bincount(at, weights * arm * event)[slot]
        for arm in (a, ~a)
    )
    if (found := _solve(weights[event & a].sum(), mass, treated, control)) is None:
        return None
    ratio, share, information = found
    hazard, residuals = mass / (ratio * treated + control), np.empty(len(a))
    for arm, centred, risk in ((a, 1 - share, ratio), (~a, -share, 1.0)):
        expected = risk * centred * hazard
        own = np.bincount(slot, centred / ties + gone * expected, size)
        residuals[arm] = (event * own[at] - np.bincount(slot, expected, size).cumsum()[at])[arm]
    return Cox(float(np.log(ratio)), residuals, information)


def cox_by_period(process: Floats, a: Bools, weights: Floats) -> Cox | None:
    """The same from a `process` (patients, events and time at risk, periods)."""
    events, spans = process[:, 0], process[:, 1]
    treated, control = (np.maximum(weights * arm @ spans, 1e-12) for arm in (a, ~a))
    mass = weights @ events
    if (found := _solve((weights * a @ events).sum(), mass, treated, control)) is None:
        return None
    ratio, share, information = found
    expected = spans * np.where(a, ratio, 1.0)[:, None] * mass / (ratio * treated + control)
    residuals = ((a[:, None] - share) * (events - expected)).sum(axis=1)
    return Cox(float(np.log(ratio)), residuals, information)


def _solve(
    seen: float, mass: Floats, treated: Floats, control: Floats
) -> tuple[float, Floats, float] | None:
    """The ratio at which the treated expect the events `seen`; their shares; the information."""
    log_ratio = 0.0
    for _ in range(_STEPS):
        ratio = float(np.exp(log_ratio))
        share = ratio * treated / (ratio * treated + control)
        information = float(mass @ (share * (1 - share)))
        if not information > 0:
            break
        step = (seen - mass @ share) / information
        if abs(step) < 1e-10:
            return ratio, share, information
        log_ratio += float(np.clip(step, -0.5, 0.5))
    return None


def unlived(hazard: Floats) -> Floats:
    """The share of a step with this hazard that is left, on average, after an event within it."""
    hazard = np.clip(hazard, 1e-4, 500)
    return 1 - 1 / hazard + 1 / np.expm1(hazard)


def hazard_borne(time: Floats, event: Bools, risk: Floats) -> Floats:
    """The baseline hazard that each patient lived through, given their relative `risk`.

    This is Breslow's, but tied events are taken to have happened during the step before their
    time, as between two visits. That gives the grouped Cox model, whose ratios ties do not blunt.
    """
    curve = KaplanMeier.of(time, event, risk)
    at, counts = curve.position, np.bincount(curve.position, event)
    tied, spared = event & (counts[at] > 1), np.zeros(len(time))
    for _ in range(_TIE_ROUNDS if tied.any() else 1):
        steps = counts / (curve.at_risk - np.bincount(at, risk * spared))
        spared[tied] = unlived((steps[at] * risk)[tied])
    return np.cumsum(steps)[at] - spared * steps[at]


def _steps(time: Floats, event: Bools) -> tuple[KaplanMeier, Floats]:
    curve = KaplanMeier.of(time, event)
    return curve, curve.events / curve.at_risk


def tied_shares(time: Floats, event: Bools) -> Floats:
    """In each period, the share of its hazard that an event's own time holds, if that is tied."""
    (curve, steps), ends = _steps(time, event), period_ends(time, event)
    period = np.minimum(np.searchsorted(ends, curve.times), len(ends) - 1)
    tied = np.bincount(period, curve.events * (curve.events > 1) * steps)
    return tied / np.bincount(period, curve.events) / np.bincount(period, steps)


def period_ends(time: Floats, event: Bools) -> Floats:
    times = np.sort(time[event])
    periods = int(np.clip(len(times) // 10, 1, PERIODS))
    return np.unique(times[-(-np.arange(1, periods + 1) * len(times) // periods) - 1])


def process_of(time: Floats, event: Bools) -> Floats:
    """Each patient's events in each period, and their share of its hazard: (n, 2, periods)."""
    (curve, steps), ends = _steps(time, event), period_ends(time, event)
    hazard = np.cumsum(steps)[curve.position]
    edges = np.array([0.0, *(hazard[time == end][0] for end in ends)])
    period: Ints = np.searchsorted(ends, time)
    events = event[:, None] & (period[:, None] == np.arange(len(ends)))
    return np.stack([events, np.clip((hazard[:, None] - edges[:-1]) / np.diff(edges), 0, 1)], 1)


def drift_in_ratio(process: Floats, a: Bools, weights: Floats, units: Ints) -> float:
    """The z for a log hazard ratio that rises from one period to the next."""
    if process.shape[2] < 2 or (fit := cox_by_period(process, a, weights)) is None:
        return 0.0
    events, spans = process[:, 0], process[:, 1]
    risks = spans * np.where(a, np.exp(fit.log_ratio), 1.0)[:, None]
    at_risk, mass = np.maximum(weights @ risks, 1e-12), weights @ events
    share = weights * a @ risks / at_risk
    information, period = mass * share * (1 - share), np.arange(len(mass))
    trend = period - period @ information / information.sum()
    terms = weights * (((a[:, None] - share) * (events - risks * mass / at_risk)) @ trend)
    sums = np.bincount(units, terms)
    return float(sums.sum() / (np.linalg.norm(sums) + 1e-300))

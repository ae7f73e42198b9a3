"""The hazard ratio of two arms, and each patient's part in its error."""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Bools, Floats, Ints
from .survival import KaplanMeier

PERIODS = 10  # of follow-up, with about as many events each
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


def cumulative_hazard(time: Floats, event: Bools, risk: Floats | None = None) -> Floats:
    """Breslow's baseline at each patient's own time, given their relative `risk`."""
    curve = KaplanMeier.of(time, event, risk)
    return np.cumsum(np.bincount(curve.position, event) / curve.at_risk)[curve.position]


def period_ends(time: Floats, event: Bools) -> Floats:
    times = np.sort(time[event])
    periods = int(np.clip(len(times) // 10, 1, PERIODS))
    return np.unique(times[-(-np.arange(1, periods + 1) * len(times) // periods) - 1])


def process_of(time: Floats, event: Bools) -> Floats:
    """Each patient's events in each period, and their share of its hazard: (n, 2, periods)."""
    ends, hazard = period_ends(time, event), cumulative_hazard(time, event)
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

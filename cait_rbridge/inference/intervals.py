"""One node's effect on each scale, with its interval or the reason that it has none."""

from math import exp, inf, isnan, log, nan, sqrt
from typing import NamedTuple

from scipy.special import stdtrit

from ..base.errors import InputError
from ..estimators.statistic import Estimate
from ..trial.model import About

SCALES = ("difference", "ratio", "odds_ratio")
FEWEST = 5  # units in an arm, or events in a node, for which a normal interval means anything


class Effect(NamedTuple):
    """`se` is the plain standard error (of the log, for ratios). `flag` is "" if all is well."""

    effect: float
    se: float
    ci_low: float
    ci_high: float
    flag: str


def flag_of(estimate: Estimate, about: About, min_arm: int) -> str:
    """Why the node gets no interval, if it does not."""
    n = estimate.n_treated + estimate.n_control
    if min(estimate.n_treated, estimate.n_control) < max(min_arm, FEWEST):
        return "too few patients in an arm"
    if min(estimate.units_treated, estimate.units_control) < FEWEST:
        return "too few clusters in an arm"
    events = estimate.events_treated + estimate.events_control
    if events < FEWEST:
        return "too few events"
    if about.family == "binomial" and n - events < FEWEST:
        return "too few patients without the event"
    return estimate.flag if estimate.var_effect > 0 else "the outcome does not vary"


def check_scale(scale: str, about: About) -> None:
    if scale not in SCALES:
        raise InputError(f"scale must be one of {', '.join(SCALES)}; got {scale!r}.")
    if scale == "odds_ratio" and about.family != "binomial" and about.measure != "probability":
        raise InputError(f"An odds ratio needs a probability, but {about.outcome!r} is not binary.")


def effect_of(estimate: Estimate, scale: str, alpha: float, critical: float, flag: str) -> Effect:
    """The interval is centre +- q * se * inflation, on the log scale for ratios.

    q is `critical`, but at least Student's quantile. A ratio of means gets Fieller's interval.
    """
    centre, variance = estimate.effect, estimate.var_effect
    if scale != "difference":
        centre, variance = _log_ratio(estimate, odds=scale == "odds_ratio")
        if isnan(centre) and not flag:
            flag = "no ratio: an arm's mean is at or beyond its bound"
    se = sqrt(max(variance, 0.0))
    if isnan(critical) and not flag:
        flag = "the search could not be repeated"
    half = nan
    if not flag:
        reach = max(critical, float(stdtrit(freedom(estimate), 1 - alpha / 2))) * estimate.inflation
        half = reach * se
        if scale == "ratio" and isnan(estimate.events_treated) and not isnan(estimate.df):
            return Effect(exp(centre), se, *_fieller(estimate, reach), flag)
    values = centre, centre - half, centre + half
    effect, low, high = (v if scale == "difference" else inf if v > 700 else exp(v) for v in values)
    return Effect(effect, se, low, high, flag)


def freedom(estimate: Estimate) -> float:
    """The degrees of freedom. Format 1 stored none, and took the arms' variances as equal."""
    if not isnan(estimate.df):
        return estimate.df
    units = estimate.units_treated, estimate.units_control
    return sum(1 / u for u in units) ** 2 / sum(1 / (u * u * (u - 1)) for u in units)


def _fieller(estimate: Estimate, reach: float) -> tuple[float, float]:
    """The ratios r from 0 up for which treated - r * control is within `reach` errors of zero."""
    m1, m0 = estimate.mean_treated, estimate.mean_control
    a = m0**2 - reach**2 * estimate.var_control
    b = m1 * m0 - reach**2 * estimate.covariance
    c = m1**2 - reach**2 * estimate.var_treated
    far = b + sqrt(max(b * b - a * c, 0.0))
    return c / far if c > 0 and far > 0 else 0.0, far / a if a > 0 else inf


def _log_ratio(estimate: Estimate, odds: bool) -> tuple[float, float]:
    """The log ratio and, by the delta method, its variance."""
    m1, m0 = means = estimate.mean_treated, estimate.mean_control
    events = estimate.events_treated, estimate.events_control
    full = events[0] == estimate.n_treated or events[1] == estimate.n_control
    if not min(means) > 0 or 0 in events or (odds and (max(means) >= 1 or full)):
        return nan, nan
    rest1, rest0 = (1 - m1, 1 - m0) if odds else (1.0, 1.0)
    g1, g0 = 1 / (m1 * rest1), 1 / (m0 * rest0)
    variance = g1**2 * estimate.var_treated + g0**2 * estimate.var_control
    return log(m1 / rest1) - log(m0 / rest0), variance - 2 * g1 * g0 * estimate.covariance

"""One node's effect on each scale, with its interval or the reason that it has none."""

from math import exp, inf, isnan, log, nan, sqrt
from typing import NamedTuple

from scipy.special import stdtrit

from ..base.errors import InputError
from ..estimators.statistic import Estimate
from ..trial.model import About

SCALES = ("difference", "ratio", "odds_ratio", "hazard_ratio")
FEWEST = 5  # units in an arm, or events in a node, for which a normal interval means anything
_MARGIN = 0.05  # standard errors that an interval keeps beyond the estimate


class Effect(NamedTuple):
    """`se` is the plain standard error (of the log, for ratios). `flag` is "" if all is well."""

    effect: float
    se: float
    ci_low: float
    ci_high: float
    flag: str
    shrunk: float = nan


class Shift(NamedTuple):
    """From an estimate to the best guess at the truth, and to its limits, in standard errors."""

    centre: float
    low: float
    high: float


def flag_of(estimate: Estimate, about: About, min_arm: int, scale: str = "difference") -> str:
    """Why the node gets no interval, if it does not."""
    treated, control = estimate.n_treated, estimate.n_control
    if about.horizon is None and about.dropout == "model":
        treated, control = treated - estimate.lost_treated, control - estimate.lost_control
    if min(treated, control) < max(min_arm, FEWEST):
        return "too few patients in an arm"
    if min(estimate.units_treated, estimate.units_control) < FEWEST:
        return "too few clusters in an arm"
    events = estimate.events_treated + estimate.events_control
    if events < FEWEST:
        return "too few events"
    if about.family == "binomial" and treated + control - events < FEWEST:
        return "too few patients without the event"
    if not estimate.var_effect > 0:
        return "the outcome does not vary"
    if isnan(on_scale(estimate, scale)[0]):
        if 0 in (estimate.events_treated, estimate.events_control):
            return "no ratio: an arm has no event"
        return "no ratio: an arm's mean is at or beyond its bound"
    return "" if scale == "hazard_ratio" else estimate.flag


def check_scale(scale: str, about: About) -> None:
    if scale not in SCALES:
        raise InputError(f"scale must be one of {', '.join(SCALES)}; got {scale!r}.")
    if scale == "odds_ratio" and about.family != "binomial" and about.measure != "probability":
        raise InputError(f"An odds ratio needs a probability, but {about.outcome!r} is not binary.")
    if scale == "hazard_ratio" and about.horizon is None:
        raise InputError(f"A hazard ratio needs a survival time: {about.outcome!r} has no event.")
    if scale == "hazard_ratio" and about.competing:
        raise InputError(
            "With competing events a hazard ratio does not say how the risk changes. Use scale "
            '"ratio" or "difference", or leave out competing for the cause-specific ratio.'
        )


def on_scale(estimate: Estimate, scale: str) -> tuple[float, float]:
    """The effect (its log, for ratios) and the variance of that."""
    if scale == "hazard_ratio":
        return estimate.hazard[:2] if estimate.hazard else (nan, nan)
    if scale == "difference":
        return estimate.effect, estimate.var_effect
    if (slopes := _slopes(estimate, scale)) is None:
        return nan, nan
    m1, m0 = estimate.mean_treated, estimate.mean_control
    centre = log(m1 / m0) + (log((1 - m0) / (1 - m1)) if scale == "odds_ratio" else 0.0)
    return centre, _covariance(estimate, slopes, slopes)


def from_scale(value: float, scale: str) -> float:
    return value if scale == "difference" else inf if value > 700 else exp(value)


def freedom(estimate: Estimate) -> float:
    """The degrees of freedom. Format 1 stored none, and took the arms' variances as equal."""
    if not isnan(estimate.df):
        return estimate.df
    units = estimate.units_treated, estimate.units_control
    return sum(1 / u for u in units) ** 2 / sum(1 / (u * u * (u - 1)) for u in units)


def reach_of(estimate: Estimate, alpha: float, scale: str, least: float = 0.0) -> float:
    """A plain interval's half-width, in standard errors."""
    df = freedom(estimate)
    # Unlike the means' variances, Cox's sandwich has no allowance for few units.
    widening = sqrt(1 + 2 / df) if scale == "hazard_ratio" else 1.0
    return max(least, float(stdtrit(df, 1 - alpha / 2))) * estimate.inflation * widening


def has_fieller(estimate: Estimate, scale: str) -> bool:
    """Whether the effect is a ratio of two continuous means."""
    return scale == "ratio" and isnan(estimate.events_treated) and estimate.df > 0


def effect_of(estimate: Estimate, scale: str, flag: str, shift: Shift) -> Effect:
    """The limits are on the log scale for ratios, and Fieller's for a ratio of means."""
    centre, variance = on_scale(estimate, scale)
    se = sqrt(max(variance, 0.0))
    shrunk = from_scale(centre + (shift.centre * se if shift.centre else 0.0), scale)
    low, high = (nan, nan) if flag else (from_scale(centre + v * se, scale) for v in shift[1:])
    if not flag and has_fieller(estimate, scale):
        low, high = _fieller(estimate, shift.low), _fieller(estimate, shift.high)
        shrunk = min(max(shrunk, low), high)
    return Effect(from_scale(centre, scale), se, low, high, flag, shrunk)


def around_estimate(shift: Shift) -> Shift:
    """The shift, with its interval stretched to hold the estimate."""
    return shift._replace(low=min(shift.low, -_MARGIN), high=max(shift.high, _MARGIN))


def carried(shift: Shift, estimate: Estimate, source: str, scale: str, reach: float) -> Shift:
    """A shift on the `source` scale, as it bears on another. The rest of the error stays plain."""
    r = 1.0 if scale == source else _correlation(estimate, source, scale)
    middle, half = (shift.low + shift.high) / 2, (shift.high - shift.low) / 2
    half = sqrt(r**2 * half**2 + (1 - r**2) * reach**2)
    return Shift(r * shift.centre, r * middle - half, r * middle + half)


def _correlation(estimate: Estimate, *scales: str) -> float:
    """Of the errors on two scales. A hazard ratio's is taken through the difference."""
    through = 1.0
    if "hazard_ratio" in scales:
        through = estimate.hazard.correlation if estimate.hazard else nan
    first, second = (_slopes(estimate, scale) for scale in scales)
    if first is None or second is None or isnan(through):
        return 0.0
    spread = _covariance(estimate, first, first) * _covariance(estimate, second, second)
    r = through * _covariance(estimate, first, second) / sqrt(spread) if spread > 0 else 0.0
    return max(min(r, 1.0), -1.0)


def _slopes(estimate: Estimate, scale: str) -> tuple[float, float] | None:
    """The effect's derivatives in the two means, or None if it has no value."""
    if scale not in ("ratio", "odds_ratio"):
        return 1.0, -1.0
    m1, m0 = means = estimate.mean_treated, estimate.mean_control
    events, odds = (estimate.events_treated, estimate.events_control), scale == "odds_ratio"
    full = events[0] == estimate.n_treated or events[1] == estimate.n_control
    if not min(means) > 0 or 0 in events or (odds and (max(means) >= 1 or full)):
        return None
    return (1 / (m1 * (1 - m1)), -1 / (m0 * (1 - m0))) if odds else (1 / m1, -1 / m0)


def _covariance(estimate: Estimate, f: tuple[float, float], g: tuple[float, float]) -> float:
    own = f[0] * g[0] * estimate.var_treated + f[1] * g[1] * estimate.var_control
    return own + (f[0] * g[1] + f[1] * g[0]) * estimate.covariance


def _fieller(estimate: Estimate, reach: float) -> float:
    """The ratio r, from 0 up, at which r * control - treated is `reach` standard errors."""
    m1, m0 = estimate.mean_treated, estimate.mean_control
    a = m0**2 - reach**2 * estimate.var_control
    b = m1 * m0 - reach**2 * estimate.covariance
    c = m1**2 - reach**2 * estimate.var_treated
    far = b + sqrt(max(b * b - a * c, 0.0))
    if reach < 0:
        return c / far if c > 0 and far > 0 else 0.0
    return far / a if a > 0 else inf

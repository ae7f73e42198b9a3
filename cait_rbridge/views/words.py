"""Numbers and names as a reader should see them."""

import math

import pandas as pd

from ..analysis.result import Result

P_FLOOR = 0.001  # the least that the test's thousand draws can show


def number(value: float, se: float) -> str:
    """A value to the second digit of its standard error."""
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    if math.isnan(value):
        return "n/a"
    if not (math.isfinite(se) and se > 1e-13 * abs(value)):
        return f"{value:.6g}"
    places = 1 - math.floor(math.log10(se))
    if not -6 <= places <= 7:
        digits = math.floor(math.log10(abs(value) or se)) + places
        return f"{value:.{min(max(digits, 1), 14)}e}"
    return f"{value:z.{max(places, 0)}f}"


def rough(value: float, origin: float = 0.0) -> str:
    """A value whose distance from `origin` is known to two digits."""
    distance = float(f"{value - origin:.2g}")
    return number(origin + distance, distance)


def effect(row: pd.Series, name: str = "effect") -> str:
    """The effect of one row of `subgroups()`."""
    return number(row[name], row["se"])


def interval(row: pd.Series, name: str = "ci") -> str:
    """The interval of one row of `subgroups()`."""
    if math.isnan(row[f"{name}_low"]):
        return "no interval"
    return f"{effect(row, f'{name}_low')} to {effect(row, f'{name}_high')}"


def coverage(result: Result) -> str:
    return f"{100 * (1 - result.settings['alpha']):g}%"


def p_text(p: float, alpha: float = 0.05) -> str:
    """With enough digits to show which side of `alpha` it is on."""
    if p <= min(P_FLOOR, alpha) * (1 + 1e-9):
        return f"≤ {min(P_FLOOR, alpha):g}"
    places = 2 if p >= 0.095 else 3
    while places < 6 and (round(p, places) <= alpha) != (p <= alpha):
        places += 1
    return f"{p:.{places}f}"


def p_phrase(p: float, alpha: float) -> str:
    text = p_text(p, alpha)
    return f"p {text}" if text.startswith("≤") else f"p = {text}"


def label(result: Result, name: str) -> str:
    """The file's label for a column, or else its name. Also for "name = value"."""
    labels = dict(result.about.labels) | {c.name: c.label for c in result.tree.columns if c.label}
    column, sign, value = (name, "", "") if name in labels else name.partition(" = ")
    return f"{labels.get(column, column)}{sign}{value}"


def listed(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def scale_name(scale: str) -> str:
    return "effect" if scale == "difference" else scale.replace("_", " ")


def no_effect(scale: str) -> int:
    return 0 if scale == "difference" else 1


def direction(row: pd.Series, scale: str) -> int:
    """1 if the interval of a row of `subgroups()` is above no effect, -1 if below, else 0."""
    return int(row["ci_low"] > no_effect(scale)) - int(row["ci_high"] < no_effect(scale))


def good_side(result: Result, scale: str) -> int:
    """1 if a higher effect is a benefit, -1 if a lower one is, and 0 if the user has not said.

    `better` speaks of the outcome. A hazard or an incidence falls as a survival time grows.
    """
    side = {"higher": 1, "lower": -1}.get(result.settings.get("better") or "", 0)
    return -side if scale == "hazard_ratio" or result.about.competing else side


def verdict(result: Result, row: pd.Series, scale: str) -> str:
    """The word for an interval that is wholly on the good side or the bad, if `better` is set."""
    return {1: "benefit", -1: "harm", 0: ""}[direction(row, scale) * good_side(result, scale)]


def effect_name(result: Result, scale: str = "difference") -> str:
    """What an effect is, with the direction of the comparison."""
    about = result.about
    lead, versus = ("difference in", "minus") if scale == "difference" else ("ratio of", "over")
    arms = f"{about.treated} (treated) {versus} {about.control} (control)"
    return f"{lead} {_measure(result, scale)}, {label(result, about.treatment)} = {arms}"


def _measure(result: Result, scale: str) -> str:
    about, outcome = result.about, label(result, result.about.outcome)
    if about.horizon is not None:
        return _survival_measure(result, scale)
    if about.exposure is not None:
        return f"rate of {outcome} per unit of {label(result, about.exposure)}"
    if about.event_values:
        measure = "odds" if scale == "odds_ratio" else "risk"
        what = f"{measure} of {outcome} = {' or '.join(about.event_values)}"
        # A condition says for itself what the event is.
        return what.removesuffix(" = True") if set(about.outcome) & set("<>=") else what
    if about.outcome_levels:
        scores = ", ".join(f"{k} = {level}" for k, level in enumerate(about.outcome_levels, 1))
        return f"mean score of {outcome} ({scores})"
    return f"mean {outcome}"


def _survival_measure(result: Result, scale: str) -> str:
    about, horizon = result.about, f"{result.about.horizon:g}"
    time, event = label(result, about.outcome), label(result, about.event or "")
    if scale == "hazard_ratio":
        return f"the hazards of {event}, up to {time} = {horizon}"
    if about.competing:
        what = f"mean {time} lost to {event} up to {horizon}"
        if about.measure == "probability":
            chance = "odds" if scale == "odds_ratio" else "cumulative incidence"
            what = f"{chance} of {event} by {time} = {horizon}"
        return f"{what} (competing: {label(result, about.competing)})"
    if about.measure == "probability":
        chance = "odds" if scale == "odds_ratio" else "probability"
        return f"{chance} of no event ({event}) by {time} = {horizon}"
    return f"restricted mean {time} up to {horizon} (event: {event})"


def title_of(result: Result) -> str:
    about = result.about
    what = label(result, about.outcome)
    if about.event:
        what = f"time to {label(result, about.event)}"
    return f"Effect of {label(result, about.treatment)} on {what}"

"""A fitted model in words."""

import math
import textwrap
from collections.abc import Sequence

import pandas as pd

from ..analysis.result import Result
from .readings import readings_line
from .tables import findings_table


def number(value: float, se: float) -> str:
    """A value to the second digit of its standard error."""
    if not math.isfinite(value):
        return "n/a"
    if not (math.isfinite(se) and se > 1e-13 * abs(value)):
        return f"{value:.6g}"
    places = 1 - math.floor(math.log10(se))
    if not -6 <= places <= 7:
        digits = math.floor(math.log10(abs(value) or se)) + places
        return f"{value:.{min(max(digits, 1), 14)}e}"
    return f"{value:z.{max(places, 0)}f}"


def effect(row: pd.Series) -> str:
    """The effect of one row of `subgroups()`."""
    return number(row["effect"], row["se"])


def interval(row: pd.Series) -> str:
    """The interval of one row of `subgroups()`."""
    if math.isnan(row["ci_low"]):
        return "no interval"
    return f"{number(row['ci_low'], row['se'])} to {number(row['ci_high'], row['se'])}"


def coverage(result: Result) -> str:
    return f"{100 * (1 - result.settings['alpha']):g}%"


def effect_name(result: Result, scale: str = "difference") -> str:
    """What an effect is, with the direction of the comparison."""
    about = result.about
    what = f"mean {about.outcome}"
    if scale == "hazard_ratio":
        what = f"hazard of {about.event} over {about.outcome} up to {about.horizon:g}"
    elif about.competing:
        what = f"mean {about.outcome} lost to {about.event} up to {about.horizon:g}"
        if about.measure == "probability":
            chance = "odds" if scale == "odds_ratio" else "cumulative incidence"
            what = f"{chance} of {about.event} by {about.outcome} = {about.horizon:g}"
        what += f" (competing: {about.competing})"
    elif about.horizon is not None:
        what = f"restricted mean {about.outcome} up to {about.horizon:g} (event: {about.event})"
        if about.measure == "probability":
            chance = "odds" if scale == "odds_ratio" else "probability"
            what = f"{chance} of no event ({about.event}) by {about.outcome} = {about.horizon:g}"
    elif about.exposure is not None:
        what = f"rate of {about.outcome} per unit of {about.exposure}"
    elif about.event_values:
        measure = "odds" if scale == "odds_ratio" else "risk"
        what = f"{measure} of {about.outcome} = {' or '.join(about.event_values)}"
        if set(about.outcome) & set("<>="):  # a condition says for itself what the event is
            what = what.removesuffix(" = True")
    elif about.outcome_levels:
        scores = ", ".join(f"{k} = {label}" for k, label in enumerate(about.outcome_levels, 1))
        what = f"mean score of {about.outcome} ({scores})"
    lead, versus = ("difference in", "minus") if scale == "difference" else ("ratio of", "over")
    arms = f"{about.treatment} = {about.treated} (treated) {versus} {about.control} (control)"
    return f"{lead} {what}, {arms}"


def interval_note(result: Result) -> str:
    level = coverage(result)
    if result.intervals == "honest" and (result.tree.splits or result.whole is None):
        return (
            f"The tree grew on {result.n_grown} patients. The subgroups' effects and {level} "
            f"intervals come from the other {result.tree[1].n}, so the search cannot bias them."
        )
    if not result.tree.splits:
        return f"The interval is a {level} confidence interval."
    if result.intervals == "plain":
        return f"The {level} intervals do not allow for the search, and may be too narrow."
    if result.intervals == "shrunk":
        return (
            f"A search overstates what it finds, so plan on the shrunk effects. The {level} "
            "intervals allow for the search."
        )
    return f"The {level} intervals are widened to allow for the search for subgroups."


def unadjusted_note(result: Result, scale: str) -> list[str]:
    plain = result.unadjusted_effect(scale)
    if plain is None or result.settings.get("estimator") == "unadjusted":
        return []
    row = pd.Series(plain._asdict())
    return [f"Unadjusted, the overall effect is {effect(row)} ({interval(row)})."]


def p_text(p: float) -> str:
    return f"{p:.2f}" if p >= 0.095 else f"{p:.3f}" if p >= 0.00095 else f"{p:.1g}"


def answer(result: Result) -> str:
    """The finding, in a few plain sentences."""
    names = [name for name, _ in result.about.untested]
    if not names or result.tree.splits:
        return _finding(result)
    which = ", ".join(names) if len(names) <= 4 else f"{len(names)} of the covariates"
    return f"{_finding(result)} This says nothing of {which}, which could not be tested."


def _finding(result: Result) -> str:
    leaves, p = len(result.tree.leaves), result.p_value()
    found = f"{leaves} subgroups were found" if leaves > 1 else "No subgroups were found"
    if p is None and result.method != "CAIT":
        return f"{found}."
    if p is None:
        return f"{found}. No test was made of whether the effect varies."
    if p > result.settings["alpha"]:
        return (
            f"{found}: there is no clear evidence that the effect varies (p = {p_text(p)}). "
            "That does not prove it the same for all; the overall effect is the best guide."
        )
    if leaves == 1:
        return (
            f"The effect varies (p = {p_text(p)}), but no split leaves enough patients of both "
            "arms on each side."
        )
    names = dict.fromkeys(result.tree.columns[s.column].name for s in result.tree.splits.values())
    return f"{found}, by {', '.join(names)}: the effect varies (p = {p_text(p)}).{_ratio(result)}"


def _ratio(result: Result) -> str:
    if result.ratio_test is None:
        return ""
    scale, p = result.ratio_test
    name = scale.replace("_", " ")
    if p <= result.settings["alpha"]:
        return f" So does the {name} (p = {p_text(p)})."
    return (
        f" But the {name} may well be the same for all (p = {p_text(p)}). These subgroups would "
        "then differ in baseline risk, which is itself worth knowing. To search on that scale, "
        f'set scale="{scale}".'
    )


def covariate_line(result: Result, most: int = 10) -> str:
    ranked = result.tests.get(1, ())
    shown = [f"{result.tree.columns[j].name} {p_text(p)}" for j, p in ranked[:most]]
    if len(ranked) > most:
        shown.append(f"and {len(ranked) - most} more")
    return f"Adjusted p-value of each covariate: {', '.join(shown)}."


def method_line(result: Result) -> str:
    keys = [key for key in ("estimator", "variance", "selection") if key in result.settings]
    shown = [f"{key} {result.settings[key]}" for key in keys]
    about = result.about
    others = {"forest": result.forest, "clusters": about.cluster, "strata": about.strata}
    return ", ".join(shown + [f"{key} {value}" for key, value in others.items() if value])


def count_lines(result: Result) -> list[str]:
    """Each arm's events, and the number of clusters and strata, where the trial has them."""
    about, root, lines = result.about, result.estimate(), []
    if not math.isnan(root.events_treated):
        until = "" if about.horizon is None else f" up to {about.horizon:g}"
        counts = f"{root.events_treated:.0f} treated, {root.events_control:.0f} control"
        lines.append(f"Events{until}: {counts}.")
    if about.n_clusters:
        lines.append(f"Design: {about.n_clusters} clusters ({about.cluster}).")
    if about.n_strata:
        noun = "strata" if about.n_strata > 1 else "stratum"
        lines.append(f"Randomised within {about.n_strata} {noun} ({about.strata}).")
    return lines


def warning_lines(texts: Sequence[str]) -> list[str]:
    return [f"Warning: {text}" for text in texts]


def left_out_lines(result: Result) -> list[str]:
    return [item.text for item in result.about.left_out]


def left_out_note(result: Result) -> list[str]:
    lines = left_out_lines(result)
    return [f"Left out: {'; '.join(lines)}."] if lines else []


def summary(result: Result, scale: str | None = None) -> str:
    root, scale = result.estimate(), scale or result.scale
    heads = "node", "treated", "control", "effect", "shrunk", f"{coverage(result)} interval"
    rows: list[tuple[str, ...]] = [(*heads, "subgroup")]
    for node, row in findings_table(result, scale).iterrows():
        sizes = str(row["n_treated"]), str(row["n_control"])
        who = row["rule"] + (f"  [{row['flag']}]" if row["flag"] else "")
        shrunk = number(row["shrunk"], row["se"]) if node != 1 and result.shifts else ""
        rows.append((str(node), *sizes, effect(row), shrunk, interval(row), who))
    if not result.shifts:
        rows = [row[:4] + row[5:] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)][:-1]
    table = ["  ".join([*map(str.rjust, row, widths), row[-1]]) for row in rows]
    before = [
        f"{result.method} ({method_line(result)})",
        f"Effect: {effect_name(result, scale)}.",
        f"Patients: {root.n_treated} treated, {root.n_control} control.",
        *count_lines(result),
        *left_out_note(result),
        "",
        *(line for text in warning_lines(result.about.cautions) for line in (text, "")),
        answer(result),
        "",
    ]
    after = ["", *unadjusted_note(result, scale), interval_note(result)]
    if result.tests.get(1):
        after.append(covariate_line(result))
    after += [readings_line(result), *warning_lines(result.about.notes)]
    return "\n".join([*map(_wrap, before), *table, *map(_wrap, after)])


def _wrap(line: str) -> str:
    return textwrap.fill(line, 100, break_long_words=False, break_on_hyphens=False)

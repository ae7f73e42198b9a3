"""A fitted model in words."""

import math
import textwrap

import pandas as pd

from ..result import Result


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


def interval(row: pd.Series) -> str:
    """The interval of one row of `subgroups()`."""
    if math.isnan(row["ci_low"]):
        return "no interval"
    return f"{number(row['ci_low'], row['se'])} to {number(row['ci_high'], row['se'])}"


def coverage(result: Result) -> str:
    return f"{100 * (1 - result.settings['alpha']):g}%"


def effect_name(result: Result) -> str:
    """What an effect is, with the direction of the comparison."""
    about = result.about
    what = f"mean {about.outcome}"
    if about.event_values:
        what = f"risk of {about.outcome} = {' or '.join(about.event_values)}"
    arms = f"{about.treatment} = {about.treated} (treated) minus {about.control} (control)"
    return f"difference in {what}, {arms}"


def interval_note(result: Result) -> str:
    if not result.tree.splits:
        return f"The interval has {coverage(result)} coverage."
    return f"The {coverage(result)} intervals do not allow for the search, and may be too narrow."


def answer(result: Result) -> str:
    leaves = len(result.tree.leaves)
    return f"{leaves} subgroups were found." if leaves > 1 else "No subgroups were found."


def method_line(result: Result) -> str:
    keys = [key for key in ("estimator", "variance", "selection") if key in result.settings]
    shown = [f"{key} {result.settings[key]}" for key in keys]
    return ", ".join(shown + [f"forest {result.forest}"] * bool(result.forest))


def left_out_lines(result: Result) -> list[str]:
    return [
        f"{item.n}{f' in arm {item.arm}' if item.arm else ''} ({item.reason})"
        for item in result.about.left_out
    ]


def summary(result: Result, subgroups: pd.DataFrame) -> str:
    root = result.estimates[1]
    rows = [("node", "treated", "control", "effect", f"{coverage(result)} interval", "subgroup")]
    for node, row in subgroups.iterrows():
        sizes = str(row["n_treated"]), str(row["n_control"])
        rows.append(
            (str(node), *sizes, number(row["effect"], row["se"]), interval(row), row["rule"])
        )
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)][:-1]
    table = ["  ".join([*map(str.rjust, row, widths), row[-1]]) for row in rows]
    before = [
        f"{result.method} ({method_line(result)})",
        f"Effect: {effect_name(result)}.",
        f"Patients: {root.n_treated} treated, {root.n_control} control.",
        *[f"Left out: {'; '.join(left_out_lines(result))}."] * bool(result.about.left_out),
        "",
        answer(result),
        "",
    ]
    after = ["", interval_note(result), *(f"Warning: {text}" for text in result.about.warnings)]
    return "\n".join([*map(_wrap, before), *table, *map(_wrap, after)])


def _wrap(line: str) -> str:
    return textwrap.fill(line, 100, break_long_words=False, break_on_hyphens=False)

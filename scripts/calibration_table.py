"""Print the table of `cait study calibrate`, or write it into a page.

Usage: python scripts/calibration_table.py FOLDER [PAGE]
"""

import sys
import textwrap
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from pages import markdown, publish
from scipy import stats

from cait_rbridge.study import read_study
from cait_rbridge.study.factors import LEVELS, Cross

CHANCE = 0.05  # that a sound method gets any mark in the whole table
SMALL_BIAS = 0.2
UNSAID = {"-", "complete", "difference", "none"}


class Figure(NamedTuple):
    value: float
    p_value: float


def share(hits: float, total: float, nominal: float) -> Figure:
    """The share, and the exact chance of as many or more."""
    return Figure(hits / total if total else np.nan, stats.binom.sf(hits - 1, total, nominal))


def level(fits: pd.DataFrame) -> Figure:
    return share(fits["any_split"].sum(), len(fits), 0.05)


def coverage(covered: float, total: float, nominal: float) -> Figure:
    missed, p_value = share(total - covered, total, 1 - nominal)
    return Figure(1 - missed, p_value)


def overall_coverage(fits: pd.DataFrame) -> Figure:
    return coverage(fits["overall_covered"].sum(), fits["overall_covered"].count(), 0.95)


def leaf_coverage(fits: pd.DataFrame) -> Figure:
    split = fits[fits["any_split"] == 1]
    return coverage(split["covered"].sum(), split["intervals"].sum(), 0.93)


def bias(fits: pd.DataFrame) -> Figure:
    known = fits[["overall_error", "overall_se"]].dropna()
    if len(known) < 3:
        return Figure(np.nan, 1.0)
    value = known["overall_error"].sum() / known["overall_se"].sum()
    p_value = stats.ttest_1samp(known["overall_error"], 0).pvalue
    return Figure(value, p_value if abs(value) > SMALL_BIAS else 1.0)


# Each tested column: its measure, the trials that it reads, and its format.
TESTED: dict[str, tuple[Callable[[pd.DataFrame], Figure], list[str], str]] = {
    "level": (level, ["null"], ".3f"),
    "bias": (bias, ["null", "planted"], "z.2f"),
    "coverage": (overall_coverage, ["null", "planted"], ".3f"),
    "leaves": (leaf_coverage, ["planted"], ".3f"),
}


def tested_cell(name: str, fits: pd.DataFrame, limit: float) -> str:
    measure, kinds, form = TESTED[name]
    fits = fits[fits["kind"].isin(kinds)]
    value, p_value = measure(fits)
    if np.isnan(value):
        return ""
    if not p_value < limit:
        return format(value, form)
    silent = fits[fits["warned"] == 0]
    excused = 2 * len(silent) <= len(fits) and not measure(silent).p_value < limit
    return f"{value:{form}}†" if excused else f"**{value:{form}}**"


def row_of(cross: Cross, fits: pd.DataFrame, limit: float) -> list[str]:
    ran = fits[fits["error"].isna()]
    planted = ran[ran["kind"] == "planted"]
    trials = " + ".join(f"{(fits['kind'] == kind).sum():,}" for kind in ("null", "planted"))
    if len(ran) < len(fits):
        trials += f", **{len(fits) - len(ran)} failed**"
    outward = planted["leaf_outward"].sum() / (planted["leaf_se"].sum() or np.nan)
    plain = outward, planted["any_split"].mean(), ran["warned"].mean()
    words = [word for word in cross if word not in UNSAID and word != cross.size]
    return [
        " ".join(words),
        f"{int(cross.size):,}",
        trials,
        *(tested_cell(name, ran, limit) for name in TESTED),
        *("" if np.isnan(value) else f"{value:z.2f}" for value in plain),
    ]


def table(results: pd.DataFrame) -> str:
    parts = results["setting"].str.rsplit(" ", n=1, expand=True)
    groups = results.assign(kind=parts[1]).groupby(parts[0])
    crosses = {Cross(*name.split()): fits for name, fits in groups}
    cells = len(TESTED) * len(crosses)

    def order(cross: Cross) -> list[int]:
        return [levels.index(word) for levels, word in zip(LEVELS.values(), cross, strict=True)]

    rows = [row_of(cross, crosses[cross], CHANCE / cells) for cross in sorted(crosses, key=order)]
    header = ["trial", "n", "null + planted", *TESTED, "outward", "found", "warned"]
    rule = (
        "`level` is the share of null trials that split. `bias` (in standard errors) and "
        "`coverage` are the overall effect's, in all trials. `found` is the share of planted "
        "trials that split; `leaves` is their leaves' coverage, and `outward` those leaves' bias "
        "away from the overall effect, which the search makes positive. A cell is marked if its "
        f"p-value is below {CHANCE}/{cells}, for the {cells} cells tested. The tests are exact, "
        "binomial and one-sided: `level` against 0.05, `coverage` against 0.95, and `leaves` "
        "against 0.93, each leaf counting once. `bias` has a t-test, and must also exceed "
        f"{SMALL_BIAS}. The mark is † if at least half of the trials got a warning about the test "
        "or the intervals and the others pass, and **bold** otherwise."
    )
    return f"{markdown(header, rows)}\n\n{textwrap.fill(rule, 100)}"


def main(folder: str, page: str | None = None) -> None:
    results = read_study(folder).results
    if results.empty:
        sys.exit(f"{folder} has no results yet.")
    publish({"calibration": table(results)}, page)


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    main(*sys.argv[1:])

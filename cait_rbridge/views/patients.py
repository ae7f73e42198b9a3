"""Who was analysed and who was not, and the covariates, by arm."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from ..analysis.baseline import Described
from ..analysis.result import Result
from ..tree.column import Column
from ..trial.model import LeftOut
from .readings import kind_of
from .words import label, number

_MOST = 30  # covariates in the table that is not folded away


class Row(NamedTuple):
    """A line with a cell for each arm. An `inner` one belongs to the last that is not."""

    name: str
    cells: Sequence[str] = ()
    more: str = ""
    inner: bool = False


def each_arm(result: Result, field: str, node: int = 1) -> list[Any]:
    """A count of a node's estimate, such as "n" or "events", in each arm, the control last."""
    estimates = [own.estimate(node) for own in result.comparisons or (result,)]
    treated = [getattr(estimate, f"{field}_treated") for estimate in estimates]
    return [*treated, getattr(estimates[0], f"{field}_control")]


def counts_text(result: Result, field: str) -> str:
    *treated, last = (f"{count:.0f}" for count in each_arm(result, field))
    names = [f"in arm {arm}" for arm in result.by_arm] if result.comparisons else ["treated"]
    return ", ".join([*map("{} {}".format, treated, names), f"{last} control"])


def lost_name(result: Result) -> str:
    """What the patients with a missing or censored outcome are called, or "" if there are none."""
    root = result.estimate()
    return result.outcome.incomplete_name if root.lost_treated + root.lost_control else ""


def lost_word(result: Result) -> str:
    """The same in one word. Most censored patients were not lost: the trial ended."""
    return "lost" if result.about.event is None else "censored"


def count_lines(result: Result) -> list[str]:
    """Each arm's events and losses, and the number of clusters and strata."""
    about, root, lines = result.about, result.estimate(), []
    if not math.isnan(root.events_treated):
        lines.append(f"Events{result.outcome.period}: {counts_text(result, 'events')}.")
    if (lost := lost_name(result)) and result.outcome.analyses_incomplete:
        how = "modelled" if about.dropout == "model" else "assumed independent"
        lines.append(f"{lost.capitalize()}: {counts_text(result, 'lost')} ({how}).")
    if about.visits:
        lines.append(f"Visits, in order: {', '.join(about.visits)}.")
    elif about.frequency:
        lines.append(f"Rows: {about.n_rows}, whose patients are counted in {about.frequency}.")
    elif about.patient:
        kind = f" intervals from {about.start}" if about.start else ""
        lines.append(f"Rows: {about.n_rows}{kind}, gathered by patient ({about.patient}).")
    return lines + design_lines(result)


def design_lines(result: Result) -> list[str]:
    about, lines = result.about, []
    if about.n_clusters:
        lines.append(f"Design: {about.n_clusters} clusters ({label(result, about.cluster or '')}).")
    if about.n_strata:
        noun = "strata" if about.n_strata > 1 else "stratum"
        strata = label(result, about.strata or "")
        lines.append(f"Randomised within {about.n_strata} {noun} ({strata}).")
    return lines


def _cause(result: Result, item: LeftOut) -> str:
    """Why they were left out, with a condition in words and a column by its label."""
    if item.where is not None:
        return f"did not meet the condition that {label(result, item.where)}"
    name = item.reason.removeprefix("no ").removesuffix(" is 0")
    return item.reason.replace(name, label(result, name)) if name != "outcome" else item.reason


def left_out_note(result: Result) -> list[str]:
    by_reason: dict[str, list[str]] = {}
    for item in result.about.left_out:
        arm = f" in arm {item.arm}" if item.arm else ""
        by_reason.setdefault(_cause(result, item), []).append(f"{item.n}{arm}")
    parts = [f"{', '.join(counts)} ({cause})" for cause, counts in by_reason.items()]
    return [f"Left out: {'; '.join(parts)}."] if parts else []


def flow_rows(result: Result) -> list[Row]:
    """From the table's rows to those analysed. `more` counts rows in neither arm."""
    about, root = result.about, result.estimate()
    arms = [*(own.about.arms[0] for own in result.by_arm.values()), about.arms[1]]
    left: dict[str, list[int]] = {}
    for item in about.left_out:
        side = next((k for k, names in enumerate(arms) if item.arm in names), len(arms))
        left.setdefault(_cause(result, item), [0] * (len(arms) + 1))[side] += item.n
    analysed = [*each_arm(result, "n"), 0]

    def row(name: str, counts: list[int], inner: bool = False) -> Row:
        return Row(name, [f"{count:.0f}" for count in counts[:-1]], str(counts[-1] or ""), inner)

    totals = [sum(column) for column in zip(analysed, *left.values(), strict=True)]
    # A condition may pick one of each patient's rows, which only an identifier would tell.
    of_rows = not (about.patient or about.frequency) and any(item.where for item in about.left_out)
    rows = [row("Rows in the data" if of_rows else "In the data", totals)] if left else []
    rows += [row(f"left out: {cause}", counts, True) for cause, counts in left.items()]
    rows.append(row("Analysed" if left else "Analysed (no one was left out)", analysed))
    if about.n_clusters:
        rows.append(row("clusters", [*each_arm(result, "units"), 0], True))
    if not math.isnan(root.events_treated):
        rows.append(row(f"events{result.outcome.period}", [*each_arm(result, "events"), 0], True))
    if (lost := lost_name(result)) and result.outcome.analyses_incomplete:
        rows.append(row(lost, [*each_arm(result, "lost"), 0], True))
    return rows


def baseline_tables(result: Result) -> tuple[list[list[Row]], list[list[Row]]]:
    """The covariates to show and, of very many, the others: those with the least evidence."""
    groups = _baseline_rows(result)
    if len(groups) <= _MOST:
        return groups, []
    ranked = [split.column for split in result.tree.splits.values()]
    ranked += [*(test.column for test in result.tests.get(1, ())), *range(len(groups))]
    order = list(dict.fromkeys(ranked))
    shown, rest = sorted(order[: _MOST // 2]), sorted(order[_MOST // 2 :])
    return [groups[j] for j in shown], [groups[j] for j in rest]


def _baseline_rows(result: Result) -> list[list[Row]]:
    """For each covariate, its rows. `more` says how it was read."""
    if not result.baseline:  # a model of an older release
        return [[Row(c.label or c.name, more=kind_of(c))] for c in result.tree.columns]
    return [
        _described(column, found, each_arm(result, "n"))
        for column, found in zip(result.tree.columns, result.baseline, strict=True)
    ]


def _described(column: Column, found: Described, sizes: list[int]) -> list[Row]:
    name, kind = column.label or column.name, kind_of(column)

    def shares(counts: Sequence[str | int]) -> list[str]:
        return [f"{n} ({int(n) / size:.0%})" for n, size in zip(counts, sizes, strict=True)]

    if found.means and found.deviations:
        spread = max((sd for sd in found.deviations if sd > 0), default=math.nan) / 3
        cells = [
            f"{column.date_at(mean) or number(mean, spread)} ({number(sd, spread)})"
            for mean, sd in zip(found.means, found.deviations, strict=True)
        ]
        rows = [Row(name, cells, kind)]
    elif len(found.counts) == 2 and not any(found.missing):
        level, *counts = found.counts[1]
        rows = [Row(f"{name}: {level}", shares(counts), kind)]
    else:
        rows = [Row(name, more=kind)]
        rows += [Row(str(level), shares(counts), inner=True) for level, *counts in found.counts]
    if any(found.missing):
        rows.append(Row("missing", shares(found.missing), inner=True))
    return rows

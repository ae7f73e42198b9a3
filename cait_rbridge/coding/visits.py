"""A row a visit: each patient's outcome at the target visit, and at the others."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..base.arrays import Bools, Floats, Ints
from ..base.errors import InputError
from ..base.notes import Note
from ..checks.extremes import stray_warnings
from ..outcomes import outcome_for
from ..outcomes.base import Coded, Measured, Outcome
from ..outcomes.gaussian import Continuous
from ..outcomes.ordinal import Ordinal
from ..reading.cells import label_of, listing
from ..reading.frames import take_rows
from ..tree.column import Column
from ..trial.inputs import OUTCOME_ROLES, Coding, Inputs, Visits
from .blanks import with_blank_outcomes_read
from .coder import Coder
from .grades import code_or_score
from .long_table import LongTable
from .roster import Roster
from .schedule import Schedule

_IMPUTED = r"OCF|IMPUT|^(?:BC|WC|MI|NRI)$"  # among CDISC's derivation types
_LATE = 0.1  # of a column's patients: fewer are taken for baseline forms that were filled in late
_SEEN_LATER = 0.05  # of the patients, who miss a target visit and then come back
# What tells a CDISC table's rows apart, and the condition that keeps one of them.
_CONDITIONS = {"PARAMCD": "PARAMCD == '{}'", "DTYPE": "DTYPE == ''", "ANL01FL": "ANL01FL == 'Y'"}


def at_visits(table: LongTable) -> Inputs:
    """The inputs with a row a patient, whose `visits` say where each of their outcomes is."""
    if timed := [role for role in OUTCOME_ROLES if table.role(role)]:
        raise InputError(
            f"visit is for an outcome that is measured at each visit, so it takes no {timed[0]}. "
            "For periods of follow-up, give start."
        )
    schedule, has_outcome = Schedule.of(table), table.codes(table.outcome) >= 0
    column, cells = schedule.column, _cells(table, schedule, has_outcome)
    measured = np.count_nonzero(np.append(has_outcome, False)[cells], axis=0) > 0
    targets = schedule.places(table.coding.at) or np.flatnonzero(measured)[-1:].tolist()
    if not (targets and measured[targets].all()):
        empty = [column.levels[k] for k in targets if not measured[k]] or ["any visit"]
        raise InputError(f"Outcome {table.outcome.name!r} has no value at {empty[0]}.")
    at = tuple(column.levels[k] for k in targets)
    if table.coding.at is None and measured.sum() > 1:
        table.notes.append(Note("last_visit", column=column.name, visit=at[0]))
    first = int(measured.argmax())
    if table.outcome.name in table.frame and first in targets:
        raise InputError(
            f"As a covariate, {table.outcome.name!r} is its value at {column.levels[first]}, where "
            "the outcome counts too. Leave it out of the covariates."
        )
    used = cells[:, : targets[-1] + 1]
    table.notes += _imputed_rows(table, used[used >= 0])
    source, order = cells[:, targets[-1]], np.where(schedule.visit < 0, np.inf, schedule.visit)
    inputs = table.collapse(order, take_rows(table.outcome, source), source, column.levels)
    inputs = _without_late_covariates(inputs, table, schedule, first)
    facts = {"visits": tuple(np.array(column.levels)[measured].tolist()), "at": at}
    visits = Visits(table.outcome, cells[:, measured])
    return replace(inputs, visits=visits, facts={**inputs.facts, **facts})


def _cells(table: LongTable, schedule: Schedule, has_outcome: Bools) -> Ints:
    """The row of each patient and visit, or -1. One without an outcome gives way to one with."""
    rows, width = table.rows, len(schedule.column.levels)
    if unplaced := int((has_outcome & (schedule.visit < 0))[table.randomised()].sum()):
        table.notes.append(Note("no_visit", rows=unplaced, column=schedule.column.name))
    rows = rows[schedule.visit[rows] >= 0]
    cell, full = table.patient[rows] * width + schedule.visit[rows], has_outcome[rows]
    if len(twice := np.flatnonzero(np.bincount(cell[full], minlength=1) > 1)):
        raise _repeated(table, schedule, rows[full & (cell == twice[0])], len(twice))
    cells = np.full(table.n * width, -1)
    cells[cell] = rows
    cells[cell[full]] = rows[full]
    return cells.reshape(table.n, width)


def _repeated(table: LongTable, schedule: Schedule, rows: Ints, count: int) -> InputError:
    """The error for these rows of one patient and visit, which shows how they differ."""
    columns = {name: table.series(name) for name in table.code.names}
    columns[str(table.outcome.name)] = table.outcome
    shown = {
        name: [label_of(value) or "blank" for value in series.iloc[rows[:4]]]
        for name, series in columns.items()
    }
    differ = [name for name, values in shown.items() if len(set(values)) > 1]
    differ.sort(key=lambda name: (name.upper() not in _CONDITIONS, name != table.outcome.name))
    how = listing([f"{name} ({', '.join(shown[name])})" for name in differ], 5)
    way = (
        "Keep one with where, or remove the others. If they are different patients, as when each "
        "site has its own numbers, give several columns as patient."
    )
    if known := [name for name in differ if name.upper() in _CONDITIONS]:
        terms = (_CONDITIONS[k.upper()].replace(k.upper(), k).format(shown[k][0]) for k in known)
        way = f"Keep one by adding to where a condition such as: {' and '.join(terms)}"
    visit = schedule.column.levels[schedule.visit[rows[0]]]
    return InputError(
        f"Rows {listing([str(row + 1) for row in rows], 4)} all have an outcome for "
        f"{table.spell(rows[0])} at {schedule.column.name} = {visit}"
        + f", and {count - 1} other visits of patients have several too" * (count > 1)
        + (f". They differ in {how}. {way}" if differ else ". They are copies: remove all but one.")
    )


def _imputed_rows(table: LongTable, rows: Ints) -> list[Note]:
    """A value that was carried forward would pass for one that was seen."""
    notes = []
    for name in (name for name in table.code.names if name.upper() == "DTYPE"):
        kinds = table.series(name).iloc[rows].astype(str).str.strip()
        if len(found := kinds[kinds.str.contains(_IMPUTED, case=False)]):
            facts = {"column": name, "rows": len(found), "kinds": listing(sorted(set(found)))}
            notes.append(Note("imputed_visits", **facts))
    return notes


def _without_late_covariates(
    inputs: Inputs, table: LongTable, schedule: Schedule, first: int
) -> Inputs:
    """A value that first appears after the `first` visit with an outcome may follow treatment."""
    # A row that does not count has no place in time, so it may be a late one.
    early = (schedule.visit >= 0) & (schedule.visit <= first)
    attended = table.first(np.flatnonzero(early)) >= 0

    def is_late(name: str) -> bool:
        known = np.flatnonzero(table.codes(table.series(name)) >= 0)
        ever = table.first(known) >= 0
        in_time = table.first(known[early[known]]) >= 0
        return bool((attended & ever & ~in_time).sum() > _LATE * (attended & ever).sum())

    late = list(filter(is_late, inputs.X.columns))
    swept, visit = [name for name in late if name in inputs.swept], schedule.column.levels[first]
    notes = [Note("late_baseline", column=name, visit=visit) for name in late if name not in swept]
    if swept:
        notes.append(Note("late_covariates", columns=listing(swept, 20), visit=visit))
    if len(swept) == inputs.X.shape[1]:
        raise InputError(f"No covariate is left to split on. {notes[-1]}")
    return replace(inputs, X=inputs.X.drop(columns=swept), warnings=(*inputs.warnings, *notes))


class CodedOutcome(NamedTuple):
    """The outcome that counts, and its values at any `visits`. `levels` are those of a score."""

    column: Column
    kind: type[Outcome]
    coded: Coded
    levels: tuple[str, ...]
    visits: Floats | None = None


def code_visits(
    inputs: Inputs, roster: Roster, code: Coder, coding: Coding, notes: list[Note]
) -> CodedOutcome:
    """All of these patients' outcomes are coded together, so that they share one scale."""
    assert inputs.visits is not None
    outcome, cells = inputs.visits.outcome, inputs.visits.cells[roster.rows]
    # The coders take rows in the table's order.
    own, back = np.unique(cells[cells >= 0], return_inverse=True)
    outcome = with_blank_outcomes_read(outcome, own, code, coding, notes)
    column, read, levels = code_or_score(outcome, own, code, coding, False)
    coding = replace(coding, family="gaussian") if levels and coding.family == "auto" else coding
    measured = Measured(column, read, {}, coding)
    kind = outcome_for(measured)
    whole, values = kind.code(measured, notes), np.full(cells.shape, np.nan)
    values[cells >= 0] = whole.y[back]
    at = inputs.facts["at"]
    targets = list(map(inputs.facts["visits"].index, at))
    y = values[:, targets].mean(axis=1)
    roster.members(~np.isnan(y))
    if len(np.unique(y[~np.isnan(y)])) < 2:
        raise InputError(f"Outcome {column.name!r} does not vary at {' and '.join(at)}.")
    if (seen := int((~np.isnan(y)).sum())) < len(y) / 2:
        counts = {"seen": seen, "patients": len(y), "column": inputs.facts["visit"]}
        notes.append(Note("sparse_target", visit=" and ".join(at), **counts))
    known = ~np.isnan(values)
    returned = np.any([~known[:, k] & known[:, k + 1 :].any(axis=1) for k in targets], axis=0)
    if returned.mean() > _SEEN_LATER:
        notes.append(Note("seen_later", patients=int(returned.sum()), visit=" or ".join(at)))
    if kind is Continuous and np.isnan(y).any():  # earlier outcomes then bear on the effect
        notes += _earlier_strays(column.name, values[:, : targets[-1]], cells)
    if len(at) > 1 and kind is Ordinal:
        raise InputError("Ordered grades cannot be averaged over visits. Give one visit as at.")
    if len(at) > 1:  # an average of events, or of counts, is neither
        kind, whole = Continuous, whole._replace(events=None, raw=None)
    facts = whole.facts
    if kind is Continuous:
        facts = facts | {"family": "gaussian", "positive": bool(np.nanmin(y) > 0)}
    events = None if whole.events is None else np.nan_to_num(y)
    coded = Coded(y, np.isnan(y), facts, events, raw=None if whole.raw is None else y == 1)
    return CodedOutcome(column, kind, coded, levels, values)


def _earlier_strays(name: str, earlier: Floats, cells: Ints) -> list[Note]:
    """The warning of the first visit that has stray values. Each visit has a spread of its own."""
    for values, rows in zip(earlier.T, cells.T, strict=False):
        seen = ~np.isnan(values)
        if found := stray_warnings(name, values[seen], rows[seen]):
            return found
    return []

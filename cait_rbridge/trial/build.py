"""Check the user's table once, and code it into a `Trial`."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..base.arrays import Floats, Ints
from ..base.errors import InputError
from ..reading.columns import by_label
from ..reading.frames import as_frame, as_series, require_columns
from ..reading.where import rows_where
from .balance import imbalance
from .coder import Coder
from .covariates import check_levels, code_covariates
from .design_columns import DesignColumns
from .follow_up import censoring_warning
from .inputs import Coding, Inputs
from .model import About, Trial
from .order import canonical_order
from .roster import Roster, count_by_arm


def build_trial(inputs: Inputs, coding: Coding, adjusters: Sequence[str] = ()) -> Trial:
    """Build the trial. `adjusters` are names that the adjustment terms use."""
    frame = as_frame(inputs.X)
    if frame.shape[1] == 0:
        raise InputError("There are no covariates to split on.")
    outcome = as_series(inputs.y, "y", frame)
    treatment = as_series(inputs.treatment, "treatment", frame)
    others = frame if inputs.others is None else inputs.others
    given, roles = frame.columns.tolist(), {str(s.name): s for s in (outcome, treatment)}
    code = Coder(coding, list(dict.fromkeys([*given, *others.columns.tolist(), *roles])))
    code.notes += frame.attrs.get("notes", ())

    def series(name: str) -> pd.Series:
        require_columns([name], code.names)
        return frame[name] if name in frame else roles[name] if name in roles else others[name]

    roster = _in_both_arms(inputs, coding, code, treatment, series)
    design_columns = DesignColumns(inputs, frame, code)
    _drop_incomplete(roster, design_columns, code, outcome)
    measured, observed = code(outcome, roster.rows)
    seen = ~np.isnan(observed)
    roster.leave_out("no outcome", ~seen)
    rows, members = roster.rows, roster.members()
    (treated, a), (control, _) = members.items()
    y, design, facts = design_columns.outcome(
        (measured, observed[seen]), rows, members, coding, code.notes
    )

    target = y == 1 if facts["family"] == "binomial" else y if design.time is None else design.time
    columns, x = code_covariates(frame, code, rows, target, a, adjusters)
    kept = {column.name for column in columns}
    extra = {
        name: by_label(*code(series(name), rows))
        for name in adjusters
        if (name in others or name in frame) and name not in kept
    }
    for column, _ in extra.values():
        check_levels(column)

    facts |= {"left_out": tuple(roster.left_out), "covariates": tuple(given)}
    about = About(measured.name, roster.arms.name, treated, control, **facts)
    predictions = _predictions(inputs.predictions, frame, rows)
    trial = Trial(about, columns, x, y, a, rows, extra, predictions, design)
    return _with_warnings(trial.take(canonical_order(trial)), code.notes)


def _in_both_arms(
    inputs: Inputs,
    coding: Coding,
    code: Coder,
    treatment: pd.Series,
    series: Callable[[str], pd.Series],
) -> Roster:
    """The rows that meet `where`, and are in one of the two arms."""
    rows, left_out = np.arange(len(treatment)), list(inputs.left_out)
    if inputs.where is not None:
        wanted = rows_where(inputs.where, lambda name: code(series(name)), len(rows))
        if not wanted.any():
            raise InputError(f"No row meets where {inputs.where!r}.")
        reason = f"not where {inputs.where}"
        left_out += count_by_arm(reason, *code(treatment, rows[~wanted], "nominal"))
        rows = rows[wanted]
    return Roster(rows, *code(treatment, rows, "nominal"), coding, left_out)


def _drop_incomplete(
    roster: Roster, design_columns: DesignColumns, code: Coder, outcome: pd.Series
) -> None:
    rows = roster.rows
    remaining = np.ones(len(rows), dtype=bool)
    for reason, applies in design_columns.gaps(rows, lambda: code(outcome, rows)[1]):
        roster.leave_out(reason, applies[remaining])
        remaining &= ~applies


def _with_warnings(trial: Trial, notes: list[str]) -> Trial:
    design = trial.design
    unbalanced = imbalance(trial.columns, trial.x, trial.a, design.strata, design.cluster)
    found = filter(None, [*notes, unbalanced, censoring_warning(trial)])
    return replace(trial, about=replace(trial.about, warnings=tuple(dict.fromkeys(found))))


def _predictions(given: Any, frame: pd.DataFrame, rows: Ints) -> Floats | None:
    if given is None:
        return None
    if not isinstance(given, tuple | list | np.ndarray) or len(given) != 2:
        raise InputError("predictions must be a pair: (under treatment, under control).")
    pair = [pd.to_numeric(as_series(m, "predictions", frame), errors="coerce") for m in given]
    values = np.column_stack([m.to_numpy(dtype=float, na_value=np.nan)[rows] for m in pair])
    if not np.isfinite(values).all():
        raise InputError("predictions must be finite numbers for every analysed patient.")
    return values

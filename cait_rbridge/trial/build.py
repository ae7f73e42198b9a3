"""Check the user's table once, and code it into a `Trial`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Bools, Floats, Ints
from ..errors import InputError
from .arms import choose_arms
from .balance import imbalance
from .cells import labels_of, listing
from .columns import Column, DateError, Kind, by_label, code_column
from .design_columns import DesignColumns
from .follow_up import censoring_warning
from .frames import as_frame, as_series, require_columns
from .limits import MAX_LEVELS
from .screening import restates, unusable
from .trial import About, LeftOut, Trial
from .where import rows_where


@dataclass(frozen=True)
class Inputs:
    """What the user gave `fit`. `others` has further columns that `adjust` and `where` may name."""

    X: Any
    y: Any
    treatment: Any
    predictions: Any = None
    others: pd.DataFrame | None = None
    left_out: tuple[LeftOut, ...] = ()
    where: str | None = None
    event: Any = None
    censored: Any = None
    exposure: Any = None
    cluster: Any = None
    strata: Any = None


@dataclass(frozen=True)
class Coding:
    """The settings that say how to read the inputs."""

    family: str = "auto"
    treated: Any = None
    control: Any = None
    event_value: Any = None
    nominal: Any = None
    ordered: Any = None
    missing: Any = None
    not_missing: Any = None
    horizon: float | None = None
    measure: str = "rmst"


class Coder:
    """Codes columns as the user's settings say, and gathers what the user should be told."""

    def __init__(self, coding: Coding, names: Sequence[str]) -> None:
        self.names, self.notes = names, list[str]()
        self.missing = labels_of(coding.missing, "missing")
        self.not_missing = labels_of(coding.not_missing, "not_missing")
        self.kinds: dict[str, Kind] = {}
        marks: dict[Kind, Any] = {"nominal": coding.nominal, "ordered": coding.ordered}
        for kind, given in marks.items():
            for name in map(str, [] if given is None else [given] if np.isscalar(given) else given):
                require_columns([name], names)
                if self.kinds.setdefault(name, kind) != kind:
                    raise InputError(f"Column {name!r} cannot be both nominal and ordered.")
        for entry in (*self.missing, *self.not_missing):
            if "=" in entry.strip("="):
                require_columns([entry.rpartition("=")[0]], names)

    def __call__(
        self, series: pd.Series, rows: Ints | None = None, kind: Kind | None = None
    ) -> tuple[Column, Floats]:
        name = str(series.name)

        def own(entries: tuple[str, ...]) -> tuple[str, ...]:
            parts = (entry.rpartition("=") for entry in entries)
            return tuple(code for column, _, code in parts if column in ("", name))

        known = Column(name, missing=own(self.missing), not_missing=own(self.not_missing))
        rows = None if rows is None or len(rows) == len(series) else rows
        return code_column(series, known, kind or self.kinds.get(name), rows, self.notes)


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

    rows, left_out = np.arange(len(frame)), list(inputs.left_out)
    if inputs.where is not None:
        wanted = rows_where(inputs.where, lambda name: code(series(name)), len(frame))
        if not wanted.any():
            raise InputError(f"No row meets where {inputs.where!r}.")
        left_out += _count(f"not where {inputs.where}", *code(treatment, rows[~wanted], "nominal"))
        rows = rows[wanted]
    arms, arm = code(treatment, rows, "nominal")
    treated, control = choose_arms(arms, coding.treated, coding.control)
    paired = (arm == treated) | (arm == control)
    left_out += _count("no arm", arms, arm[np.isnan(arm)])
    left_out += _count("another arm", arms, arm[~paired & ~np.isnan(arm)])
    rows, arm = rows[paired], arm[paired]
    design_columns, usable = DesignColumns(inputs, frame, code), np.ones(len(rows), dtype=bool)
    for reason, applies in design_columns.gaps(rows, lambda: code(outcome, rows)[1]):
        left_out += _count(reason, arms, arm[usable & applies])
        usable &= ~applies
    rows, arm = rows[usable], arm[usable]
    measured, y = code(outcome, rows)
    seen = ~np.isnan(y)
    left_out += _count("no outcome", arms, arm[~seen])
    rows, a = rows[seen], arm[seen] == treated
    for level, count in ((treated, a.sum()), (control, (~a).sum())):
        if count < 2:
            label = arms.levels[level]
            raise InputError(f"Too few patients: arm {label!r} has {count} with an outcome.")
    labels = arms.levels[treated], arms.levels[control]
    members, observed = dict(zip(labels, (a, ~a), strict=True)), y[seen]
    y, design, facts = design_columns.outcome(
        (measured, observed), rows, members, coding, code.notes
    )
    target = y == 1 if facts["family"] == "binomial" else y if design.time is None else design.time
    columns, x = _covariates(frame, code, rows, target, a, adjusters)
    kept = {column.name for column in columns}
    extra = {
        name: by_label(*code(series(name), rows))
        for name in adjusters
        if (name in others or name in frame) and name not in kept
    }
    for column, _ in extra.values():
        _check_levels(column)
    about = About(measured.name, arms.name, *labels, left_out=tuple(left_out), **facts)
    predictions = _predictions(inputs.predictions, frame, rows)
    trial = Trial(about, columns, x, y, a, rows, extra, predictions, design)
    trial = trial.take(canonical_order(trial))
    unbalanced = imbalance(columns, trial.x, trial.a, trial.design.strata, trial.design.cluster)
    notes = filter(None, [*code.notes, unbalanced, censoring_warning(trial)])
    about = replace(about, warnings=tuple(dict.fromkeys(notes)), covariates=tuple(given))
    return replace(trial, about=about)


def _count(reason: str, arms: Column, arm: Floats) -> list[LeftOut]:
    """Rows that are left out for one reason, counted by arm."""
    counts = zip(*np.unique(arm, return_counts=True), strict=True) if len(arm) else ()
    return [LeftOut(reason, None if k != k else arms.levels[int(k)], int(n)) for k, n in counts]


def _covariates(
    frame: pd.DataFrame,
    code: Coder,
    rows: Ints,
    y: Floats | Bools,
    a: Bools,
    adjusters: Sequence[str],
) -> tuple[tuple[Column, ...], Floats]:
    """The columns that a tree may split on. The others are named in a warning."""
    x = np.empty((len(rows), frame.shape[1]), order="F")
    kept: dict[int, Column] = {}
    dropped = []
    for j, name in enumerate(frame.columns.tolist()):
        told = len(code.notes)
        try:
            column, values = by_label(*code(frame[name], rows))
            reason = unusable(column, values, marked=name in code.kinds)
        except DateError:
            reason = "holds dates (turn them into numbers to use them)"
        if not reason and restates(column, values, a, is_arm=True):
            reason = "restates the treatment"
        if not reason and restates(column, values, y, is_arm=False):
            reason = "restates the outcome"
        if not reason:
            _check_levels(column)
            x[:, len(kept)], kept[j] = values, column
            continue
        if name in adjusters and reason != "is constant":
            raise InputError(f"adjust names {name!r}, which {reason}. Take it out of adjust.")
        del code.notes[told:]
        dropped.append(f"{name!r} {reason}")
    if not kept:
        raise InputError(f"No covariate is left to split on: {listing(dropped, 20)}.")
    if dropped:
        code.notes.append(f"Left out of the covariates: {'; '.join(dropped)}.")
        kept = {j: replace(column, place=(j, frame.shape[1])) for j, column in kept.items()}
    return tuple(kept.values()), x[:, : len(kept)]


def _check_levels(column: Column) -> None:
    if len(column.levels) > MAX_LEVELS:
        raise InputError(
            f"Column {column.name!r} has {len(column.levels):,} levels, and the limit is "
            f"{MAX_LEVELS:,}. Group its levels, or leave it out."
        )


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


def canonical_order(trial: Trial) -> Ints:
    """A shuffled order set by the data alone, so that no random step depends on row order."""

    def key(j: int, rows: Ints) -> Floats:
        values = trial.x[:, j][rows]
        return np.where(np.isnan(values), np.inf, values)

    # The outcome breaks ties first, in a way that a change of its sign or of the arms keeps.
    last = [np.round(np.abs(trial.y - np.median(trial.y)) / np.ptp(trial.y), 7), trial.y, trial.a]
    last += [v for v in vars(trial.design).values() if v is not None]
    p, order = len(trial.columns), np.arange(len(trial))
    tied, group = order.copy(), np.zeros(len(trial), dtype=np.int64)
    for j in range(p + len(last)):  # each key sorts only the rows that those before it left tied
        rows = order[tied]
        values = key(j, rows) if j < p else last[j - p][rows]
        if j:
            values = group * len(trial) + np.unique(values, return_inverse=True)[1]
        within = np.argsort(values)
        order[tied], values = rows[within], values[within]
        differs = np.concatenate([[True], values[1:] != values[:-1], [True]])
        still = ~(differs[:-1] & differs[1:])
        tied, group = tied[still], np.cumsum(differs[:-1])[still]
        if not len(tied):
            break
    return order[np.random.default_rng(0).permutation(len(order))]

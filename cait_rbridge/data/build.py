"""Check the user's table once, and code it into a `Trial`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Floats, Ints
from ..errors import InputError
from .arms import choose_arms
from .columns import as_frame, code_column, code_frame, label_of
from .outcome import code_outcome
from .trial import About, LeftOut, Trial


@dataclass(frozen=True)
class Inputs:
    """What the user gave `fit`. `others` has further columns that adjustment terms may name."""

    X: Any
    y: Any
    treatment: Any
    predictions: Any = None
    others: pd.DataFrame | None = None
    left_out: tuple[LeftOut, ...] = ()


@dataclass(frozen=True)
class Coding:
    """The settings that say how to read the inputs."""

    family: str = "auto"
    treated: Any = None
    control: Any = None


def build_trial(inputs: Inputs, coding: Coding, adjusters: Sequence[str] = ()) -> Trial:
    """Build the trial. `adjusters` are names that the adjustment terms use."""
    frame = as_frame(inputs.X)
    if frame.shape[1] == 0:
        raise InputError("There are no covariates to split on.")
    outcome = as_series(inputs.y, "y", frame)
    arms = as_series(inputs.treatment, "treatment", frame).astype(object)
    arms = arms.map({arm: label_of(arm) for arm in arms.dropna().unique()})
    treated, control = choose_arms(arms, coding.treated, coding.control)
    reasons = {
        "no arm": arms.isna(),
        "another arm": ~arms.isin([treated, control]),
        "no outcome": outcome.isna(),
    }
    rows, left_out = _keep(arms, reasons)
    a = (arms == treated).to_numpy()[rows]
    for label, count in ((treated, a.sum()), (control, (~a).sum())):
        if count < 2:
            raise InputError(f"Too few patients: arm {label!r} has {count} with an outcome.")
    y, family, event_values = code_outcome(outcome.iloc[rows], coding.family)
    columns, x = code_frame(frame.iloc[rows])
    others = frame if inputs.others is None else inputs.others
    extra = {
        name: code_column(others[name].iloc[rows])
        for name in adjusters
        if name in others and name not in frame
    }
    about = About(
        str(outcome.name),
        str(arms.name),
        treated,
        control,
        family,
        event_values,
        inputs.left_out + left_out,
    )
    predictions = _predictions(inputs.predictions, frame, rows)
    trial = Trial(about, columns, x, y, a, rows, extra, predictions)
    return trial.take(canonical_order(trial))


def as_series(values: Any, role: str, frame: pd.DataFrame) -> pd.Series:
    """One value for each row of `frame`, matched by position, and named for messages."""
    if np.ndim(values) == 2 and np.shape(values)[1] == 1:
        values = pd.DataFrame(values).iloc[:, 0]
    if np.ndim(values) != 1 or len(values) != len(frame):
        raise InputError(
            f"{role} needs one value for each of the {len(frame)} rows of X, "
            f"but its shape is {np.shape(values)}."
        )
    series = pd.Series(values)
    if (
        isinstance(values, pd.Series)
        and not series.index.equals(frame.index)
        and series.index.isin(frame.index).all()
    ):
        raise InputError(f"{role} has the index of X in another order. Sort both the same way.")
    name = series.name if isinstance(series.name, str) else role
    return series.reset_index(drop=True).rename(name)


def _keep(arms: pd.Series, reasons: dict[str, pd.Series]) -> tuple[Ints, tuple[LeftOut, ...]]:
    """The rows that no reason excludes, and the others counted by first reason and arm."""
    keep, left_out = np.ones(len(arms), dtype=bool), []
    for reason, applies in reasons.items():
        counts = arms[keep & applies].value_counts(dropna=False).sort_index()
        for arm, n in counts.items():
            left_out.append(LeftOut(reason, arm if isinstance(arm, str) else None, int(n)))
        keep &= ~applies.to_numpy()
    return np.flatnonzero(keep), tuple(left_out)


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
    keys = []
    for column, values in zip(trial.columns, trial.x.T, strict=True):
        if column.kind == "nominal":  # by label, as files differ in their order of levels
            rank = np.append(np.argsort(np.argsort(column.levels)), np.nan)
            values = rank[np.nan_to_num(values, nan=-1).astype(int)]
        keys.append(values)
    # The outcome breaks ties first, in a way that a change of its sign or of the arms keeps.
    keys += [np.round(np.abs(trial.y - np.median(trial.y)) / np.ptp(trial.y), 7), trial.y, trial.a]
    order = np.argsort(keys[0])
    if not (np.diff(keys[0][order]) > 0).all():
        order = np.lexsort(keys[::-1])
    return order[np.random.default_rng(0).permutation(len(order))]

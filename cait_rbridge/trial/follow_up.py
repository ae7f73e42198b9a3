"""Outcomes that come with a follow-up: censored times, and counts over an exposure."""

from typing import Any

import numpy as np

from ..base.arrays import Bools, Floats
from ..base.errors import InputError
from ..design.survival import pseudo_observations
from ..reading.cells import find_level, label_of, labels_of, listing
from ..tree.column import Column
from .arms import plain_no
from .inputs import Coding


def non_negative(column: Column, values: Floats, role: str) -> Floats:
    if column.kind != "numeric":
        raise InputError(f"{role} {column.name!r} must be numeric: {listing(column.levels, 5)}.")
    if values.min() < 0:
        raise InputError(f"{role} {column.name!r} cannot be negative, but holds {values.min():g}.")
    return values


def code_events(
    column: Column, values: Floats, marks_censoring: bool, coding: Coding, notes: list[str]
) -> tuple[tuple[Bools, str], tuple[Bools, str] | None]:
    """Who had the event, with that rule in words; and the same for competing events."""
    name, distinct = column.name, np.unique(values[~np.isnan(values)])
    if column.levels:
        labels = tuple(column.levels[int(code)] for code in distinct)
    else:
        labels = tuple(map(label_of, distinct[:1000]))

    def chosen(setting: str) -> list[int]:
        given = labels_of(getattr(coding, setting), setting)
        found = [find_level(value, labels, column.codes) for value in given]
        if None in found:
            raise InputError(
                f"{name!r} has no {setting} {listing(given)}. It has: {listing(labels, 6)}."
            )
        return sorted({k for k in found if k is not None})

    def rule(codes: list[int]) -> tuple[Bools, str]:
        return np.isin(values, distinct[codes]), f"{name} = {' or '.join(labels[k] for k in codes)}"

    rivals, events = chosen("competing"), chosen("event_value")
    rest = [k for k in range(len(labels)) if k not in rivals + events]
    if both := set(rivals) & set(events):
        raise InputError(f"{name} = {labels[min(both)]} cannot be both the event and competing.")
    if not events:
        own = _usual_events(column, distinct[rest], [labels[k] for k in rest], marks_censoring)
        events = [rest[k] for k in own]
    elif len(rest) > 1:
        notes.append(
            f"{name} = {listing([labels[k] for k in rest], 6)} are all read as censoring. If one "
            "of them rules the event out, as a death may, name it in competing."
        )
    return rule(events), rule(rivals) if rivals else None


def _usual_events(
    column: Column, distinct: Floats, labels: list[str], marks_censoring: bool
) -> list[int]:
    """Which of these values are events, by the usual codings."""
    shown, numeric = listing(labels, 6), column.kind == "numeric"
    if numeric and marks_censoring and 0 in distinct[:1] and not any(distinct % 1):
        events = [0]  # CDISC numbers the reasons for censoring from 1
    elif numeric and set(distinct) <= {0, 1}:
        events = [k for k, value in enumerate(distinct) if value != marks_censoring]
    elif len(labels) == 2 and not numeric and (no := plain_no(tuple(labels))) is not None:
        events = [no if marks_censoring else 1 - no]
    elif labels in (["True"], ["False"]):
        events = [0] if (labels == ["True"]) != marks_censoring else []
    else:
        raise InputError(
            f"Which values of {column.name!r} ({shown}) are events? Say so with event_value, and "
            "name any that rule the event out in competing."
        )
    if not events:
        raise InputError(f"{column.name!r} is always {shown}, so nobody had the event.")
    return events


def survival_outcome(
    measured: tuple[Column, Floats],
    flag: tuple[Column, Floats],
    marks_censoring: bool,
    arms: dict[str, Bools],
    coding: Coding,
    notes: list[str],
) -> tuple[Floats, dict[str, Any], dict[str, Any]]:
    """Pseudo-observations within each of `arms`, and the fields of `Design` and of `About`.

    A patient without a time or a status was censored at the start.
    """
    if coding.family not in ("auto", "gaussian"):
        raise InputError(f"A survival outcome cannot have the {coding.family} family.")
    lost = np.isnan(measured[1]) | np.isnan(flag[1])
    time = non_negative(measured[0], np.where(lost, 0.0, measured[1]), "Time")
    status = np.where(lost, np.nan, flag[1])
    (event, words), rivals = code_events(flag[0], status, marks_censoring, coding, notes)
    horizon = _horizon(time, arms, coding)
    timing = {"time": time, "event": event & (time <= horizon)}
    about = {"event": words, "horizon": horizon, "measure": coding.measure, "family": "gaussian"}
    if rivals:
        timing["rival"], about["competing"] = rivals[0] & (time <= horizon), rivals[1]
    y = np.empty(len(time))
    for arm in arms.values():
        rival = rivals[0][arm] if rivals else None
        rmst = coding.measure == "rmst"
        y[arm] = pseudo_observations(time[arm], event[arm], horizon, rmst, rival=rival)
    if np.ptp(y) <= 1e-12 * np.abs(y).max():
        raise InputError(
            f"The outcome is constant up to the horizon {horizon:g}. Choose a later one."
        )
    return y, timing, about


def _horizon(time: Floats, arms: dict[str, Bools], coding: Coding) -> float:
    label, longest = min(((k, time[arm].max()) for k, arm in arms.items()), key=lambda p: p[1])
    if coding.horizon is None:
        if coding.scale == "hazard_ratio" and coding.dropout == "ignore":
            return float(longest)  # later times have one arm, and say nothing of the ratio
        other = ', or scale="hazard_ratio"' * (coding.dropout == "ignore" and not coding.competing)
        raise InputError(
            f"A survival outcome needs a horizon, best the one in the protocol{other}. "
            f"Both arms are followed up to {longest:g}."
        )
    if coding.horizon > longest:
        raise InputError(
            f"The horizon {coding.horizon:g} is past the follow-up of arm {label!r}, which ends "
            f"at {longest:g}. Choose a horizon up to that."
        )
    return float(coding.horizon)

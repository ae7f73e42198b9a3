"""Outcomes that come with a follow-up: censored times, and counts over an exposure."""

import numpy as np
from scipy.special import chdtrc

from ..base.arrays import Bools, Floats
from ..base.errors import InputError
from ..design.survival import censoring_residuals, pseudo_observations
from ..reading.cells import find_level, label_of, listing
from ..tree.column import Column
from .arms import plain_no
from .model import Trial

_CENSORING_LEVEL = 0.001
_CENSORING_ROWS = 20_000


def non_negative(column: Column, values: Floats, role: str) -> Floats:
    if column.kind != "numeric":
        raise InputError(f"{role} {column.name!r} must be numeric: {listing(column.levels, 5)}.")
    if values.min() < 0:
        raise InputError(f"{role} {column.name!r} cannot be negative, but holds {values.min():g}.")
    return values


def code_events(
    column: Column, values: Floats, marks_censoring: bool, event_value: tuple[str, ...]
) -> tuple[Bools, str]:
    """Who had the event, and that rule in words."""
    name, distinct = column.name, np.unique(values)
    labels = column.levels or tuple(map(label_of, distinct[:1000]))
    shown = listing(labels, 6)
    if event_value:
        found = [find_level(value, labels, column.codes) for value in event_value]
        if None in found:
            raise InputError(
                f"{name!r} has no event_value {listing(event_value)}. It has: {shown}."
            )
        events = sorted({k for k in found if k is not None})
    elif (
        column.kind == "numeric" and marks_censoring and distinct[0] == 0 and not any(distinct % 1)
    ):
        events = [0]  # CDISC numbers the reasons for censoring from 1
    elif column.kind == "numeric" and set(distinct) <= {0, 1}:
        events = [k for k, value in enumerate(distinct) if value != marks_censoring]
    elif len(labels) == 2 and column.kind != "numeric" and (no := plain_no(labels)) is not None:
        events = [no if marks_censoring else 1 - no]
    elif labels in (("True",), ("False",)):
        events = [0] if (labels == ("True",)) != marks_censoring else []
    else:
        raise InputError(f"Which values of {name!r} ({shown}) are events? Say so with event_value.")
    if not events:
        raise InputError(f"{name!r} is always {shown}, so nobody had the event.")
    return np.isin(values, distinct[events]), f"{name} = {' or '.join(labels[k] for k in events)}"


def survival_outcome(
    time: Floats, event: Bools, arms: dict[str, Bools], horizon: float | None, measure: str
) -> Floats:
    """Pseudo-observations, computed within each of `arms` (a label, and who is in it)."""
    label, longest = min(((k, time[arm].max()) for k, arm in arms.items()), key=lambda p: p[1])
    if horizon is None:
        raise InputError(
            "A survival outcome needs a horizon, best the one in the protocol. "
            f"Both arms are followed up to {longest:g}."
        )
    if horizon > longest:
        raise InputError(
            f"The horizon {horizon:g} is past the follow-up of arm {label!r}, which ends at "
            f"{longest:g}. Choose a horizon up to that."
        )
    y = np.empty(len(time))
    for arm in arms.values():
        y[arm] = pseudo_observations(time[arm], event[arm], horizon, measure == "rmst")
    if np.ptp(y) <= 1e-12 * np.abs(y).max():
        raise InputError(
            f"The outcome is constant up to the horizon {horizon:g}. Choose a later one."
        )
    return y


def censoring_warning(trial: Trial) -> str | None:
    """A warning if a covariate predicts censoring, which pseudo-observations assume none does."""
    design, horizon, rows = trial.design, trial.about.horizon, slice(_CENSORING_ROWS)
    if design.time is None or design.event is None or horizon is None:
        return None
    time, event, a = design.time[rows], design.event[rows], trial.a[rows]
    if (~event & (time < horizon)).sum() < 20:
        return None
    residuals = np.empty(len(a))
    for arm in (a, ~a):
        residuals[arm] = censoring_residuals(time[arm], event[arm], horizon)
    names = []
    for column, values in zip(trial.columns, trial.x[rows].T, strict=True):
        known = ~np.isnan(values)
        groups = np.unique(values[known], return_inverse=True)[1]
        if column.kind != "nominal" and groups.max(initial=0) > 3:
            groups = 4 * groups // (groups.max() + 1)
        # Each group's own spread, but no less than its share, so that a rare level stays quiet.
        share = np.bincount(groups) * residuals.var()
        spread = np.maximum(np.bincount(groups, residuals[known] ** 2), share)
        statistic = (np.bincount(groups, residuals[known]) ** 2 / (spread + 1e-300)).sum()
        if chdtrc(max(len(share) - 1, 1), statistic) < _CENSORING_LEVEL / len(trial.columns):
            names.append(column.name)
    if not names:
        return None
    return (
        f"Censoring before the horizon depends on {listing(names, 5)}, but is assumed not to. "
        "Effects may be biased; a horizon that nearly all patients reach avoids this."
    )

"""The covariates by arm, as in a trial's first table."""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Bools, Floats
from ..tree.column import Column
from ..trial.model import Trial

_LEVELS = 8  # the commonest; the others are counted together
_FEWEST = 3  # values in an arm, or a mean and deviation would give them away


class Described(NamedTuple):
    """One covariate. Each pair is (treated, control). A number has `means`, the rest `counts`."""

    missing: tuple[int, int]
    means: tuple[float, float] | None = None
    deviations: tuple[float, float] | None = None
    counts: tuple[tuple[str, int, int], ...] = ()


def describe_arms(trial: Trial) -> tuple[Described, ...]:
    """One for each of the trial's columns."""
    return tuple(_describe(c, trial.x[:, j], trial.a) for j, c in enumerate(trial.columns))


def _describe(column: Column, values: Floats, a: Bools) -> Described:
    known = ~np.isnan(values)
    treated, control = values[known & a], values[known & ~a]
    missing = int(a.sum()) - len(treated), int((~a).sum()) - len(control)
    if column.kind == "numeric" and not column.pair:
        first, second = (
            (float(arm.mean()), float(arm.std(ddof=1))) if len(arm) >= _FEWEST else (np.nan, np.nan)
            for arm in (treated, control)
        )
        return Described(missing, (first[0], second[0]), (first[1], second[1]))
    labels = list(map(str, column.pair or column.levels))
    codes = (arm == column.pair[1] if column.pair else arm for arm in (treated, control))
    counts = np.array([np.bincount(arm.astype(int), minlength=len(labels)) for arm in codes]).T
    kept = np.argsort(-counts.sum(axis=1), kind="stable")[: _LEVELS + (len(labels) == _LEVELS + 1)]
    order = sorted(kept, key=lambda k: column.shown.index(labels[k]) if column.shown else k)
    rows = [(labels[k], int(counts[k, 0]), int(counts[k, 1])) for k in order]
    if len(kept) < len(labels):
        rest = counts.sum(axis=0) - counts[kept].sum(axis=0)
        rows.append((f"{len(labels) - len(kept)} other levels", int(rest[0]), int(rest[1])))
    return Described(missing, counts=tuple(rows))

"""The independent units of a trial: its patients, or its clusters."""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Bools, Floats, Ints


class Units(NamedTuple):
    """The independent units: each patient's `unit`, and each unit's `first` patient.

    `mixed` is true if a cluster holds different arms, so that clusters were not randomised.
    """

    unit: Ints
    first: Ints
    mixed: bool

    @classmethod
    def of(cls, a: Bools | Ints, cluster: Ints | None) -> "Units":
        if cluster is None:
            return cls(np.arange(len(a)), np.arange(len(a)), False)
        unit = renumber(cluster)
        first = np.unique(unit, return_index=True)[1]
        return cls(unit, first, bool((a != a[first][unit]).any()))


def renumber(codes: np.ndarray) -> Ints:
    """Codes from 0 in order of first appearance, so that their labels cannot matter."""
    _, first, inverse = np.unique(codes, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[inverse]


def group_means(values: np.ndarray, groups: Ints, weights: Floats | None = None) -> Floats:
    """For each value, the mean of its group. `groups` are codes from 0."""
    totals = np.bincount(groups, values if weights is None else values * weights)
    return totals[groups] / np.bincount(groups, weights)[groups]


def satterthwaite(squares: Floats, loads: Floats | None, treated: Bools | None) -> float:
    """Equation 24, for sum(`squares`), which has a term a unit, of about size `loads`.

    `loads` is None if they are equal, and `treated` if a unit holds both arms.
    """

    def of_units(members: Bools) -> float:
        count = int(np.count_nonzero(members))
        size = count if loads is None else effective_size(loads * members)
        return max(size * (1 - 1 / count), 1.0)

    if treated is None:
        return of_units(np.ones(len(squares), dtype=bool))
    if not (total := squares.sum()) > 0:
        return np.nan
    return 1 / sum((squares @ k / total) ** 2 / of_units(k) for k in (treated, ~treated))


def effective_size(weights: Floats) -> float:
    """Kish's effective sample size."""
    return float(weights.sum() ** 2 / (weights @ weights))

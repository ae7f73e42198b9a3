"""A node's variances from its units' terms, with the degrees of freedom that they deserve."""

import numpy as np

from ..base.arrays import Bools, Floats, Ints
from ..design.model import Design, weigh

_FEWEST_SETS = 10


def variances(
    design: Design, rows: Ints, a: Bools, terms: Floats
) -> tuple[tuple[float, float, float], float]:
    """The variances of the treated mean, the control mean and the effect; and Satterthwaite's df.

    `terms` is (arms, blocks x units), with the patients, or their sorted clusters, as units.
    """
    unit = np.arange(len(rows))
    if design.cluster is not None:
        unit = np.unique(design.cluster[rows], return_inverse=True)[1]
    terms = terms.reshape(2, -1, unit.max() + 1)
    if design.matched is not None:
        sets = np.unique(design.matched[rows], return_inverse=True)[1]
        if sets.max() + 1 >= _FEWEST_SETS:  # what a matched set shares cancels within it
            of_unit = np.empty(terms.shape[2], dtype=np.intp)
            of_unit[unit] = sets
            terms = np.array([[np.bincount(of_unit, arm.sum(axis=0))] for arm in terms])
            unit = sets
    squares = ((terms[0] - terms[1]) ** 2).sum(axis=0)
    found = float((terms[0] ** 2).sum()), float((terms[1] ** 2).sum()), float(squares.sum())
    weights = weigh(np.ones(len(rows)), design.weights, rows)
    # A count's variance grows with its exposure or, if overdispersed, with the square of that.
    power = 1.5 if design.exposure is not None and design.cluster is None else 2.0
    loads = np.bincount(unit, weights / weights.max()) ** power
    if not _nested(unit, a):
        return found, _effective_less_one(loads)
    treated = np.bincount(unit, a) > 0
    parts = [(squares[arm].sum(), _effective_less_one(loads[arm])) for arm in (treated, ~treated)]
    if not found[2] > 0:
        return found, np.nan
    return found, 1 / sum((part / found[2]) ** 2 / df for part, df in parts)


def _nested(unit: Ints, values: np.ndarray) -> bool:
    """Whether each unit has one value."""
    last = np.empty(unit.max() + 1, dtype=values.dtype)
    last[unit] = values
    return bool((last[unit] == values).all())


def _effective_less_one(loads: Floats) -> float:
    """How many equal units would fix a variance as well as units with these variances, less 1."""
    effective = loads.sum() ** 2 / (loads @ loads)
    return max(float(effective * (1 - 1 / len(loads))), 1.0)

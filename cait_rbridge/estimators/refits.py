"""Logistic and Poisson model standardisation on both sides of many cuts, by the C kernel."""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Bools, Floats, Ints
from ..kernel import compiled
from ..nuisance.glm import ALIASED, CONVERGED, STEPS
from ..trial.family import Binomial, Family, Poisson

_PADDING = 7


class Refits(NamedTuple):
    """`means` is (sides, arms, cuts). `variances` has those of both means, then their difference.

    `rank` is (sides, cuts), and 0 where no finite fit was found.
    """

    means: Floats
    variances: Floats
    rank: Floats


def can_refit(family: Family) -> bool:
    return isinstance(family, Binomial | Poisson) and compiled() is not None


def sorted_table(designs: Floats, a: Bools, y: Floats, orders: Ints) -> Floats:
    """The patients in each of `orders`, so that a side of any cut is one stretch.

    `designs` is (2, patients, q). An order's rows are the design as observed, under treatment and
    under control, then y and the arm. The kernel reads a little beyond the last patient.
    """
    treated, control = designs[0].T, designs[1].T
    rows = np.vstack([np.where(a, treated, control), treated, control, y, a])
    table = np.zeros((len(orders), len(rows), orders.shape[1] + _PADDING))
    for own, order in zip(table, orders, strict=True):
        own[:, :-_PADDING] = rows.take(order, axis=1)
    return table


def refit_sides(table: Floats, family: Family, start: Floats | None, cuts: Ints) -> Refits:
    """Each row of `cuts` is the place of an order in the `sorted_table`, and a left size.

    Newton's method begins at `start`, which is (q,) or (cuts, sides, q).
    """
    kernel, (_, rows, width) = compiled(), table.shape
    assert kernel is not None
    q, out, work = rows // 3, np.zeros((len(cuts), 2, 6)), np.empty((5, width))
    start = np.full((len(cuts), 2, q), np.nan if start is None else start, np.float64)
    arrays = table, np.ascontiguousarray(cuts, np.int64), start, work, out
    sizes = width - _PADDING, q, len(cuts), isinstance(family, Binomial), STEPS
    kernel.refit_sides(*(v.ctypes.data for v in arrays), *sizes, CONVERGED, ALIASED)
    found = out.transpose(1, 2, 0)
    return Refits(found[:, :2], found[:, 2:5], found[:, 5])

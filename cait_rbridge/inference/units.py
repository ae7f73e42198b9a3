"""What was randomised in a node, and how to draw it again."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..estimators.base import Estimator

# Above this, random groups of one arm are re-randomised as if they had been clusters. The test
# keeps its level and nearly all of its power, and its cost stops growing with the node.
MAX_UNITS = 2000


@dataclass(frozen=True)
class Units:
    """A node's patients as the test sees them.

    `residuals` are centred within the arms. `unit` is each patient's unit, or None if each is
    their own. `arm` is each unit's arm (1 or 0) less the share of units that are treated.
    """

    residuals: Floats
    unit: Ints | None
    arm: Floats

    def redraw(self, draws: int, rng: np.random.Generator) -> Floats:
        """`arm` under new randomisations, (draws, units)."""
        arms = np.tile(self.arm, (draws, 1))
        return rng.permuted(arms, axis=1, out=arms)


def units_of(estimator: Estimator, rows: Ints) -> Units:
    a, e = estimator.trial.a[rows], estimator.residuals(rows)
    e = e - np.where(a, e[a].mean(), e[~a].mean())
    size = np.abs(e).max()
    # What a perfect fit leaves is rounding, not evidence.
    e = e / size if size**2 > estimator.floor(rows) else np.zeros(len(e))
    if len(rows) <= MAX_UNITS:
        return Units(e, None, a - a.mean())
    # The trial's rows are in random order, so runs of one arm are random groups.
    same = a == a[0]
    group = -(-len(rows) // MAX_UNITS)
    unit = np.where(same, same.cumsum() - 1, (~same).cumsum() - 1) // group
    unit[~same] += unit[same].max() + 1
    arm = np.bincount(unit, a) / np.bincount(unit)
    return Units(e, unit, arm - arm.mean())

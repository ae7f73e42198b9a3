"""What was randomised in a node, and how to draw it again."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Floats, Ints
from ..design.model import weigh
from ..design.units import Units, renumber
from ..estimators.base import Estimator

# Above this, random groups of one arm are re-randomised as if they had been clusters. The test
# keeps its level and nearly all of its power, and its cost stops growing with the node.
MAX_UNITS = 2000


@dataclass(frozen=True)
class Randomisation:
    """A node's patients as the test sees them.

    `residuals` have the strata's means and one common effect taken out. Contrasts are centred
    with the weights `mass` (None: equal). `unit` is each patient's unit (None: their own), and
    `arm` each unit's arm, 1 or 0, less the treated share of its stratum. `blocks` lists each
    stratum's units; with none, a draw gives each unit a random sign.
    """

    residuals: Floats
    mass: Floats | None
    unit: Ints | None
    arm: Floats
    blocks: tuple[Ints, ...]

    def redraw(self, draws: int, rng: np.random.Generator) -> Floats:
        """`arm` under new randomisations, (draws, units)."""
        if not self.blocks:
            return rng.choice([-1.0, 1.0], (draws, len(self.arm)))
        arms = np.tile(self.arm, (draws, 1))
        if len(self.blocks) == 1:
            return rng.permuted(arms, axis=1, out=arms)
        for block in self.blocks:
            arms[:, block] = rng.permuted(arms[:, block], axis=1)
        return arms


def _less_mean(values: np.ndarray, groups: Ints, weights: Floats | None = None) -> Floats:
    totals = np.bincount(groups, values if weights is None else values * weights)
    return values - (totals / np.bincount(groups, weights))[groups]


def randomisation_of(estimator: Estimator, rows: Ints) -> Randomisation:
    design, a = estimator.trial.design, estimator.trial.a[rows]
    strata = (
        np.zeros(len(rows), np.intp) if design.strata is None else renumber(design.strata[rows])
    )
    exposure = weigh(np.ones(len(rows)), design.exposure, rows)
    e, centred = (_less_mean(v, strata, exposure) for v in (estimator.residuals(rows), a))
    e -= centred * (exposure * centred @ e) / (exposure @ centred**2 + 1e-300)
    # What a perfect fit leaves is rounding, not evidence.
    e = e * exposure if np.abs(e).max() ** 2 > estimator.floor(rows) else np.zeros(len(e))
    e /= np.abs(e).max() or 1.0
    mass = None
    if design.weights is not None:
        share = a - _less_mean(a, strata)
        mass = exposure * share * (1 - share)
    unit, first, mixed = Units.of(a, None if design.cluster is None else design.cluster[rows])
    if mixed:  # each cluster then has its own contrast of the arms, whose sign is arbitrary
        unit = unit % MAX_UNITS
        return Randomisation(e * _less_mean(a, strata), mass, unit, np.ones(unit.max() + 1), ())
    if design.exposure is not None or design.cluster is not None:
        # If one arm's units were larger, what the model left of prognosis would pass for effect.
        size, cells = np.bincount(unit, exposure), renumber(2 * strata[first] + a[first])
        e *= ((size - _less_mean(size, strata[first])) / (size - _less_mean(size, cells)))[unit]
    if len(first) > MAX_UNITS:
        cells = 2 * strata[first] + (a[first] == a[0])
        first, groups = _runs(first, cells, -(-len(first) // MAX_UNITS))
        unit = groups[unit]
    blocks = tuple(np.flatnonzero(strata[first] == s) for s in range(strata.max() + 1))
    arm = _less_mean(a[first], strata[first])
    return Randomisation(e, mass, None if len(first) == len(rows) else unit, arm, blocks)


def _runs(first: Ints, cells: Ints, size: int) -> tuple[Ints, Ints]:
    """Group each cell's units in runs, which are random since the trial's rows are shuffled.

    Returns each group's first patient, and each unit's group.
    """
    order = np.argsort(cells, kind="stable")
    starts = (np.arange(len(order)) - np.searchsorted(cells[order], cells[order])) % size == 0
    groups = np.empty(len(order), dtype=np.intp)
    groups[order] = starts.cumsum() - 1
    return first[order[starts]], groups

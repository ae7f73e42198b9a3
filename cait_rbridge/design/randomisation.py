"""What was randomised in a node, and how to randomise it again."""

from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Floats, Ints
from ..base.constants import MAX_UNITS, UNEVEN_ALLOCATION
from ..base.numerics import divide
from ..kernel import compiled
from .units import Units, group_means, renumber


@dataclass(frozen=True)
class Randomisation:
    """A node's patients as the test sees them.

    A patient's score is their `residuals` times their unit's `arm`, which is 1 or 0 less the
    propensity. Contrasts are centred with the weights `mass`. `unit` is each patient's unit (None:
    their own). A re-randomisation permutes `arm` within `blocks`, or else tosses a coin for each
    unit with its `propensity`; with neither, it gives each unit a random sign.

    `residuals` and `arm` may have a first axis over comparisons. A unit's `arm` is 0 in those
    that it is not part of, and all of its values move together.
    """

    residuals: Floats
    mass: Floats
    unit: Ints | None
    arm: Floats
    blocks: Ints | None = None
    propensity: Floats | None = None

    def rerandomise(self, times: int, rng: np.random.Generator) -> Floats:
        """`arm` under new randomisations, (..., times, units)."""
        shape = times, self.arm.shape[-1]
        if self.propensity is not None:
            arms = (rng.random(shape) < self.propensity) - self.propensity
            return arms.reshape(*self.arm.shape[:-1], *shape)
        if self.blocks is None:
            return rng.choice([-1.0, 1.0], shape) * self.arm[..., None, :]
        sizes = np.bincount(self.blocks)
        if len(sizes) == 1 and self.arm.size == shape[1]:
            return shuffled(np.repeat(self.arm[..., None, :], times, axis=-2), rng)
        places = np.tile(np.arange(shape[1]), (times, 1))
        if len(sizes) == 1:
            return self.arm.take(shuffled(places, rng), axis=-1)
        by_block = np.argsort(self.blocks, kind="stable")
        for size in np.unique(sizes[sizes > 1]):
            members = by_block[sizes[self.blocks[by_block]] == size].reshape(-1, size)
            places[:, members] = shuffled(places.take(members, axis=1), rng)
        return self.arm.take(places, axis=-1)

    def within_arms(self) -> "Randomisation | None":
        """Resampling that keeps each arm's own variance, if an arm is well under half the trial.

        Re-randomising moves a small arm's large scores into the large arm, where they count for
        little. That makes the real arms look extreme when the effect merely varies at random.
        """
        if self.blocks is None and self.propensity is None:
            return None
        arm = np.atleast_2d(self.arm)
        if np.mean(arm[:, arm.any(axis=0)] ** 2 if arm.any() else 1.0) >= UNEVEN_ALLOCATION:
            return None
        ones = np.ones(self.arm.shape)
        if self.unit is not None:
            scores = self.residuals * self.arm[..., self.unit]
            return Randomisation(scores, self.mass, self.unit, ones)
        sides = renumber(
            np.where(arm.max(axis=0) > 0, 1 + arm.argmax(axis=0), -1 * arm.any(axis=0))
        )
        return replace(
            self, residuals=ones, arm=self.residuals * self.arm, blocks=sides, propensity=None
        )


def shuffled(values: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """`values`, permuted in place along its last axis."""
    kernel, n = compiled(), values.shape[-1]
    if kernel is None or values.itemsize != 8 or not values.flags.c_contiguous or n < 2:
        return rng.permuted(values, axis=-1, out=values)
    bits = rng.bit_generator.ctypes
    with rng.bit_generator.lock:
        kernel.shuffle_rows(values.ctypes.data, values.size // n, n, bits.next_uint32, bits.state)
    return values


def randomisation_of(
    score: Floats, mass: Floats, a: Ints, units: Units, strata: Ints, propensity: Floats | None
) -> Randomisation:
    """`a` is 0 for a control, and k for a patient in the treated arm of the kth comparison.

    Many units are grouped at random, which keeps the level and nearly all of the power.
    """
    score, (unit, first, mixed) = score / (np.abs(score).max() or 1.0), units
    if mixed:  # each cluster then has its own contrast of the arms, whose sign is arbitrary
        return _signs(score, mass, unit)
    propensity, count = None if propensity is None else propensity[first], score.size // len(a)
    if len(first) > MAX_UNITS:
        if propensity is not None:
            return _signs(score, mass, unit)
        cells = (count + 1) * strata[first] + count - renumber(a[first])
        first, groups = _runs(first, cells, -(-len(first) // MAX_UNITS))
        unit = groups[unit]
        if len(first) > 5 * MAX_UNITS:  # strata this many and this small are units themselves
            return _signs(score, mass, strata)
    if propensity is None:
        arm = np.array([_centred(a[first], k + 1, strata[first]) for k in range(count)])
    else:
        arm = (a[first] - propensity)[None]
    residuals = np.divide(
        score, arm[:, unit], out=np.zeros((count, len(a))), where=arm[:, unit] != 0
    )
    # A treated patient has one residual, which goes with them into whichever arm they are drawn.
    residuals = np.where(a > 0, residuals.sum(axis=0), residuals).reshape(score.shape)
    if count > 1 and strata.any():
        residuals = _about_strata(residuals, a, strata)
    own = None if len(first) == len(a) else unit
    return Randomisation(
        residuals, mass, own, arm.reshape(*score.shape[:-1], -1), strata[first], propensity
    )


def _about_strata(residuals: Floats, a: Ints, strata: Ints) -> Floats:
    """Centred on a stratum's mean in all arms, not in each comparison, so that arms can swap."""
    sums = np.array([np.bincount(strata, own * (a == 0)) for own in residuals])
    moved = residuals - divide(sums, np.bincount(strata, a == 0))[:, strata]
    moved = np.where(a > 0, moved[a - 1, np.arange(len(a))], moved)
    return moved - group_means(moved.mean(axis=0), strata)


def _centred(a: Ints, treated: int, strata: Ints) -> Floats:
    """1 or 0 less the arm's share, among it and the controls of a stratum. 0 in any other arm."""
    compared = (a == treated) | (a == 0)
    share = divide(np.bincount(strata, a == treated), np.bincount(strata, compared))
    return compared * ((a == treated) - share[strata])


def _signs(score: Floats, mass: Floats, unit: Ints) -> Randomisation:
    unit = unit % MAX_UNITS
    return Randomisation(score, mass, unit, np.ones((*score.shape[:-1], unit.max() + 1)))


def _runs(first: Ints, cells: Ints, size: int) -> tuple[Ints, Ints]:
    """Group each cell's units in even runs, which are random since the trial's rows are shuffled.

    Returns each group's first patient, and each unit's group.
    """
    order = np.argsort(cells, kind="stable")
    place = np.arange(len(order)) - np.searchsorted(cells[order], cells[order])
    members = np.bincount(cells)[cells[order]]
    runs = -(-members // size)
    starts = place * runs // members != (place - 1) * runs // members
    groups = np.empty(len(order), dtype=np.intp)
    groups[order] = starts.cumsum() - 1
    return first[order[starts]], groups

"""Each patient's evidence that their effect is not the node's: what the test and shrinkage use."""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Bools, Floats, Ints
from ..design.model import Design, weigh
from ..design.units import Units, group_means, renumber


class EffectScores(NamedTuple):
    """Over any part of a node, sum(`score`) / sum(`information`) is about its effect less the
    node's, on the model's scale (the log, for ratios). The scores add up to zero in the node.
    """

    score: Floats
    information: Floats


def strata_of(design: Design, rows: Ints) -> Ints:
    """The groups within which the arms are compared. Known chances leave only one."""
    if design.strata is None or design.chance is not None:
        return np.zeros(len(rows), np.intp)
    return renumber(design.strata[rows])


def chance_of(design: Design, rows: Ints, a: Bools, weights: Floats) -> Floats:
    """Each patient's chance of treatment: as given, or the treated share of the `weights`."""
    if design.chance is None or design.balance is None:
        return group_means(a, strata_of(design, rows), weights)
    chance = design.chance[rows]
    if design.exposure is None or a.all() or not a.any():
        return chance
    # The arm with the longer follow-up has more of the exposure than of the patients.
    exposed = weights * design.balance[rows]
    treated, control = (exposed @ arm / (exposed / design.exposure[rows] @ arm) for arm in (a, ~a))
    return chance * treated / (chance * treated + (1 - chance) * control)


def difference_scores(
    design: Design, rows: Ints, a: Bools, residuals: Floats, floor: float
) -> EffectScores:
    """Residual times centred arm, with the strata's means and one common effect taken out."""
    target = weigh(np.ones(len(rows)), design.target, rows)
    chance = chance_of(design, rows, a, target)
    centred = a - chance
    e = residuals - group_means(residuals, strata_of(design, rows), target)
    e -= centred * (target * centred @ e) / (target @ centred**2 + 1e-300)
    if np.abs(e).max() ** 2 <= floor:  # what a perfect fit leaves is rounding, not evidence
        e[:] = 0
    return EffectScores(target * centred * e, target * chance * (1 - chance))


def diluted(design: Design, a: Bools, effects: Floats) -> Floats:
    """What the whole trial's `difference_scores` show of each patient's effect, on average.

    Taking out a stratum's mean mixes its patients' effects. In a pair, both show their mean.
    """
    strata = strata_of(design, np.arange(len(a)))
    if not strata.any():
        return effects
    units = Units.of(a, design.cluster)
    unit, first, _ = Units.of(a, None) if units.mixed else units
    others = np.maximum(np.bincount(strata[first], minlength=strata.max() + 1)[strata] - 1, 1)
    own, shared = (group_means(effects, groups, design.target) for groups in (unit, strata))
    return effects - (own - shared) / others

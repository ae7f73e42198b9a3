"""How far each subgroup's true effect may lie from its estimate, given that it was searched for.

A subgroup's error is its parent's, plus its share of the error in the difference across the
split. That difference is shrunk by how likely it is that the effect is flat.
"""

from math import isfinite, sqrt
from typing import NamedTuple

import numpy as np
from scipy.special import expit, ndtri, stdtrit

from ..base.arrays import Bools, Floats, Ints
from ..design.model import Design, weigh
from ..design.units import group_means, renumber
from ..estimators.base import Estimator
from ..estimators.scores import EffectScores
from ..estimators.statistic import Estimate
from ..search.contrasts import Contrasts, contrasts_of
from ..search.plan import Plan
from ..tree.layout import Layout
from ..tree.model import Tree
from .intervals import Shift, freedom, has_fieller, on_scale, reach_of
from .mixture import Mixture
from .shapes import CUTS, ODDS, Shapes, error_of, log_weights

_ALLOWANCE = 1.05  # widens the intervals, since no prior fits every truth
_SPREAD = 0.5  # that no shape explains, where splits were not tested and may all be faint
# The interval must hold after a false split, so it doubts more than the estimate does. With its
# odds, the estimate would be pulled too far in where a yes/no covariate has a real effect.
_ODDS_OF_ESTIMATE = 2.5
_BEYOND_DOUBT = 5.0  # standard errors


class Reading(NamedTuple):
    """An effect (its log, for ratios), with a variance widened for its degrees of freedom."""

    centre: float
    variance: float

    @classmethod
    def of(cls, estimate: Estimate, scale: str, alpha: float) -> "Reading":
        centre, variance = on_scale(estimate, scale)
        if not (isfinite(centre) and variance > 0):
            return cls(np.nan, np.nan)
        widening = reach_of(estimate, alpha, scale) / ndtri(1 - alpha / 2)
        return cls(centre, variance * widening**2)


class Division(NamedTuple):
    """A set of patients in two sides. `error` is the standard error of their `difference`.

    `dispersion` turns the scores' information into their variance.
    """

    difference: float
    error: float
    variances: Floats
    covariance: float
    dispersion: float

    def side_error(self, side: int, parent: Mixture, known: float, across: Mixture) -> Mixture:
        """A side's error, from the `parent`'s (of plain variance `known`) and the difference's."""
        slope = (self.variances[side] - self.covariance) / self.error
        own = max(self.variances[side] - slope**2, 0.0)
        shared = parent.scaled(sqrt(own / known), about=parent.mean)
        return shared.plus(across.scaled(-slope if side else slope))


def shared_units(design: Design, rows: Ints) -> Ints | None:
    return None if design.units is None else renumber(design.units[rows])


class Patients:
    """A set of patients, with what it takes to compare its parts."""

    def __init__(self, estimator: Estimator, rows: Ints, whole: Reading) -> None:
        design = estimator.trial.design
        self.whole, self.scores = whole, estimator.scores(rows)
        self._units = shared_units(design, rows)
        self._loads = weigh(self.scores.information, design.sampling, rows)
        if self._units is not None:
            self._a, self._residuals = estimator.trial.a[rows], estimator.residuals(rows)
            self._weights = weigh(np.ones(len(rows)), design.weights, rows)

    def correlations(self, parts: Ints, count: int) -> Floats | None:
        """Of the errors of the parts' effects. None if they share no cluster or matched set."""
        if self._units is None:
            return None
        cell = renumber(2 * parts + self._a)
        share = np.where(self._a, 1, -1) * self._weights / np.bincount(cell, self._weights)[cell]
        terms = share * (self._residuals - group_means(self._residuals, cell, self._weights))
        sums = np.array([np.bincount(self._units, terms * (parts == k)) for k in range(count)])
        unit = sums / (np.linalg.norm(sums, axis=1, keepdims=True) + 1e-300)
        return unit @ unit.T

    def divide(self, first: Bools, sides: list[Reading]) -> Division | None:
        """The scores stand in for what a side's reading lacks. None if they cannot."""
        (score, information), masks = self.scores, np.array([first, ~first])
        mass, whole = masks @ information, self.whole
        if not mass.min() > 1e-9 * mass.sum() or not whole.variance > 0:
            return None
        offsets = masks @ score / mass
        terms = masks * (score - offsets[:, None] * information)
        if self._units is not None:
            terms = np.array([np.bincount(self._units, side) for side in terms])
        if not (total := (terms.sum(axis=0) ** 2).sum()) > 0:
            return None
        # The scores' variances, in the measure of the estimator's own.
        rough = (terms**2).sum(axis=1) / mass**2 * whole.variance * mass.sum() ** 2 / total
        centres, variances = np.array(sides).T
        centres = np.where(np.isnan(centres), whole.centre + offsets, centres)
        variances = np.where(np.isnan(variances), rough, variances)
        correlations = self.correlations(first.astype(np.intp), 2)
        correlation = 0.0 if correlations is None else np.clip(correlations[0, 1], -0.9, 0.9)
        # A search favours sides that are quiet by chance, so unless the difference is beyond
        # doubt, neither is taken to be quieter than the two together. Sides that share their
        # clusters share that chance too.
        expected = masks @ self._loads / mass**2
        floored = np.maximum(variances, expected * np.average(variances / expected, weights=mass))
        doubt = expit(2 * (_BEYOND_DOUBT - np.ptp(centres) / sqrt(floored.sum() + 1e-300)))
        variances = variances + doubt * (1 - abs(correlation)) * (floored - variances)
        if not variances.min() > 0:
            return None
        covariance = correlation * sqrt(variances.prod())
        variance = variances.sum() - 2 * covariance
        dispersion = variance * mass.prod() / mass.sum()
        return Division(centres[0] - centres[1], sqrt(variance), variances, covariance, dispersion)


def shift_of(likely: Mixture, wary: Mixture, estimate: Estimate, scale: str, alpha: float) -> Shift:
    """The best guess is the mean of one error, and the limits are quantiles of the other."""
    se = sqrt(max(on_scale(estimate, scale)[1], 0.0))
    # A mean within its own error of zero has a log that says nothing, so nothing can be shrunk.
    if not se > 0 or (se > 1 and has_fieller(estimate, scale)):
        return Shift(0.0, np.nan, np.nan)
    low, high = wary.quantiles(np.array([alpha / 2, 1 - alpha / 2])) / se
    return Shift(likely.mean / se, float(low), float(high))


def shrink_tree(
    estimator: Estimator, tree: Tree, estimates: dict[int, Estimate], plan: Plan
) -> dict[int, Shift]:
    """The shift of every node but the root."""
    trial, scale, alpha = estimator.trial, estimator.scale, plan.alpha
    readings = {k: Reading.of(estimate, scale, alpha) for k, estimate in estimates.items()}
    tested = plan.selection == "test"
    spread, priors = (0.0, (_ODDS_OF_ESTIMATE, ODDS)) if tested else (_SPREAD, (ODDS, ODDS))
    odds = [prior / len(tree.columns) for prior in priors]
    # Each node's error under each of the odds. It is plain until a division says otherwise.
    errors = {
        k: [Mixture.normal(0.0, np.nan_to_num(reading.variance))] * len(odds)
        for k, reading in readings.items()
    }
    for node, rows in tree.route(trial.x):
        if (split := node.split) is None:
            continue
        k, children = node.number, (2 * node.number, 2 * node.number + 1)
        values, patients = trial.x[rows, split.column], Patients(estimator, rows, readings[k])
        left, sides = split.goes_left(values), [readings[child] for child in children]
        division = patients.divide(left, sides)
        if division is None:
            continue
        layout = Layout(values[:, None], [tree.columns[split.column]])
        contrasts = contrasts_of(layout, np.arange(len(rows)), 0, plan.min_bucket, CUTS)
        across = _across(contrasts, patients.scores, left, division, odds, spread)
        for side, child in enumerate(children):
            errors[child] = [
                division.side_error(side, parent, readings[k].variance, error)
                for parent, error in zip(errors[k], across, strict=True)
            ]
    shifts, uneven = {}, trial.design.units is not None or trial.design.target is not None
    for k in sorted(errors.keys() - {1}):
        (likely, wary), allowance = errors[k], _ALLOWANCE
        if uneven and not np.isnan(readings[k].variance):
            # A search favours a variance that is low by chance, as one may be that rests on
            # a few clusters or heavy patients.
            allowance *= stdtrit(freedom(estimates[k]), 1 - alpha / 2) / ndtri(1 - alpha / 2)
        shifts[k] = shift_of(likely, wary.scaled(allowance, wary.mean), estimates[k], scale, alpha)
    return shifts


def _across(
    contrasts: Contrasts | None,
    scores: EffectScores,
    left: Bools,
    division: Division,
    odds: list[float],
    spread: float,
) -> list[Mixture]:
    """The error of the difference across a split, in its standard errors, under each prior."""
    if contrasts is None:
        contrasts = Contrasts(0, left.astype(np.intp), np.array([[0.0, 1.0]]), np.ones(1))
    shapes = Shapes.of(contrasts, scores, division.dispersion)
    r = shapes.correlations(left, scores.information)
    # The split's own part of each score is replaced by the difference that is reported.
    masks = np.array([left, ~left])
    fitted = (masks @ scores.score / (masks @ scores.information)) @ masks * scores.information
    seen = division.difference / division.error
    z = r * seen + shapes.project(scores.score - fitted) / sqrt(division.dispersion)
    weights = log_weights(z, shapes.log_prior)
    return [error_of(seen, z, r, weights + np.log(one), spread, shapes.misfit) for one in odds]

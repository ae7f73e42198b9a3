"""The model standardisation (MS) estimator: each set's own GLM, averaged under each arm.

The variance of a mean is G V G' + sum((h_i - mean)^2) / n^2, with h_i the predictions, G their
mean gradient and V the HC0 sandwich. A set falls back to the unadjusted estimator where an arm
has under 10 patients, there are under two patients a coefficient, or no finite fit is found.
"""

from typing import Self

import numpy as np

from ..base.arrays import Bools, Floats, Ints
from ..base.errors import InputError
from ..design.model import weigh
from ..trial.model import Trial
from .augmented import Augmented
from .base import Estimator, Influence
from .glm import fit_glms, mean_and_slope, times
from .linear_scan import scan_prefixes
from .statistic import Sides, Variance, split_statistic
from .terms import standardise

MIN_ARM = 10
MAX_COEFFICIENTS = 150
_MAX_FOR_MOMENTS = 40  # fourth moments grow with the fourth power of the coefficients


class Standardised(Estimator):
    """`designs` is (2, patients, q): the model matrix under treatment and under control."""

    def __init__(self, trial: Trial, variance: Variance, designs: Floats) -> None:
        super().__init__(trial, variance)
        if designs.shape[2] > MAX_COEFFICIENTS:
            raise InputError(
                f"The MS model has {designs.shape[2]} coefficients; the limit is "
                f"{MAX_COEFFICIENTS}. Name fewer terms in adjust, or use estimator 'da'."
            )
        self.designs = standardise(designs)
        self.family = trial.about.family
        self._offset = 0.0 if self.family == "gaussian" else self.centre
        self._unadjusted = Augmented(trial, variance)

    def take(self, trial: Trial, rows: Ints) -> Self:
        return type(self)(trial, self.variance, self.designs[:, rows])

    def fitted_share(self, units: int) -> float:
        return (self.designs.shape[2] - 2) / units

    def _node(self, rows: Ints) -> tuple[Floats, Floats, Floats]:
        """The designs under each arm, the observed design, and the model's response."""
        designs = self.designs[:, rows]
        z = np.where(self.trial.a[rows, None], designs[0], designs[1])
        return designs, z, self.y[rows] if self.family == "gaussian" else self.trial.y[rows]

    def _usable(self, n: Floats, rank: np.ndarray) -> Bools:
        return (n.min(axis=0) >= MIN_ARM) & (n.sum(axis=0) >= 2 * rank)

    def influence(self, rows: Ints, masks: Bools) -> Influence:
        designs, z, y = self._node(rows)
        a, weights = self.trial.a[rows], weigh(masks, self.trial.design.weights, rows)
        start = None
        if len(masks) > 4 and self.family != "gaussian":  # neighbouring sets have similar fits
            middle = fit_glms(z, y, weights[len(masks) // 2][None], self.family)
            start = middle.beta[0] if middle.found[0] else None
        fits = fit_glms(z, y, weights, self.family, start)
        fitted, slope = mean_and_slope(fits.beta @ designs.transpose(0, 2, 1), self.family)
        share = weigh(masks, self.trial.design.target, rows)
        share /= share.sum(axis=1, keepdims=True)
        means = np.einsum("asi,si->as", fitted, share)
        sandwich = times(fits.inverse, (slope * share) @ designs) @ z.T
        sandwich *= weights * (y - np.where(a, fitted[0], fitted[1]))
        spread = share * (fitted - means[:, :, None])
        means -= self._offset
        n = np.array([(masks & a).sum(axis=1), (masks & ~a).sum(axis=1)])
        plain = ~(fits.found & self._usable(n, fits.rank))
        if plain.any():
            means[:, plain], (sandwich[:, plain],) = self._unadjusted.influence(rows, masks[plain])
            spread[:, plain] = 0
        return Influence(means, (sandwich, spread))

    def residuals(self, rows: Ints) -> Floats:
        designs, z, y = self._node(rows)
        a = self.trial.a[rows]
        weights = weigh(np.ones((1, len(rows))), self.trial.design.weights, rows)
        with np.errstate(all="ignore"):
            fits = fit_glms(z, y, weights, self.family)
        if not (fits.found & self._usable(np.array([[a.sum()], [(~a).sum()]]), fits.rank))[0]:
            return y
        fitted, _ = mean_and_slope(designs @ fits.beta[0], self.family)
        return y - np.array([1 - a.mean(), a.mean()]) @ fitted

    def score_cuts(self, order: Ints, sizes: Ints, allowed: Bools) -> Floats:
        linear = self.family == "gaussian" and self.trial.design.is_plain
        if not linear or self.designs.shape[2] > _MAX_FOR_MOMENTS:
            return super().score_cuts(order, sizes, allowed)
        scores, floor = np.zeros(allowed.shape), self.floor(order[0])
        for rows, wanted, out in zip(order, allowed, scores, strict=True):
            if wanted.any():
                sides = self._linear_sides(rows, sizes[wanted])
                out[wanted] = split_statistic(sides, self.variance, floor)
        return scores

    def _linear_sides(self, rows: Ints, sizes: Ints) -> Sides:
        designs, z, y = self._node(rows)
        y = y - y.mean()
        targets = designs[:1] - designs[1:] if self.variance == "joint" else designs
        left = scan_prefixes(z, y, targets, sizes)
        right = scan_prefixes(z[::-1], y[::-1], targets[:, ::-1], len(rows) - sizes[::-1])
        sides = self._unadjusted.cut_sides(rows, sizes)
        for side, (means, variances, rank) in enumerate([left, [v[..., ::-1] for v in right]]):
            use = self._usable(sides.n[side], rank)
            sides.effect[side, use] = (means[0] - means[1:].sum(axis=0))[use]
            sides.parts[side][:, use] = 0
            sides.parts[side][: len(targets), use] = variances[:, use]
        return sides

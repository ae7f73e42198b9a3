"""Mixtures of normal distributions, in closed form, so that no result hangs on a random draw."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from ..base.arrays import Floats

_PARTS = 24
_HALVINGS = 40


class Mixture(NamedTuple):
    weights: Floats
    means: Floats
    variances: Floats

    @classmethod
    def normal(cls, mean: float, variance: float) -> "Mixture":
        return cls(np.ones(1), np.array([mean]), np.array([variance]))

    @property
    def mean(self) -> float:
        return float(self.weights @ self.means)

    def scaled(self, factor: float, about: float = 0.0) -> "Mixture":
        means = about + factor * (self.means - about)
        return Mixture(self.weights, means, factor**2 * self.variances)

    def plus(self, other: "Mixture") -> "Mixture":
        """The distribution of the sum of independent draws from both."""
        first, second = self._compact(), other._compact()
        return Mixture(
            np.outer(first.weights, second.weights).ravel(),
            np.add.outer(first.means, second.means).ravel(),
            np.add.outer(first.variances, second.variances).ravel(),
        )

    def quantiles(self, shares: Floats) -> Floats:
        weights, means, variances = self._compact()
        sd = np.sqrt(variances) + 1e-300
        low, high = (np.full(len(shares), v) for v in (min(means - 6 * sd), max(means + 6 * sd)))
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            below = ndtr((middle[:, None] - means) / sd) @ weights < shares
            low, high = np.where(below, middle, low), np.where(below, high, middle)
        return (low + high) / 2

    def _compact(self) -> "Mixture":
        """Parts with nearly the same mean merged, keeping their mean and variance."""
        weights, means, variances = (v[self.weights > 1e-9] for v in self)
        if len(weights) <= _PARTS:
            return Mixture(weights / weights.sum(), means, variances)
        centred = means - self.mean
        width = 2 * np.abs(centred).max() / _PARTS or 1.0
        part = np.unique(np.round(centred / width), return_inverse=True)[1]
        mass = np.bincount(part, weights)
        mean = np.bincount(part, weights * means) / mass
        spread = np.bincount(part, weights * (variances + (means - mean[part]) ** 2)) / mass
        return Mixture(mass / mass.sum(), mean, spread)

"""Augmented inverse probability weighting (AIPW): the paper's data-adaptive (DA) estimator.

With predictions m_l under arm l and residuals r = y - m_A, the paper's estimate in a set of n
patients, n_l of them in arm l, is

    mean_l = mean(m_l) + mean(r in arm l),

and patient i's influence on it is

    [A_i = l] (r_i - mean(r in arm l)) / n_l + (m_l,i - mean(m_l)) / n.

These are equations 3, 4 and 7 of the methods page. Sums of squares of those terms follow from a
few sums, so all cuts cost one cumulative sum.
With weights the means are weighted, and each cut is scored by itself.
"""

from collections.abc import Callable
from typing import Self

import numpy as np

from ..base.arrays import Bools, Floats, Ints
from ..base.choices import Variance
from ..base.wording import Sentence
from ..kernel import compiled
from ..nuisance.outcome_models import Predictions, with_strata
from ..trial.model import Trial
from .base import Estimator, Influence
from .criterion import CHUNK
from .statistic import Sides, split_statistic


class AIPW(Estimator):
    """With no outcome `model`, it compares the arms' plain means."""

    working_model = "{}"
    sentence = Sentence(
        "Each arm's mean was estimated by augmented inverse probability weighting (AIPW) with {}, "
        "and its variance from the influence function",
        ("Zhang et al. 2008",),
    )

    def __init__(self, trial: Trial, variance: Variance, model: Predictions | None = None) -> None:
        super().__init__(trial, variance)
        self.model = model
        self._treated = trial.a.astype(float)
        self._m: Floats | None = None
        self._r = self.y
        # The predictions whose spread adds to the variance in use: none, m1 - m0, or both.
        self._spread: Floats | None = None
        self._lift = 0.0
        if model is not None:
            self._m = np.ascontiguousarray(model.values.T, np.float64) - self.centre
            self._r = self.y - np.where(trial.a, self._m[0], self._m[1])
            gap = self._m[:1] - self._m[1:]
            if variance != "joint":
                self._spread = self._m
            elif np.ptp(gap) > 1e-12 * np.ptp(self._r):
                self._spread = gap
            else:
                self._lift = float(gap.mean())

    def take(self, trial: Trial, rows: Ints) -> Self:
        return type(self)(trial, self.variance, self.model and Predictions(self.model.values[rows]))

    def fitted_share(self, units: int) -> float:
        if self.model is None or self.model.edf <= 2:
            return 0.0
        clusters = self.trial.design.clusters_of(np.arange(len(self.trial)))
        return (self.model.edf - 2) / (int(clusters.max()) + 1)

    def influence(self, rows: Ints, masks: Bools) -> Influence:
        design, a, r = self.trial.design, self.trial.a[rows], self._r[rows]
        share = np.array([masks & a, masks & ~a]) * design.weights_of(rows)
        share /= share.sum(axis=2, keepdims=True)
        means = share @ r
        terms = share * (r - means[:, :, None])
        if design.cluster is None and (self._m is None or design.weights is not None):
            # With equal weights this puts n - 1 in s^2. Clusters get their own correction.
            terms /= np.sqrt(1 - share)
            if self._m is not None:  # the paper's formula has n there
                terms *= np.sqrt(1 - 1 / np.count_nonzero(share, axis=2, keepdims=True))
        if self._m is None:
            return Influence(means, (terms,))
        share = masks * design.target_of(rows)
        share /= share.sum(axis=1, keepdims=True)
        m = self._m[:, rows]
        mean_m = m @ share.T
        return Influence(means + mean_m, (terms + share * (m[:, None] - mean_m[:, :, None]),))

    def residuals(self, rows: Ints) -> Floats:
        if self._m is None:
            return self.y[rows]
        # Each arm's prediction weighted by the other's share leaves the least variance.
        share = self._treated[rows].mean()
        return self.y[rows] - np.array([1 - share, share]) @ self._m[:, rows]

    def effect(self, rows: Ints) -> float:
        if self.trial.design.weights is not None:
            return super().effect(rows)
        a, r = self._treated.take(rows), self._r.take(rows)
        n1, treated = a.sum(), a @ r
        if n1 in (0, len(rows)):
            return np.nan
        effect = treated / n1 - (r.sum() - treated) / (len(rows) - n1) + self._lift
        if self._m is not None and self._spread is not None:
            effect += (self._m[0].take(rows) - self._m[1].take(rows)).sum() / len(rows)
        return float(effect)

    def score_cuts(self, order: Ints, sizes: Ints, allowed: Bools) -> Floats:
        if not self.trial.design.is_plain:
            return super().score_cuts(order, sizes, allowed)
        if self.variance == "joint" and (kernel := compiled()):
            return self._compiled(kernel.scan_cuts, order, sizes)
        # A stretch at a time, so that the sums are used while they are still in cache.
        step, first, last = max(CHUNK // (4 * len(order)), 256), sizes[0] - 1, sizes[-1]
        floor, origin = self.floor(order[0]), self._origin(order[0])
        if last <= step:
            sums = self._features(order, origin).cumsum(axis=2)
            sides = self._sides(sums[:, :, first:last], sums[:, :, -1:])
            return split_statistic(sides, self.variance, floor)
        total = sum(
            self._features(order[:1, start : start + CHUNK], origin).sum(axis=2, keepdims=True)
            for start in range(0, order.shape[1], CHUNK)
        )
        carried: Floats = np.zeros((1, 1))
        scores = np.empty(order.shape)
        for start in range(0, last, step):
            sums = self._features(order[:, start : start + step], origin)
            sums[:, :, 0] += carried
            carried = sums.cumsum(axis=2, out=sums)[:, :, -1]
            sides = self._sides(sums, np.asarray(total))
            scores[:, start : start + step] = split_statistic(sides, self.variance, floor)
        return scores[:, first:last]

    def _compiled(self, scan: Callable[..., None], order: Ints, sizes: Ints) -> Floats:
        order, scores = np.ascontiguousarray(order, np.int64), np.empty((len(order), len(sizes)))
        r, g = np.ascontiguousarray(self._r, np.float64), self._spread
        cuts = order.ctypes.data, *order.shape, int(sizes[0]), len(sizes)
        patients = self._treated.ctypes.data, r.ctypes.data, None if g is None else g.ctypes.data
        scan(*cuts, *patients, self._m is not None, self.floor(order[0]), scores.ctypes.data)
        return scores

    def cut_sides(self, order: Ints, sizes: Ints) -> Sides:
        """Both sides when the first `sizes` of each row of `order` go left."""
        sums = self._features(order, self._origin(order[0])).cumsum(axis=2)
        return self._sides(sums[:, :, sizes - 1], sums[:, :, -1:])

    def score_subsets(self, rows: Ints, groups: Ints, left: Bools) -> Floats:
        if not self.trial.design.is_plain:
            return super().score_subsets(rows, groups, left)
        features = self._features(rows[None], self._origin(rows))[:, 0]
        sums = np.array([np.bincount(groups, f, left.shape[1]) for f in features])
        sides = self._sides(sums @ left.T, sums.sum(axis=1, keepdims=True))
        return split_statistic(sides, self.variance, self.floor(rows))

    def _origin(self, rows: Ints) -> tuple[float, Floats | float]:
        """Values of r and g near their means in a node. Sums about them keep their digits."""
        r, few = self._r.take(rows), rows[:1000]
        g = 0.0 if self._spread is None else self._spread.take(few, axis=1).sum(axis=1)
        return float(r.sum()) / len(r), np.reshape(g / len(few), (-1, 1, 1))

    def _features(self, order: Ints, origin: tuple[float, Floats | float]) -> Floats:
        """What is summed, (features, columns, patients), in pairs of treated and control.

        The pairs are 1, r and r^2 and, with g the spread, g and r g; then g^2 over both arms
        and, if each arm has its own g, g over both arms.
        """
        extra = 0 if self._spread is None else 2 + 3 * len(self._spread)
        f = np.empty((6 + extra, *order.shape))
        r = self._r.take(order, mode="clip")
        r -= origin[0]
        self._treated.take(order, out=f[0], mode="clip")
        np.subtract(1.0, f[0], out=f[1])
        np.multiply(f[0:2], r, out=f[2:4])
        np.multiply(f[2:4], r, out=f[4:6])
        if self._spread is not None:
            g = self._spread.take(order, axis=1, mode="clip")
            g -= origin[1]
            np.multiply(f[0:2], g, out=f[6:8])
            np.multiply(f[2:4], g, out=f[8:10])
            np.square(g, out=f[10 : 10 + len(g)])
            if len(g) == 2:
                f[12:14] = g
        return f

    def _sides(self, left: Floats, total: Floats) -> Sides:
        """The sides from the features' sums. Both effects may be off by one constant."""
        s = np.empty((2, *left.shape))
        s[0] = left
        np.subtract(total, s[0], out=s[1])
        n, sum_r, parts = s[:, 0:2], s[:, 2:4], s[:, 4:6]
        with np.errstate(all="ignore"):
            per = 1 / n
            mean = sum_r * per
            effect = mean[:, 0] - mean[:, 1]
            parts -= np.multiply(sum_r, mean, out=sum_r)
            parts *= per
            if self._m is None:
                parts /= np.subtract(n, 1, out=per)
            else:
                parts *= per
            if self._spread is None:
                return Sides(effect, parts, n)
            share = 1 / (n[:, :1] + n[:, 1:])
            cross = s[:, 8:10]
            cross -= np.multiply(mean, s[:, 6:8], out=mean)
            cross *= per
            joint = len(self._spread) == 1
            mean_g = (s[:, 6:7] + s[:, 7:8] if joint else s[:, 12:14]) * share
            spread = s[:, 10 : 10 + len(self._spread)] * share
            spread -= mean_g * mean_g
            spread += 2 * (cross[:, :1] - cross[:, 1:] if joint else cross)
            spread *= share
            parts[:, : len(self._spread)] += spread
            effect += mean_g[:, 0] if joint else mean_g[:, 0] - mean_g[:, 1]
        return Sides(effect, parts, n)


class Unadjusted(AIPW):
    """It allows for the design, whose strata are then its outcome model, and for no covariate."""

    working_model = ""
    sentence = Sentence("Each arm's mean was estimated without adjustment for the covariates")

    @classmethod
    def of(cls, trial: Trial) -> Self:
        return cls(trial, "joint", with_strata(trial, None))

"""What all estimators share: from each patient's influence to variances and split statistics."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from ..base.arrays import Bools, Floats, Ints
from ..design.model import weigh
from ..trial.model import Trial
from .freedom import variances
from .scores import EffectScores, difference_scores, diluted
from .statistic import Estimate, Sides, Variance, split_statistic

# Cells of a (sets, patients) array worked on at once; small enough to stay in cache.
CHUNK = 2**15
MIN_CLUSTERS = 5  # of each arm on each side of a split; fewer give no usable variance


class Influence(NamedTuple):
    """Arm means (2, sets) of many sets of patients, and each patient's term in their error.

    Each block is (2, sets, patients). A mean's variance is the sum of its squared terms over
    all blocks.
    """

    means: Floats
    blocks: tuple[Floats, ...]


class Estimator(ABC):
    """A node estimator bound to one trial. `rows` always index that trial.

    A subclass needs only `influence`, `residuals` and `take`. It may override the `score_*`
    methods with faster ways to the same numbers.
    """

    scale = "difference"  # that of `scores` and of the split statistic

    def __init__(self, trial: Trial, variance: Variance) -> None:
        self.trial, self.variance = trial, variance
        self.centre = float(np.mean(trial.y))
        self.y = trial.y - self.centre  # so that an outcome near 1e9 keeps its digits

    @abstractmethod
    def influence(self, rows: Ints, masks: Bools) -> Influence:
        """Estimate on the centred outcome for each row of `masks` (sets, len(rows))."""

    @abstractmethod
    def residuals(self, rows: Ints) -> Floats:
        """The outcome less a prediction that does not depend on the patient's own arm."""

    @abstractmethod
    def take(self, trial: Trial, rows: Ints) -> Self:
        """The estimator for `trial`, which holds these rows, with the same outcome model."""

    def scores(self, rows: Ints) -> EffectScores:
        a, design = self.trial.a[rows], self.trial.design
        return difference_scores(design, rows, a, self.residuals(rows), self.floor(rows))

    def seen_in_scores(self, effects: Floats) -> Floats:
        """The mean of score / information, up to a constant, if the patients had these effects."""
        return diluted(self.trial.design, self.trial.a, effects)

    def effect(self, rows: Ints) -> float:
        return self.estimate(rows).effect

    def estimate(self, rows: Ints) -> Estimate:
        """The estimate for one set. What an empty or one-patient arm cannot give is NaN."""
        n1 = int(self.trial.a[rows].sum())
        n0 = len(rows) - n1
        if min(n1, n0) == 0:
            return Estimate(n1, n0, np.nan, np.nan, np.nan, np.nan, np.nan, n1, n0)
        means, terms, units = self._terms(rows, np.ones((1, len(rows)), dtype=bool))
        mean1, mean0 = (means[:, 0] + self.centre).tolist()
        spread, df = (np.nan, np.nan, np.nan), np.nan
        if units.min() > 1:
            spread, df = variances(self.trial.design, rows, self.trial.a[rows], terms[:, 0])
        u1, u0 = int(units[0, 0]), int(units[1, 0])
        events = np.nan, np.nan
        if (counts := self.trial.events) is not None:
            treated = float(counts[rows] @ self.trial.a[rows])
            events = treated, float(counts[rows].sum()) - treated
        inflation = 1 / (1 - min(self.fitted_share(u1 + u0), 0.5))
        return Estimate(n1, n0, mean1, mean0, *spread, u1, u0, *events, inflation, df)

    def fitted_share(self, units: int) -> float:
        """Adjustment coefficients per independent unit, in a set with that many units."""
        return 0.0

    def score_masks(self, rows: Ints, left: Bools, min_units: int = 2) -> Floats:
        """The split statistic for each row of `left` (splits, len(rows)).

        It is 0 where an arm has under `min_units` independent units on either side.
        """
        means, terms, units = zip(*(self._terms(rows, m) for m in (left, ~left)), strict=True)
        with np.errstate(invalid="ignore"):
            if self.variance == "joint":
                terms = tuple(side[:1] - side[1:] for side in terms)
                if self.trial.design.cluster is not None:  # a cluster may lie on both sides
                    terms = (terms[0] - terms[1],)
        parts = np.array([np.einsum("asi,asi->as", side, side) for side in terms])
        sides = Sides(np.array([side[0] - side[1] for side in means]), parts, np.array(units))
        statistic = split_statistic(sides, self.variance, self.floor(rows))
        return np.where(sides.n.min(axis=(0, 1)) >= min_units, statistic, 0.0)

    def score_cuts(self, order: Ints, sizes: Ints, allowed: Bools) -> Floats:
        """The statistic when the first `sizes` of each row of `order` go left.

        `order` is (columns, patients) and `sizes` is a run of whole numbers. The result is
        (columns, sizes), and means nothing where `allowed` is false.
        """
        scores = np.zeros(allowed.shape)
        position = np.arange(order.shape[1])
        for rows, wanted, out in zip(order, allowed, scores, strict=True):
            out[wanted] = self._in_chunks(rows, sizes[wanted, None], position.__lt__)
        return scores

    def score_contenders(self, order: Ints, sizes: Ints, allowed: Bools) -> Floats:
        """`score_cuts`, but it may give 0 to a cut that is not the best of them all."""
        return self.score_cuts(order, sizes, allowed)

    def score_subsets(self, rows: Ints, groups: Ints, left: Bools) -> Floats:
        """The statistic when the groups in each row of `left` (splits, groups) go left."""
        return self._in_chunks(rows, left, lambda subsets: subsets[:, groups])

    @property
    def fewest_units(self) -> int:
        """Of each arm, on each side of a split."""
        return 2 if self.trial.design.cluster is None else MIN_CLUSTERS

    def floor(self, rows: Ints) -> float:
        """A variance too small to be anything but rounding in this node."""
        y = self.y.take(rows)
        low, high = float(y.min()), float(y.max())
        return 1e-12 * (high - low) ** 2 / len(rows) + 1e-20 * max(low**2, high**2) + 1e-300

    def _in_chunks(
        self, rows: Ints, splits: np.ndarray, to_masks: Callable[[np.ndarray], Bools]
    ) -> Floats:
        step = max(CHUNK // len(rows), 4)
        chunks = (splits[start : start + step] for start in range(0, len(splits), step))
        least = self.fewest_units
        return np.concatenate([[], *(self.score_masks(rows, to_masks(c), least) for c in chunks)])

    def _terms(self, rows: Ints, masks: Bools) -> tuple[Floats, Floats, Floats]:
        """Means (2, sets), independent terms (2, sets, any), and units an arm (2, sets)."""
        design = self.trial.design
        if design.cluster is None:
            used = masks.any(axis=0)
            rows, masks = rows[used], masks[:, used]
        a = self.trial.a[rows]
        in_arm = np.stack([masks & a, masks & ~a])
        units = in_arm.sum(axis=2).astype(float)
        if not len(rows):
            return units * np.nan, units[:, :, None] * np.nan, units
        with np.errstate(all="ignore"):
            means, blocks = self.influence(rows, masks)
            if design.cluster is None:
                return means, np.concatenate(blocks, axis=2), units
            cluster = np.unique(design.cluster[rows], return_inverse=True)[1]
            members = sparse.csc_array((np.ones(len(rows)), cluster, np.arange(len(rows) + 1)))

            def by_cluster(terms: Floats) -> Floats:
                return (members @ terms.reshape(-1, len(rows)).T).T.reshape(2, len(masks), -1)

            # A cluster pulls its arm's mean towards itself by its share (Bell and McCaffrey).
            weight = by_cluster(weigh(in_arm, design.weights, rows))
            shrinkage = np.sqrt(1 - weight / weight.sum(axis=2, keepdims=True))
            terms = np.concatenate([by_cluster(block) / shrinkage for block in blocks], axis=2)
        return means, terms, (weight > 0).sum(axis=2).astype(float)

"""Find each covariate's best split in a node: over all cuts, or over subsets of its levels.

Patients without a value go with the side that has more of those with one (left, on a tie),
and count there in the statistic.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from ..base.arrays import Bools, Floats, Ints
from ..estimators.base import CHUNK, Estimator
from ..tree.layout import Layout, midpoint
from ..tree.model import Split

MAX_LEVELS_FOR_ALL_SUBSETS = 10
_TIE = 1 - 1e-9  # statistics this close are equal but for rounding, and the first one wins

Proposal = tuple[Split, int]  # a split, and how many patients it sends left


@cache
def all_subsets(levels: int) -> Bools:
    """Every split of `levels` levels in two, as rows that say which go with the first."""
    return (2 * np.arange(2 ** (levels - 1) - 1)[:, None] + 1) >> np.arange(levels) & 1 > 0


def with_gaps(subsets: Bools, present: Ints, counts: Ints) -> Bools:
    """Subsets of the `present` levels as subsets of all codes, the last of which is missing."""
    left = np.zeros((len(subsets), len(counts)), dtype=bool)
    left[:, present] = subsets
    left[:, -1] = 2 * (left @ counts) >= counts[:-1].sum()
    return left


@dataclass(frozen=True)
class Search:
    """The search over one trial.

    With `max_cuts`, that many cuts are tried at even ranks, then as many again around the best
    one, until its neighbours have been tried.
    """

    estimator: Estimator
    layout: Layout
    min_bucket: int
    min_arm: int
    max_cuts: int | None = None

    def best_splits(self, rows: Ints, columns: list[int]) -> list[Proposal]:
        """The best allowed split of each of these columns that has one."""
        kinds = self.layout.columns
        sortable = np.array([j for j in columns if kinds[j].kind != "nominal"], dtype=np.intp)
        step = max(CHUNK // len(rows), 1)
        found = []
        for start in range(0, len(sortable), step):
            found += self._best_cuts(rows, sortable[start : start + step])
        for j in columns:
            if kinds[j].kind == "nominal":
                found += self._best_subset(rows, j)
        return found

    def first_split(self, rows: Ints, columns: list[int]) -> list[Proposal]:
        """The best split of the first of these columns that has one."""
        return next(filter(None, (self.best_splits(rows, [j]) for j in columns)), [])

    def scan(self, rows: Ints, columns: Ints) -> tuple[Floats, Floats]:
        """The statistic at every cut (0 where none is allowed), and the sorted values.

        Both are (columns, patients). Entry i is the cut after the first i + 1 sorted values.
        """
        order, x = self.layout.sort(rows, columns)
        m = len(rows)
        between = np.zeros(x.shape, dtype=bool)
        np.less(x[:, :-1], x[:, 1:], out=between[:, :-1])
        scores = np.zeros(x.shape)
        for k in np.isnan(x[:, -1]).nonzero()[0]:
            # Cuts with most values below them take the gaps along: score those with gaps first.
            gaps = int(np.isnan(x[k]).sum())
            upper = between[k] & (2 * np.arange(1, m + 1) >= m - gaps)
            between[k] &= ~upper
            rolled = np.zeros((1, m))
            self._score(np.roll(order[k], gaps)[None], np.roll(upper, gaps)[None], rolled)
            scores[k] = np.roll(rolled[0], -gaps)
        self._score(order, between, scores)
        return scores, x

    def _score(self, order: Ints, between: Bools, out: Floats) -> None:
        m, least = order.shape[1], self.min_bucket
        span = slice(least - 1, m - least)
        sizes = np.arange(least, m - least + 1)
        allowed, a = between[:, span].copy(), self.estimator.trial.a
        # Where the smallest sides have enough of both arms, all sides do.
        ends = a.take(np.concatenate([order[:, :least], order[:, -least:]])).sum(axis=1)
        if ends.min() < self.min_arm or ends.max() > least - self.min_arm:
            treated = a.take(order).cumsum(axis=1, dtype=np.int32)
            allowed &= self._arms_suffice(treated[:, span], sizes, treated[0, -1], m)
        while allowed.any():
            tried = allowed if self.max_cuts is None else self._grid(allowed, self.max_cuts)
            np.copyto(out[:, span], self.estimator.score_cuts(order, sizes, tried), where=tried)
            if self.max_cuts is None:
                break
            # Go on with the untried cuts between the best so far and its tried neighbours.
            allowed &= ~tried
            for untried, scores in zip(allowed, out[:, span], strict=True):
                scored, best = np.flatnonzero(scores), scores.argmax()
                untried[: scored[scored < best].max(initial=0)] = False
                untried[scored[scored > best].min(initial=m) if len(scored) else 0 :] = False

    @staticmethod
    def _grid(allowed: Bools, most: int) -> Bools:
        """At most `most` of each row's allowed cuts, evenly spaced."""
        grid = np.zeros(allowed.shape, dtype=bool)
        for wanted, row in zip(allowed, grid, strict=True):
            if len(cuts := np.flatnonzero(wanted)):
                row[cuts[((np.arange(most) + 0.5) * len(cuts) / most).astype(int)]] = True
        return grid

    def _arms_suffice(self, treated: np.ndarray, sizes: np.ndarray, total: int, m: int) -> Bools:
        """Whether both sides keep `min_arm` of each arm, given the treated among the left."""
        least = self.min_arm
        low = np.maximum(least, sizes - (m - total - least))
        high = np.minimum(total - least, sizes - least)
        return (treated >= low) & (treated <= high)

    def _best_cuts(self, rows: Ints, columns: Ints) -> list[Proposal]:
        scores, x = self.scan(rows, columns)
        best = (scores >= _TIE * scores.max(axis=1, keepdims=True)).argmax(axis=1)
        found = []
        for k, (j, i) in enumerate(zip(columns.tolist(), best.tolist(), strict=True)):
            if (goodness := scores.item(k, i)) > 0:
                gaps = int(np.isnan(x[k]).sum()) if self.layout.n_missing[j] else 0
                missing_left = 2 * (i + 1) >= len(rows) - gaps
                low, high = x.item(k, i), x.item(k, i + 1)
                split = Split(j, goodness, midpoint(low, high), None, missing_left, gap=high - low)
                found.append((split, i + 1 + gaps * missing_left))
        return found

    def _best_subset(self, rows: Ints, j: int) -> list[Proposal]:
        codes, counts, present = self.layout.level_counts(rows, j)
        if len(present) < 2:
            return []
        if len(present) <= MAX_LEVELS_FOR_ALL_SUBSETS:
            subsets = all_subsets(len(present))
        else:
            effects = np.bincount(codes, self._effect_scores(rows))[present] / counts[present]
            rank = np.argsort(np.argsort(effects, kind="stable"))
            subsets = rank < np.arange(1, len(present))[:, None]
            subsets = subsets == subsets[:, :1]
        left = with_gaps(subsets, present, counts)
        sizes, m = left @ counts, len(rows)
        treated = np.bincount(codes[self.estimator.trial.a[rows]], minlength=len(counts))
        allowed = self._arms_suffice(left @ treated, sizes, treated.sum(), m)
        allowed &= np.minimum(sizes, m - sizes) >= self.min_bucket
        if not allowed.any():
            return []
        scores = self.estimator.score_subsets(rows, codes, left[allowed])
        i = int(np.argmax(scores >= _TIE * scores.max()))
        chosen = np.flatnonzero(left[allowed][i, :-1])
        split = self.layout.level_split(j, float(scores[i]), chosen, counts[:-1])
        return [(split, int(sizes[allowed][i]))]

    def _effect_scores(self, rows: Ints) -> Floats:
        """Numbers whose mean in a level estimates its effect less the node's, even with one arm."""
        a, e = self.estimator.trial.a[rows], self.estimator.residuals(rows)
        return np.where(a, (e - e[a].mean()) / a.mean(), (e[~a].mean() - e) / (1 - a.mean()))

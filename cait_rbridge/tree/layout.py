"""Covariates sorted once, so that any node's rows come in any column's order cheaply."""

from collections.abc import Sequence

import numpy as np

from ..base.arrays import Floats, Ints
from .column import Column
from .model import Split


class Layout:
    """The coded matrix `x` (rows by columns) with each column's ranks. Missing values sort last."""

    def __init__(self, x: Floats, columns: Sequence[Column]) -> None:
        self.columns = tuple(columns)
        self.values = np.ascontiguousarray(x.T)
        p, n = self.values.shape
        self.n_missing = np.array([np.isnan(values).sum() for values in self.values], dtype=np.intp)
        self._order, self.ranks = np.empty((p, n), np.int32), np.empty((p, n), np.int32)
        for j in range(p):
            self._order[j] = order = np.argsort(self.values[j])
            self.ranks[j, order] = np.arange(n)

    def sort(self, rows: Ints, columns: Ints) -> tuple[Ints, Floats]:
        """The rows, and their values, in the order of each column. Both are (columns, rows)."""
        start = columns[:, None] * self.values.shape[1]
        ranks = self.ranks.take(start + rows, mode="clip")  # no bounds to check, so faster
        ranks.sort(axis=1)
        order = self._order.take(ranks + start, mode="clip").astype(np.intp)
        return order, self.values.take(order + start, mode="clip")

    def level_counts(self, rows: Ints, column: int) -> tuple[Ints, Ints, Ints]:
        """A factor's codes (the last is missing), the rows of each, and the levels that occur.

        Those come by label, so that no result depends on how a file ordered the levels.
        """
        labels = self.columns[column].levels
        codes = np.nan_to_num(self.values[column, rows], nan=len(labels)).astype(np.intp)
        counts = np.bincount(codes, minlength=len(labels) + 1)
        present = sorted(np.flatnonzero(counts[:-1]).tolist(), key=lambda k: labels[k].casefold())
        return codes, counts, np.array(present, dtype=np.intp)

    def level_split(
        self,
        column: int,
        goodness: float,
        left: Ints,
        counts: Ints,
        missing_left: bool | None = None,
    ) -> Split:
        """The split that sends the levels `left` left, given the node's rows of each level.

        Levels that the node lacks go with the larger side, and by default so do missing values.
        """
        larger = bool(2 * counts[left].sum() >= counts.sum())
        levels = np.union1d(left, np.flatnonzero(counts == 0)) if larger else np.sort(left)
        missing_left = larger if missing_left is None else missing_left
        return Split(column, goodness, None, tuple(levels.tolist()), missing_left)


def midpoint(low: float, high: float) -> float:
    """A cut c with low < c <= high, even between neighbouring floats."""
    middle = low / 2 + high / 2
    return middle if middle > low else high

"""A tree with all that rpart knows of it: weights, vectors, surrogates and a table of costs."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from math import nan
from typing import NamedTuple, Self

import numpy as np

from ..base.arrays import Floats, Ints
from ..base.errors import InputError
from .model import Control, Node, Split, Tree

LEFT, NEITHER, RIGHT = -1, 0, 1


class Surrogate(NamedTuple):
    """A split that stands in for a node's own. Its goodness is the share that it sends alike."""

    split: Split
    adjusted: float  # that share, counted from what the larger side alone would get
    rows: int  # how many it placed
    absent: tuple[int, ...] = ()  # levels of which it knows nothing


class Detail(NamedTuple):
    """More about one node. `counts` and `absent` are by column, for its own and competing splits.

    They give the rows that were scored, and the levels that count as missing since the node
    lacks them. `rest` is where a row goes that no split places. With NEITHER it stays.
    """

    weight: float
    values: tuple[float, ...]
    complexity: float  # the cp at which it loses its split
    counts: dict[int, int]
    absent: dict[int, tuple[int, ...]]
    surrogates: tuple[Surrogate, ...]
    rest: int


class Cost(NamedTuple):
    """A row of rpart's `cptable`. The errors are shares of the root's deviance."""

    cp: float
    splits: int
    error: float
    xerror: float = nan
    xstd: float = nan


class Rows(NamedTuple):
    """The rows that a tree grew on, and the node at which each ended."""

    x: Floats
    y: Floats
    weights: Floats
    nodes: Ints


@dataclass(frozen=True, kw_only=True)
class DetailedTree(Tree):
    """`details` are by node number. `costs` lists the subtrees, from the root to the whole."""

    control: Control
    details: dict[int, Detail] = field(hash=False)
    costs: tuple[Cost, ...] = ()
    rows: Rows | None = field(default=None, compare=False, repr=False)

    @property
    def has_surrogates(self) -> bool:
        return self.control.max_surrogate > 0

    def route(self, x: Floats) -> Iterator[tuple[Node, Ints]]:
        waiting = {1: np.arange(len(x))}
        for node in self.nodes:
            rows = waiting.pop(node.number)
            if node.split is not None:
                sides = self._sides(node.split, self.details[node.number], x, rows)
                waiting[2 * node.number] = rows[sides == LEFT]
                waiting[2 * node.number + 1] = rows[sides == RIGHT]
            yield node, rows

    @staticmethod
    def _sides(split: Split, detail: Detail, x: Floats, rows: Ints) -> Ints:
        sides = np.full(len(rows), detail.rest)
        questions = [(split, detail.absent.get(split.column, ()))]
        questions += [(surrogate.split, surrogate.absent) for surrogate in detail.surrogates]
        for question, absent in reversed(questions):  # the first that knows has the last word
            values = x[rows, question.column]
            known = ~np.isnan(values) & ~np.isin(values, absent)
            sides[known] = np.where(question.goes_left(values[known]), LEFT, RIGHT)
        return sides

    def predict_vector(self, x: Floats) -> Floats:
        """All the values of the node at which each row of the coded matrix `x` ends."""
        values = np.empty((len(x), len(self.details[1].values)))
        for node, rows in self.route(x):
            values[rows] = self.details[node.number].values
        return values

    def importance(self) -> dict[str, float]:
        """Each column's goodness over its splits, and as a surrogate. The largest comes first."""
        totals: dict[str, float] = {}
        for number, split in self.splits.items():
            shares = [(s.split.column, s.adjusted) for s in self.details[number].surrogates]
            for j, share in [(split.column, 1.0), *shares]:
                name = self.columns[j].name
                totals[name] = totals.get(name, 0.0) + share * split.goodness
        return dict(sorted(totals.items(), key=lambda item: -item[1]))

    def prune(self, internal: Collection[int]) -> Self:
        """The subtree in which only these nodes keep their splits. It has no `costs`."""
        small, rows = super().prune(internal), self.rows
        details = {node.number: self.details[node.number] for node in small.nodes}
        if rows is not None:
            nodes = rows.nodes
            while (lost := ~np.isin(nodes, list(details))).any():
                nodes = np.where(lost, nodes // 2, nodes)
            rows = rows._replace(nodes=nodes)
        return replace(small, details=details, costs=(), rows=rows)

    def prune_at(self, cp: float) -> Self:
        """The subtree that R's `prune` gives."""
        if not self.costs:
            raise InputError("This tree has no costs. They need a deviance, and end with prune.")
        larger = [cost for cost in self.costs if cost.cp > cp]
        if len(larger) == len(self.costs):
            return self
        small = self.prune([k for k in self.splits if self.details[k].complexity > cp])
        return replace(small, costs=(*larger, self.costs[len(larger)]._replace(cp=cp)))

"""The immutable tree. Node k has children 2k and 2k + 1, and pruning never renumbers."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Integral
from typing import NamedTuple, Self

import numpy as np

from ..base.arrays import Bools, Floats, Ints
from ..base.errors import InputError
from .column import Column

MAX_DEPTH = 30  # rpart's node numbers are 32-bit integers


@dataclass(frozen=True)
class Control:
    """rpart's limits on growth, and on the other splits that it keeps for each node."""

    min_bucket: int
    min_split: int
    max_depth: int = MAX_DEPTH
    cp: float = 0.0
    max_compete: int = 0
    max_surrogate: int = 0

    def __post_init__(self) -> None:
        for name in ("min_bucket", "min_split", "max_depth", "max_compete", "max_surrogate"):
            value, least = getattr(self, name), int(name.startswith("min"))
            if not isinstance(value, Integral) or not least <= int(value) < 2**31:
                raise InputError(f"{name} must be a whole number from {least} up, not {value!r}.")
        if self.max_depth > MAX_DEPTH:
            raise InputError(f"max_depth is {self.max_depth}, but rpart stops at {MAX_DEPTH}.")
        if not self.cp >= 0:
            raise InputError(f"cp must be at least 0, not {self.cp!r}.")

    def may_split(self, rows: int, number: int) -> bool:
        enough = rows >= self.min_split and rows >= 2 * self.min_bucket
        return enough and depth_of(number) < self.max_depth


class Split(NamedTuple):
    """One question about one column.

    A numeric or ordered column has a `cut`, and values below it go left unless `below_left`
    is false; `gap` is the distance between the values on either side. A nominal column has
    `levels`, the codes that go left. An infinite cut, or all the levels, leave only the missing
    values to go right.
    """

    column: int
    goodness: float
    cut: float | None = None
    levels: tuple[int, ...] | None = None
    missing_left: bool = True
    below_left: bool = True
    gap: float = 0.0

    @property
    def cut_text(self) -> str:
        """The cut in few digits, yet enough to divide the patients as the cut itself does."""
        assert self.cut is not None
        roundings = (float(f"{self.cut:.{digits}g}") for digits in range(3, 18))
        short = next(r for r in roundings if abs(r - self.cut) <= self.gap / 25)
        return repr(short).removesuffix(".0")

    def asks_if_missing(self, column: Column) -> bool:
        if self.cut is None:
            return len(self.levels or ()) == len(column.levels)
        return self.cut == np.inf

    def goes_left(self, values: Floats) -> Bools:
        if self.cut is None:
            left = np.isin(values, self.levels or ())
        else:
            left = (values < self.cut) == self.below_left
        return np.where(np.isnan(values), self.missing_left, left)


class Node(NamedTuple):
    number: int
    n: int
    value: float
    deviance: float
    split: Split | None = None


def depth_of(number: int) -> int:
    return number.bit_length() - 1


@dataclass(frozen=True)
class Tree:
    """Nodes in rpart's order (each parent, its left branch, its right), and their columns.

    `competitors` are the splits that came next, best first, each with its node's number.
    """

    nodes: tuple[Node, ...]
    columns: tuple[Column, ...]
    competitors: tuple[tuple[int, Split], ...] = ()

    @cached_property
    def _position(self) -> dict[int, int]:
        return {node.number: position for position, node in enumerate(self.nodes)}

    def __getitem__(self, number: int) -> Node:
        return self.nodes[self._position[number]]

    @property
    def splits(self) -> dict[int, Split]:
        """Each internal node's split, by node number."""
        return {node.number: node.split for node in self.nodes if node.split is not None}

    @property
    def leaves(self) -> tuple[int, ...]:
        """The leaves' numbers, from left to right."""
        return tuple(node.number for node in self.nodes if node.split is None)

    @property
    def has_surrogates(self) -> bool:
        """Whether other columns, and not `missing_left`, say where a missing value goes."""
        return False

    def prune(self, internal: Collection[int]) -> Self:
        """The subtree in which only these nodes keep their splits."""
        internal, reached, nodes = set(internal), {1}, []
        for node in self.nodes:
            if node.number not in reached:
                continue
            if node.number in internal and node.split is not None:
                reached.update((2 * node.number, 2 * node.number + 1))
                nodes.append(node)
            else:
                nodes.append(node._replace(split=None))
        competitors = tuple(pair for pair in self.competitors if 2 * pair[0] in reached)
        return replace(self, nodes=tuple(nodes), competitors=competitors)

    def route(self, x: Floats) -> Iterator[tuple[Node, Ints]]:
        """Each node with the rows of the coded matrix `x` that reach it."""
        waiting: dict[int, Ints] = {1: np.arange(len(x))}
        for node in self.nodes:
            rows = waiting.pop(node.number)
            if node.split is not None:
                left = node.split.goes_left(x[rows, node.split.column])
                waiting[2 * node.number], waiting[2 * node.number + 1] = rows[left], rows[~left]
            yield node, rows

    def apply(self, x: Floats) -> Ints:
        """The leaf of each row of the coded matrix `x`."""
        leaves = np.empty(len(x), dtype=np.int64)
        for node, rows in self.route(x):
            leaves[rows] = node.number  # a row may end above the leaves, as in rpart
        return leaves

    def predict(self, x: Floats) -> Floats:
        """The leaf's value for each row of the coded matrix `x`."""
        values = np.empty(len(x))
        for node, rows in self.route(x):
            values[rows] = node.value
        return values

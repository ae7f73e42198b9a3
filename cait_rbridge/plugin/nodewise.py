"""An rpart method that scores all of a node's columns in one call, which is the fast way."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from ..base.arrays import Floats, Ints
from ..base.errors import CaitError, InputError
from ..bridge.grow import Answer, run_rpart
from ..tree.layout import Layout
from ..tree.model import Control, Node, Split, Tree, depth_of

# Goodness this close to the best is a tie, which goes to the earlier column.
TIE = 1e-9


class Visit(NamedTuple):
    """What a method found in one node.

    `proposals` has at most one split a column, each with the number of rows that it sends
    left. With no `deviance`, one that falls at every split is used, so rpart undoes none.
    """

    value: float
    proposals: Iterable[tuple[Split, int]] = ()
    deviance: float | None = None


Visitor = Callable[[Ints, int, bool], Visit]


def grow_nodewise(layout: Layout, visitor: Visitor, control: Control) -> Tree:
    """Let rpart grow a tree.

    `visitor(rows, number, may_split)` is called once a node, parents first. rpart picks among
    the proposals, divides the rows and decides where to stop.
    """
    if not layout.values.size:
        raise InputError("A tree needs at least one row and one column.")
    method = _Method(layout, visitor, control)
    grown = run_rpart(method.columns, method.level_counts, method.visit, control)
    nodes = []
    fields = (grown[key].astype(np.int64).tolist() for key in ("number", "n", "visit", "column"))
    for number, n, visit, column in zip(*fields, strict=True):
        node, proposals = method.visits[visit]
        if (node.number, node.n) != (number, n):
            raise CaitError(f"rpart and its method disagree about node {number}.")
        nodes.append(node if column < 0 else node._replace(split=proposals[column]))
    return Tree(tuple(nodes), layout.columns)


class _Method:
    """Translates between a visitor and the protocol of `r_scripts/grow.R`.

    rpart never sees a missing value, as it would leave that row behind. A numeric column with
    gaps goes to it twice, gaps last and gaps first, and a factor's gaps become one more level.
    """

    def __init__(self, layout: Layout, visitor: Visitor, control: Control) -> None:
        self.visitor, self.control = visitor, control
        self.visits: list[tuple[Node, dict[int, Split]]] = []
        self.columns: list[Floats] = []
        self.level_counts: list[int] = []
        self._slots: list[tuple[int, int]] = []  # rpart's column with gaps last, with gaps first
        self._codes: dict[int, tuple[int, int]] = {}  # a factor's first code, and its gaps' code
        n = layout.values.shape[1]
        for j, column in enumerate(layout.columns):
            first = len(self.columns)
            if column.kind == "nominal":
                start, levels = sum(self.level_counts) + 1, len(column.levels)
                self._codes[j] = start, start + levels
                self.columns.append(np.nan_to_num(layout.values[j], nan=levels) + start)
                self.level_counts.append(levels + 1)
            else:
                for shift in sorted({0, int(layout.n_missing[j])}):
                    self.columns.append(
                        (layout.ranks[j] + shift) % n + float(len(self.columns) * n)
                    )
                    self.level_counts.append(0)
            self._slots.append((first, len(self.columns) - 1))
        self._last_node = np.zeros(n, dtype=np.int64)
        self._seen = {0}

    def _number(self, rows: Ints) -> int:
        """rpart does not name the node, but it visits a parent, then left, then right."""
        number = 2 * int(self._last_node[rows[0]])
        number += number in self._seen
        self._seen.add(number)
        self._last_node[rows] = number
        return number

    def visit(self, rows: Ints, answer: Answer) -> None:
        n, control = len(rows), self.control
        number = self._number(rows)
        may_split = (
            n >= max(control.min_split, 2 * control.min_bucket)
            and depth_of(number) < control.max_depth
        )
        value, offered, deviance = self.visitor(rows, number, may_split)
        deviance = float(n) ** 2 if deviance is None else deviance
        answer.deviance[0], answer.value[0], answer.visit[0] = deviance, value, len(self.visits)
        allowed = [
            (split, n_left)
            for split, n_left in (offered if may_split else ())
            if split.goodness > 0 and min(n_left, n - n_left) >= control.min_bucket
        ]
        best = max((split.goodness for split, _ in allowed), default=0.0)
        proposals = {}
        for split, n_left in allowed:
            slot = self._slots[split.column][split.missing_left == split.below_left]
            proposals[slot] = split
            # Relative to the node's best, since rpart ignores what is tiny beside the root's.
            share = split.goodness / best
            answer.goodness[slot] = 1.0 if share > 1 - TIE else share
            if split.levels is None:
                answer.below[slot] = n_left if split.below_left else n_left - n
            else:
                start, gap = self._codes[split.column]
                codes = [start + level for level in split.levels]
                if split.missing_left:
                    codes.append(gap)
                answer.left[np.array(codes) - 1] = 1  # R counts codes from 1
        self.visits.append((Node(number, n, value, deviance), proposals))

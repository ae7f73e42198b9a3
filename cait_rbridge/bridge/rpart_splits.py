"""The rows of an rpart object's `splits`: each node's own, its competitors, its surrogates."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from ..tree.column import Column
from ..tree.detailed import DetailedTree
from ..tree.model import Split, Tree


class Question(NamedTuple):
    """One row. With `on_gaps` it is a cut of is.na(x), which is a term of its own."""

    node: int
    role: Literal["primary", "competitor", "surrogate"]
    split: Split
    rows: int
    on_gaps: bool = False
    absent: tuple[int, ...] = ()
    adjusted: float = 0.0


def questions_of(tree: Tree) -> list[Question]:
    details = tree.details if isinstance(tree, DetailedTree) else {}
    competitors: dict[int, list[Split]] = {}
    for k, split in tree.competitors:
        competitors.setdefault(k, []).append(split)
    found = []
    for k, own in tree.splits.items():
        counts, absent = (details[k].counts, details[k].absent) if details else ({}, {})
        for rank, split in enumerate([own, *competitors.get(k, ())]):
            j = split.column
            rest = (
                counts.get(j, tree[k].n),
                split.asks_if_missing(tree.columns[j]),
                absent.get(j, ()),
            )
            found.append(Question(k, "competitor" if rank else "primary", split, *rest))
        if tree.has_surrogates:
            found += [
                Question(k, "surrogate", s.split, s.rows, False, s.absent, s.adjusted)
                for s in details[k].surrogates
            ]
        else:  # rpart has no other way to send missing values to a chosen side
            gaps = Split(own.column, 0.0, below_left=not own.missing_left)
            found.append(Question(k, "surrogate", gaps, 0, True))
    return found


def split_table(
    tree: Tree,
    questions: Sequence[Question],
    used: list[int],
    flagged: list[int],
    deviance: Mapping[int, float],
) -> dict[str, Any] | None:
    """The questions as columns. The terms are the `used` columns, then is.na of the `flagged`."""
    table: dict[str, Any] = {}
    sides, splits = [], tree.splits
    for node, role, split, count, on_gaps, absent, adjusted in questions:
        j, own = split.column, splits[node]
        row: dict[str, Any] = {"node": node, "role": role, "count": float(count), "adj": adjusted}
        row["term"] = 1 + (len(used) + flagged.index(j) if on_gaps else used.index(j))
        row["gain"] = float(own.goodness if role == "primary" else own.goodness * adjusted)
        # As in the anova method, from which `prune` works out the importance again.
        scale = 1.0 if role == "surrogate" else deviance[node]
        row["improve"] = split.goodness / scale if scale > 0 else 0.0
        row["ncat"], row["index"] = -1.0 if split.below_left else 1.0, 0.5 if on_gaps else split.cut
        if not on_gaps and tree.columns[j].kind != "numeric":
            codes = np.arange(len(levels_of(tree.columns[j])), dtype=float)
            sides.append(np.where(np.isin(codes, absent), 2, 3 - 2 * split.goes_left(codes)))
            row["ncat"], row["index"] = float(len(codes)), float(len(sides))
        for name, value in row.items():
            table.setdefault(name, []).append(value)
    if sides:
        width = max(map(len, sides))
        table["sides"] = np.array(
            [np.pad(s, (0, width - len(s)), constant_values=2) for s in sides]
        )
    return table or None


def levels_of(column: Column) -> tuple[str, ...]:
    # rpart takes a factor with one level for a number.
    if len(column.levels) == 1:
        return (*column.levels, f"not {column.levels[0]}")
    return column.levels

"""Read competing splits, surrogates and costs out of rpart's account of a tree."""

from dataclasses import replace
from itertools import islice
from math import floor, isfinite

import numpy as np

from ..base.arrays import Floats, Ints
from ..tree.detailed import LEFT, NEITHER, RIGHT, Cost, Detail, DetailedTree, Surrogate
from ..tree.layout import midpoint
from ..tree.model import Split, Tree
from .method import Method


def with_details(
    tree: Tree, method: Method, grown: dict[str, np.ndarray], weights: Floats
) -> DetailedTree:
    """The tree, which places rows as rpart does in its cross-validation."""
    layout, as_is = method.layout, method.control.max_surrogate > 0
    listed = iter(grown["splits"].reshape(-1, 6).tolist())
    sides = grown["sides"].reshape(-1, max(sum(method.level_counts), 1))
    details, competitors = {}, list[tuple[int, Split]]()
    for i, node in enumerate(tree.nodes):
        _, proposals, values, rows = method.visits[int(grown["visit"][i])]
        assert rows is not None
        detail = Detail(
            float(weights[rows].sum()), values, float(grown["complexity"][i]), {}, {}, (), NEITHER
        )
        if node.split is not None:
            slots = [int(row[0]) for row in islice(listed, 1 + int(grown["competitors"][i]))]
            competitors += [(node.number, proposals[slot]) for slot in slots[1:]]
            for j in (proposals[slot].column for slot in slots):
                x = layout.values[j, rows]
                detail.counts[j] = int((~np.isnan(x) & (weights[rows] > 0)).sum())
                if as_is and j in method.codes:
                    every = np.arange(len(tree.columns[j].levels))
                    detail.absent[j] = tuple(np.setdiff1d(every, x).tolist())
            found = islice(listed, int(grown["surrogates"][i]))
            x = layout.values[node.split.column, rows]
            votes = weights[rows] * np.where(node.split.goes_left(x), 1, -1)
            left = votes[~np.isnan(x)].sum() > 0 if as_is else node.split.missing_left
            detail = detail._replace(
                surrogates=tuple(_surrogate(method, rows, row, sides) for row in found),
                rest=LEFT if left else RIGHT,
            )
        details[node.number] = detail
    costs = [Cost(cp, int(k), error) for cp, k, error in grown["costs"].reshape(-1, 3).tolist()]
    return DetailedTree(
        tree.nodes,
        tree.columns,
        tuple(competitors),
        control=method.control,
        details=details,
        costs=tuple(costs) if method.has_deviance and tree[1].deviance > 0 else (),
    )


def _surrogate(method: Method, rows: Ints, row: list[float], sides: np.ndarray) -> Surrogate:
    slot, count, direction, agreement, index, adjusted = row
    j = int(slot)
    if j in method.codes:
        start, end = method.codes[j]
        own = sides[int(index) - 1, start - 1 : end - 1]
        left, absent = (tuple(np.flatnonzero(own == side).tolist()) for side in (LEFT, NEITHER))
        return Surrogate(Split(j, agreement, None, left), adjusted, int(count), absent)
    # rpart cut between two ranks.
    ranks, x = method.columns[j][rows], method.layout.values[j, rows]
    low, high = float(x[ranks < index].max()), float(x[ranks > index].min())
    split = Split(j, agreement, midpoint(low, high), None, True, direction == LEFT, high - low)
    return Surrogate(split, adjusted, int(count))


def as_predicted(tree: DetailedTree) -> DetailedTree:
    """A tree with surrogates as rpart's `predict` reads it, which differs in two ways.

    A row that no split places goes to the child with more rows, not more weight, and stays if
    there is none. An ordered level that lies on a cut goes with those below it.
    """

    def moved(split: Split) -> Split:
        if tree.columns[split.column].kind != "ordered" or not isfinite(split.cut or 0):
            return split
        return split._replace(cut=floor(split.cut or 0) + 0.5)

    nodes, details = [], dict(tree.details)
    for node in tree.nodes:
        k = node.number
        if node.split is not None:
            rest = int(np.sign(tree[2 * k + 1].n - tree[2 * k].n))
            surrogates = tuple(s._replace(split=moved(s.split)) for s in details[k].surrogates)
            details[k] = details[k]._replace(rest=rest, surrogates=surrogates)
            node = node._replace(split=moved(node.split)._replace(missing_left=rest != RIGHT))
        nodes.append(node)
    competitors = tuple((k, moved(split)) for k, split in tree.competitors)
    return replace(tree, nodes=tuple(nodes), competitors=competitors, details=details)

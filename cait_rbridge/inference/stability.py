"""How often each covariate and each split comes back in trees grown on resamples."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..base.arrays import Floats
from ..tree.model import Split, Tree

ALIKE = 0.9  # two splits are the same if they divide this share of the patients alike
_ROWS = 5000  # enough to measure that share


class Recurrence(NamedTuple):
    """The shares of resamples that split on a covariate first, and at all; its topmost cuts."""

    first: float
    used: float
    cuts: tuple[float, ...]


def summarise(
    tree: Tree, resampled: Sequence[Tree], x: Floats
) -> tuple[tuple[Recurrence, ...], dict[int, float]]:
    """Each covariate's recurrence, and the share of resamples in which each split returns."""
    splits = [[split for _, split in sorted(other.splits.items())] for other in resampled]
    covariates = []
    for j in range(len(tree.columns)):
        topmost = [next((s for s in found if s.column == j), None) for found in splits]
        first = np.mean([bool(found) and found[0].column == j for found in splits])
        cuts = sorted(s.cut for s in topmost if s and s.cut is not None and s.cut < np.inf)
        used = np.mean([split is not None for split in topmost])
        covariates.append(Recurrence(float(first), float(used), tuple(cuts)))
    returns = {}
    for node, rows in tree.route(x):
        if (split := node.split) is not None:
            values = x[rows[:_ROWS], split.column]
            hits = [any(_alike(split, other, values) for other in found) for found in splits]
            returns[node.number] = float(np.mean(hits))
    return tuple(covariates), returns


def _alike(split: Split, other: Split, values: Floats) -> bool:
    if other.column != split.column:
        return False
    same = np.mean(split.goes_left(values) == other.goes_left(values))
    return bool(same >= ALIKE or (split.cut is None and 1 - same >= ALIKE))

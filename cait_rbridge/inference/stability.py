"""How often each covariate and each split comes back in trees grown on resamples."""

from collections import Counter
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
    tree: Tree, resampled: Sequence[dict[int, Split]], x: Floats
) -> tuple[tuple[Recurrence, ...], dict[int, float]]:
    """Each covariate's recurrence, and the share of resamples in which each split returns."""
    splits = [[split for _, split in sorted(other.items())] for other in resampled]
    first = Counter(found[0].column for found in splits if found)
    topmost: list[list[Split]] = [[] for _ in tree.columns]
    for found in splits:
        for j, highest in {split.column: split for split in reversed(found)}.items():
            topmost[j].append(highest)
    covariates = []
    for j, own in enumerate(topmost):
        cuts = sorted(s.cut for s in own if s.cut is not None and s.cut < np.inf)
        covariates.append(Recurrence(first[j] / len(splits), len(own) / len(splits), tuple(cuts)))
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

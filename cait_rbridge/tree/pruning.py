"""Weakest-link pruning on split complexity (LeBlanc and Crowley 1993)."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import nan
from typing import NamedTuple

from .model import Tree


class Candidate(NamedTuple):
    """A subtree: its internal nodes, and the branch mean whose removal led to it."""

    threshold: float
    internal: tuple[int, ...]


class Step(NamedTuple):
    """One candidate tree. `removed` are the splits that it has and the next one lacks."""

    threshold: float
    removed: tuple[int, ...]
    score: float


@dataclass(frozen=True)
class Path:
    """The candidate trees, largest first, and the position of the chosen one."""

    steps: tuple[Step, ...] = ()
    chosen: int = 0

    @classmethod
    def of(
        cls, candidates: Sequence[Candidate], chosen: int, scores: Sequence[float] | None = None
    ) -> "Path":
        internal = [candidate.internal for candidate in candidates] + [()]
        removed = [tuple(sorted(set(this) - set(after))) for this, after in pairwise(internal)]
        thresholds = (candidate.threshold for candidate in candidates)
        return cls(tuple(map(Step, thresholds, removed, scores or [nan] * len(removed))), chosen)


def weakest_link(tree: Tree) -> list[Candidate]:
    """The nested subtrees, from the whole tree to its root.

    Each step removes the branch whose splits have the smallest mean goodness.
    """
    total = {number: split.goodness for number, split in sorted(tree.splits.items())}
    count = dict.fromkeys(total, 1)

    def tally(number: int) -> None:
        children = [child for child in (2 * number, 2 * number + 1) if child in total]
        total[number] = goodness[number] + sum(total[child] for child in children)
        count[number] = 1 + sum(count[child] for child in children)
        mean[number] = total[number] / count[number]

    goodness, mean = dict(total), dict(total)
    for number in reversed(goodness):
        tally(number)
    path = [Candidate(0.0, tuple(total))]
    while total:
        weakest = min(mean, key=mean.__getitem__)
        threshold, branch = mean[weakest], [weakest]
        while branch:
            number = branch.pop()
            if number in total:
                del total[number], mean[number]
                branch += [2 * number, 2 * number + 1]
        while weakest := weakest // 2:
            tally(weakest)
        path.append(Candidate(threshold, tuple(total)))
    return path

"""All that a fitted model knows, as plain data. It holds no patient rows and no R object."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from .data.trial import About
from .estimators.base import Estimator
from .estimators.statistic import Estimate
from .tree.model import Tree
from .tree.pruning import Candidate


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
        return cls(tuple(map(Step, thresholds, removed, scores or [np.nan] * len(removed))), chosen)


@dataclass(frozen=True)
class Result:
    """`tree` is the final tree, with each node's size and effect as in `estimates`."""

    method: str
    about: About
    settings: dict[str, Any]
    tree: Tree
    estimates: dict[int, Estimate]
    path: Path = Path()
    forest: str | None = None
    versions: dict[str, str] = field(default_factory=dict)


def estimate_nodes(tree: Tree, estimator: Estimator) -> tuple[Tree, dict[int, Estimate]]:
    """Every node's estimate from all of the estimator's patients, and the tree that shows them."""
    estimates = {
        node.number: estimator.estimate(rows) for node, rows in tree.route(estimator.trial.x)
    }
    nodes = []
    for node in tree.nodes:
        estimate = estimates[node.number]
        n = estimate.n_treated + estimate.n_control
        nodes.append(node._replace(n=n, value=estimate.effect, deviance=float(n) ** 2))
    return replace(tree, nodes=tuple(nodes)), estimates

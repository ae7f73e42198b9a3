"""All that a fitted model knows, as plain data. It holds no patient rows and no R object."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, Literal, NamedTuple

import numpy as np

from .arrays import Floats, Ints
from .data.survival import KaplanMeier
from .data.trial import About, Trial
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


class Ranked(NamedTuple):
    """A covariate, with its p-value adjusted for all the others."""

    column: int
    p_value: float


class Recurrence(NamedTuple):
    """The shares of resamples that split on a covariate first, and at all; its topmost cuts."""

    first: float
    used: float
    cuts: tuple[float, ...]


class Curves(NamedTuple):
    """A node's Kaplan-Meier curves on an even grid, so that they give away no patient's time."""

    times: tuple[float, ...]
    treated: tuple[float, ...]
    control: tuple[float, ...]


@dataclass(frozen=True)
class Calibration:
    """What repeating the search showed. `returns` is by internal node."""

    critical: float
    resamples: int
    covariates: tuple[Recurrence, ...]
    returns: dict[int, float]


@dataclass(frozen=True)
class Result:
    """`tree` is the final tree, with each node's size and effect as in `estimates`.

    `tests` ranks the covariates in each tested node. `intervals` says how they treat the search:
    they ignore it, repeat it (`calibration`, made on first need), or use other patients than the
    `n_grown` that it saw.
    """

    method: str
    about: About
    settings: dict[str, Any]
    tree: Tree
    estimates: dict[int, Estimate]
    path: Path = Path()
    forest: str | None = None
    versions: dict[str, str] = field(default_factory=dict)
    tests: dict[int, tuple[Ranked, ...]] = field(default_factory=dict)
    intervals: Literal["plain", "search", "honest"] = "plain"
    calibration: Calibration | None = None
    n_grown: int = 0
    curves: dict[int, Curves] = field(default_factory=dict)

    @property
    def n(self) -> int:
        """All the patients analysed."""
        return self.tree[1].n + self.n_grown * (self.intervals == "honest")

    def p_value(self, node: int = 1) -> float | None:
        """For "the effect is the same throughout this node", if that was tested."""
        return min((test.p_value for test in self.tests.get(node, ())), default=None)


def estimate_nodes(
    tree: Tree, estimator: Estimator, x: Floats | None = None
) -> tuple[Tree, dict[int, Estimate]]:
    """Every node's estimate from all of the estimator's patients, and the tree that shows them.

    `x` is those patients coded for this tree, if their trial codes them otherwise.
    """
    routes = tree.route(estimator.trial.x if x is None else x)
    estimates = {node.number: estimator.estimate(rows) for node, rows in routes}
    nodes = []
    for node in tree.nodes:
        estimate = estimates[node.number]
        n = estimate.n_treated + estimate.n_control
        nodes.append(node._replace(n=n, value=estimate.effect, deviance=float(n) ** 2))
    return replace(tree, nodes=tuple(nodes)), estimates


def survival_curves(tree: Tree, trial: Trial, points: int = 201) -> dict[int, Curves]:
    """The curves of the root and of each leaf, or none if the outcome is no survival time."""
    time, event, weights = trial.design.time, trial.design.event, trial.design.weights
    if time is None or event is None or trial.about.horizon is None:
        return {}
    grid = np.linspace(0, trial.about.horizon, points)

    def curve(rows: Ints) -> tuple[float, ...]:
        fit = KaplanMeier.of(time[rows], event[rows], None if weights is None else weights[rows])
        return (1.0, *fit.at(grid[1:]).tolist())

    return {
        node.number: Curves(
            tuple(grid.tolist()), curve(rows[trial.a[rows]]), curve(rows[~trial.a[rows]])
        )
        for node, rows in tree.route(trial.x)
        if node.split is None or node.number == 1
    }

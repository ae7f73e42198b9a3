"""What a result keeps of each node's patients."""

from dataclasses import replace

import numpy as np

from ..base.arrays import Floats, Ints
from ..design.survival import KaplanMeier
from ..estimators.base import Estimator
from ..estimators.reported import reported_estimate
from ..estimators.statistic import Estimate
from ..tree.model import Tree
from ..trial.model import Trial
from .result import Curves


def estimate_nodes(
    tree: Tree, estimator: Estimator, x: Floats | None = None
) -> tuple[Tree, dict[int, Estimate]]:
    """Every node's estimate from all of the estimator's patients, and the tree that shows them.

    `x` is those patients coded for this tree, if their trial codes them otherwise.
    """
    routes = tree.route(estimator.trial.x if x is None else x)
    estimates = {node.number: reported_estimate(estimator, rows) for node, rows in routes}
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

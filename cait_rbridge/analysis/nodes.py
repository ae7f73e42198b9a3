"""What a result keeps of each node's patients."""

from dataclasses import replace

import numpy as np

from ..base.arrays import Bools, Floats, Ints
from ..design.cox import period_ends
from ..design.survival import event_free
from ..estimators.base import Estimator
from ..estimators.reported import reported_estimate
from ..estimators.statistic import Estimate
from ..inference.intervals import from_scale, on_scale
from ..tree.model import Tree
from ..trial.model import Trial
from .result import Curves


def estimate_nodes(
    tree: Tree, estimator: Estimator, x: Floats | None = None, scale: str | None = None
) -> tuple[Tree, dict[int, Estimate]]:
    """Every node's estimate from all of the estimator's patients, and the tree that shows them.

    `x` is those patients coded for this tree, if their trial codes them otherwise. A node's value
    is on `scale`, by default the estimator's.
    """
    routes = tree.route(estimator.trial.x if x is None else x)
    estimates = {node.number: reported_estimate(estimator, rows) for node, rows in routes}
    if (dropped := estimator.trial.dropped) is not None:
        for node, rows in tree.route(dropped.x):
            estimates[node.number] = with_dropped(estimates[node.number], dropped.a[rows])
    nodes, scale = [], scale or estimator.scale
    for node in tree.nodes:
        estimate = estimates[node.number]
        n = estimate.n_treated + estimate.n_control
        value = from_scale(on_scale(estimate, scale)[0], scale)
        nodes.append(node._replace(n=n, value=value, deviance=float(n) ** 2))
    return replace(tree, nodes=tuple(nodes)), estimates


def with_dropped(estimate: Estimate, a: Bools) -> Estimate:
    """Count as lost these patients too, who were left out for want of an outcome."""
    return estimate._replace(
        lost_treated=estimate.lost_treated + int(a.sum()),
        lost_control=estimate.lost_control + int((~a).sum()),
    )


def survival_curves(tree: Tree, trial: Trial, points: int = 201) -> dict[int, Curves]:
    """The curves of the root and of each leaf, or none if the outcome is no survival time."""
    time, event = trial.design.time, trial.design.event
    if time is None or event is None or trial.about.horizon is None:
        return {}
    grid = np.linspace(0, trial.about.horizon, points)

    def curve(rows: Ints) -> tuple[float, ...]:
        own = trial.design.take(rows)
        if trial.process is not None and len(rows):  # the modelled events, period by period
            events = np.average(trial.process[rows, 0], axis=0, weights=own.weights)
            left = np.minimum.accumulate(np.clip(1 - events.cumsum(), 0, 1))
            return tuple(np.interp(grid, [0, *period_ends(time, event)], [1, *left]).tolist())
        return (
            1.0,
            *event_free(time[rows], event[rows], own.rival, own.weights, grid[1:]).tolist(),
        )

    def curves(treated: Ints, control: Ints) -> Curves:
        at_risk = tuple(
            (mark, int((time[treated] >= mark).sum()), int((time[control] >= mark).sum()))
            for mark in _round_times(grid[-1])
        )
        return Curves(tuple(grid.tolist()), curve(treated), curve(control), at_risk)

    return {
        node.number: curves(rows[trial.a[rows]], rows[~trial.a[rows]])
        for node, rows in tree.route(trial.x)
        if node.split is None or node.number == 1
    }


def _round_times(horizon: float) -> list[float]:
    """At most five even times from 0, in round numbers."""
    unit = 10.0 ** np.floor(np.log10(horizon / 5))
    step = next(k * unit for k in (1, 2, 3, 5, 10) if horizon < 5 * k * unit * (1 - 1e-9))
    return [float(f"{k * step:.6g}") for k in range(int(horizon / step + 1e-9) + 1)]

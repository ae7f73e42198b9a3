"""What a result keeps of each node's patients."""

from dataclasses import replace

import numpy as np

from ..base.arrays import Floats
from ..checks.measurement import measurement_warning
from ..estimators.aipw import Unadjusted
from ..estimators.base import Estimator
from ..estimators.statistic import Estimate
from ..inference.analysis import Analysis
from ..outcomes import outcome_of
from ..outcomes.base import Curves
from ..scales.base import Scale
from ..tree.model import Tree
from ..trial.model import Dropped
from .result import Result


def estimate_nodes(
    tree: Tree,
    estimator: Estimator,
    scale: Scale,
    x: Floats | None = None,
    dropped: Dropped | None = None,
) -> tuple[Tree, dict[int, Estimate]]:
    """Every node's estimate from all of the estimator's patients, and the tree that shows them.

    `x` and `dropped` are those patients coded for this tree, if their trial codes them otherwise.
    """
    trial, outcome, nodes = estimator.trial, outcome_of(estimator.trial.about), []
    routes = tree.route(trial.x if x is None else x)
    estimates = {node.number: outcome.estimate(estimator, rows) for node, rows in routes}
    if (dropped := dropped or trial.dropped) is not None:
        for node, rows in tree.route(dropped.x):
            estimates[node.number] = estimates[node.number].with_missing(dropped.a[rows])
    for node in tree.nodes:
        estimate = estimates[node.number]
        n, value = estimate.n_treated + estimate.n_control, scale.value(estimate, outcome)
        nodes.append(node._replace(n=n, value=value, deviance=float(n) ** 2))
    return replace(tree, nodes=tuple(nodes)), estimates


def node_curves(tree: Tree, analysis: Analysis) -> dict[int, Curves]:
    """Of the root and of each leaf, if the outcome has any."""
    trial, found = analysis.trial, {}
    for node, rows in tree.route(trial.x):
        if node.split is None or node.number == 1:
            if (curves := analysis.outcome.curves(trial, rows)) is None:
                break
            found[node.number] = curves
    return found


def with_unadjusted(result: Result, estimator: Estimator) -> Result:
    """Add the overall effect without covariates, and a warning if adjusting looks unsafe."""
    trial, about = estimator.trial, result.about
    plain = result.outcome.estimate(Unadjusted.of(trial), np.arange(len(trial)))
    # Repeated rows make every chance difference look real.
    if not about.repeats and (found := measurement_warning(estimator, result.estimate(), plain)):
        about = replace(about, warnings=(found, *about.warnings))
    return replace(result, about=about, unadjusted=plain)

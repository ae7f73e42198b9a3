"""CAIT as an rpart method: bind an estimator to a trial, and let rpart grow a tree with it."""

from collections.abc import Callable
from contextlib import nullcontext

from ..base.arrays import Ints
from ..base.runtime import progress
from ..estimators.base import Estimator
from ..plugin.nodewise import Visit, grow_nodewise
from ..tree.layout import Layout
from ..tree.model import Tree
from .cuts import Proposal, Search
from .plan import Plan

DESIGN_CUTS = 50  # with weights or clusters, each cut costs a pass over the node

# Given the search, a node's rows and its number, the splits to offer rpart.
Chooser = Callable[[Search, Ints, int], list[Proposal]]


def search_of(estimator: Estimator, plan: Plan) -> Search:
    layout = Layout(estimator.trial.x, estimator.trial.columns)
    max_cuts = plan.max_cuts or (None if estimator.trial.design.is_plain else DESIGN_CUTS)
    return Search(estimator, layout, plan.min_bucket, plan.min_arm, max_cuts)


def every_column(search: Search, rows: Ints, number: int) -> list[Proposal]:
    """The paper's choice: offer each covariate's best split."""
    return search.best_splits(rows, list(range(len(search.layout.columns))))


def grow_tree(
    estimator: Estimator, plan: Plan, choose: Chooser = every_column, quiet: bool = False
) -> Tree:
    """The tree that rpart grows on the estimator's trial. A node's value is its effect."""
    with nullcontext() if quiet else progress("Patients in leaves", len(estimator.trial)) as bar:
        search = search_of(estimator, plan)

        def visitor(rows: Ints, number: int, may_split: bool) -> Visit:
            proposals = choose(search, rows, number) if may_split else []
            if bar is not None:
                bar.update(0 if proposals else len(rows))
            return Visit(estimator.effect(rows), proposals)

        return grow_nodewise(search.layout, visitor, plan.control)

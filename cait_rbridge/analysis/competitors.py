"""The splits that came next in each node, which R's `summary` shows."""

from dataclasses import replace

from ..base.runtime import one_thread
from .result import Result
from .scan import search_again
from .steps import Growth

MOST = 4  # as in rpart


@one_thread()
def with_competitors(result: Result, growth: Growth) -> Result:
    """Other covariates' best splits, ranked as the chosen one was: by test, or by statistic."""
    tree, search = result.tree, search_again(growth)
    competitors = []
    for node, rows in tree.route(search.estimator.trial.x):
        if node.split is None:
            continue
        p_values = dict(result.tests.get(node.number, ()))
        others = [j for j in p_values or range(len(tree.columns)) if j != node.split.column]
        splits = [split for split, _ in search.best_splits(rows, others)]
        splits.sort(key=lambda split: (p_values.get(split.column, 0), -split.goodness))
        competitors += [(node.number, split) for split in splits[:MOST]]
    return replace(result, tree=replace(tree, competitors=tuple(competitors)))

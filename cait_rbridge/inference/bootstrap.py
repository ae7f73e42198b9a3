"""Repeat the search on resamples, each time for a tree with as many splits as the fitted one."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Ints
from ..base.runtime import one_thread, progress
from ..base.seeds import stream
from ..estimators.base import Estimator
from ..estimators.standardised import Standardised
from ..search.cuts import Proposal, Search
from ..search.growing import every_column, grow_tree
from ..search.heterogeneity import Scores
from ..search.plan import Plan
from ..tree.model import Tree, depth_of
from ..trial.resampling import resample
from .stability import Recurrence, summarise

RESAMPLES = 200
_COSTLY_CUTS = 16  # where each cut needs a refit, all cuts of all resamples would take hours
_BATCH = 10


@dataclass(frozen=True)
class Calibration:
    """What repeating the search showed. `returns` is by internal node.

    `critical` is the multiplier of the intervals in a model of format 1, and otherwise NaN.
    """

    critical: float
    resamples: int
    covariates: tuple[Recurrence, ...]
    returns: dict[int, float]


def calibrate(
    estimator: Estimator, tree: Tree, plan: Plan, resamples: int | None, n_jobs: int | None
) -> Calibration:
    """The stability of `tree`. A root is resampled with one split."""
    from joblib import Parallel, delayed

    total = resamples or RESAMPLES
    depth = max(max(map(depth_of, tree.leaves)), 1)
    refits = isinstance(estimator, Standardised) and estimator.trial.about.family != "gaussian"
    costly = refits or not estimator.trial.design.is_plain
    cuts = plan.max_cuts or (_COSTLY_CUTS if costly else None)
    growth = replace(plan, max_depth=depth, max_cuts=cuts)
    size = 1 if n_jobs in (None, 1) else _BATCH
    batches = (range(start, min(start + size, total)) for start in range(0, total, size))
    tasks = (delayed(_repeat)(estimator, growth, max(len(tree.splits), 1), b) for b in batches)
    trees = []
    with progress("Resampling", total) as bar:
        for batch in Parallel(n_jobs or 1, return_as="generator")(tasks):
            trees += batch
            bar.update(len(batch))
    return Calibration(np.nan, total, *summarise(tree, trees, estimator.trial.x))


def _repeat(estimator: Estimator, plan: Plan, splits: int, numbers: Iterable[int]) -> list[Tree]:
    trees, choose = [], _by_evidence if plan.selection == "test" else every_column
    with one_thread():
        for number in numbers:
            sample = resample(estimator.trial, stream(plan.seed, "bootstrap", number))
            tree = grow_tree(estimator.take(*sample), plan, choose, quiet=True)
            trees.append(_strongest(tree, splits))
    return trees


def _by_evidence(search: Search, rows: Ints, number: int) -> list[Proposal]:
    """The tested selection's choice of covariate, without its threshold."""
    scores = Scores(search, rows)
    order = np.argsort(-scores.observed().round(3), kind="stable")
    return search.first_split(rows, [scores.columns[k] for k in order])


def _strongest(tree: Tree, count: int) -> Tree:
    """Keep `count` splits, taking the strongest one within reach each time."""
    splits, kept, within_reach = tree.splits, list[int](), {1}
    while len(kept) < count and (within_reach := within_reach & splits.keys()):
        best = max(sorted(within_reach), key=lambda number: splits[number].goodness)
        kept.append(best)
        within_reach ^= {best, 2 * best, 2 * best + 1}
    return tree.prune(kept)

"""Repeat the search on resamples, to learn how far it pushes the effects that it finds.

In each resample rpart grows a tree with as many splits as the fitted one. Each of its leaves
gives t = (effect in the resample - effect in the trial) / standard error. A quantile of |t|
then takes the place of the normal one.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from math import ceil

import numpy as np
from joblib import Parallel, delayed
from scipy.special import ndtri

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
from .intervals import flag_of
from .stability import Recurrence, summarise

_IN_TAIL = 10  # resamples wanted beyond the quantile
_COSTLY_CUTS = 16  # where each cut needs a refit, all cuts of all resamples would take hours
_BATCH = 10


@dataclass(frozen=True)
class Calibration:
    """What repeating the search showed. `returns` is by internal node."""

    critical: float
    resamples: int
    covariates: tuple[Recurrence, ...]
    returns: dict[int, float]


def calibrate(
    estimator: Estimator, tree: Tree, plan: Plan, resamples: int | None, n_jobs: int | None
) -> Calibration:
    """The critical value and the stability of `tree`. A root is resampled with one split."""
    total = resamples or min(max(ceil(_IN_TAIL / plan.alpha), 200), 2000)
    depth = max(max(map(depth_of, tree.leaves)), 1)
    refits = isinstance(estimator, Standardised) and estimator.trial.about.family != "gaussian"
    costly = refits or not estimator.trial.design.is_plain
    cuts = plan.max_cuts or (_COSTLY_CUTS if costly else None)
    growth = replace(plan, max_depth=depth, max_cuts=cuts)
    batches = (range(start, min(start + _BATCH, total)) for start in range(0, total, _BATCH))
    if n_jobs in (None, 1):
        batches = (range(k, k + 1) for k in range(total))
    tasks = (delayed(_repeat)(estimator, growth, max(len(tree.splits), 1), b) for b in batches)
    trees, errors = [], []
    with progress("Resampling", total) as bar:
        for batch in Parallel(n_jobs or 1, return_as="generator")(tasks):
            for found, t in batch:
                trees.append(found)
                errors += t
            bar.update(len(batch))
    # Beyond what the resamples can show, the quantile grows as the normal one does.
    alpha = min(max(plan.alpha, _IN_TAIL / total), 0.5)
    critical = np.quantile(np.abs(errors), 1 - alpha) if errors else np.nan
    critical *= ndtri(plan.alpha / 2) / ndtri(alpha / 2)
    return Calibration(float(critical), total, *summarise(tree, trees, estimator.trial.x))


def _repeat(
    estimator: Estimator, plan: Plan, splits: int, numbers: Iterable[int]
) -> list[tuple[Tree, list[float]]]:
    """For each of these resamples, its tree and its leaves' t."""
    trial, results = estimator.trial, []
    choose = _by_evidence if plan.selection == "test" else every_column
    with one_thread():
        for number in numbers:
            drawn = estimator.take(*resample(trial, stream(plan.seed, "bootstrap", number)))
            tree = _strongest(grow_tree(drawn, plan, choose, quiet=True), splits)
            errors = []
            routes = zip(tree.route(drawn.trial.x), tree.route(trial.x), strict=True)
            for (node, rows), (_, original) in routes:
                if node.split is None:
                    found = drawn.estimate(rows)
                    if not flag_of(found, trial.about, plan.min_arm):
                        error = found.effect - estimator.effect(original)
                        errors.append(error / np.sqrt(found.var_effect))
            results.append((tree, errors))
    return results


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

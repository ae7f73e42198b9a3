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
from ..search.growing import every_column, strongest_splits
from ..search.heterogeneity import Scores
from ..search.plan import Plan
from ..tree.model import Split, Tree, depth_of
from ..trial.resampling import resample
from .stability import Recurrence, summarise

RESAMPLES = 200
_COSTLY_CUTS = 16  # where each cut needs a refit, all cuts of all resamples would take hours
_BATCH = 10
# A large trial is first resampled for this many patients in all, or this many times at least.
_PATIENTS, _FEWEST = 500_000, 60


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
    """The stability of `tree`. A root is resampled with one split.

    By default a large trial stops early, if every split has returned every time.
    """
    from joblib import Parallel, delayed

    total = resamples or RESAMPLES
    depth = max(max(map(depth_of, tree.leaves)), 1)
    refits = isinstance(estimator, Standardised) and estimator.trial.about.family != "gaussian"
    costly = refits or not estimator.trial.design.is_plain
    cuts = plan.max_cuts or (_COSTLY_CUTS if costly else None)
    growth = replace(plan, max_depth=depth, max_cuts=cuts)
    size = 1 if n_jobs in (None, 1) else _BATCH
    first = total
    if resamples is None and tree.splits:
        first = min(max(_PATIENTS // len(estimator.trial), _FEWEST), total)
    found: list[dict[int, Split]] = []
    with progress("Resampling", total) as bar:
        for stop in sorted({first, total}):
            batches = (range(k, min(k + size, stop)) for k in range(len(found), stop, size))
            tasks = (delayed(_repeat)(estimator, growth, len(tree.splits) or 1, b) for b in batches)
            for batch in Parallel(n_jobs or 1, return_as="generator")(tasks):
                found += batch
                bar.update(len(batch))
            covariates, returns = summarise(tree, found, estimator.trial.x)
            if all(share == 1 for share in returns.values()):
                break
    return Calibration(np.nan, len(found), covariates, returns)


def _repeat(
    estimator: Estimator, plan: Plan, splits: int, numbers: Iterable[int]
) -> list[dict[int, Split]]:
    choose = _by_evidence if plan.selection == "test" else every_column
    samples = (resample(estimator.trial, stream(plan.seed, "bootstrap", k)) for k in numbers)
    with one_thread():
        return [strongest_splits(estimator.take(*s), plan, choose, splits) for s in samples]


def _by_evidence(search: Search, rows: Ints, number: int) -> list[Proposal]:
    """The tested selection's choice of covariate, without its threshold."""
    scores = Scores(search, rows)
    order = np.argsort(-scores.observed().round(3), kind="stable")
    return search.first_split(rows, [scores.columns[k] for k in order])

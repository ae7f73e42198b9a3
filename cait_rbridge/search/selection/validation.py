"""The paper's method 1: grow on one part, and recompute the split statistics on the other."""

import numpy as np

from ..data.resampling import hold_out
from ..errors import InputError
from ..estimators.base import Estimator
from ..growing import grow_tree
from ..seeds import stream
from ..settings import Settings
from ..tree.pruning import weakest_link
from .choice import Choice, choose_best


def by_validation(estimator: Estimator, settings: Settings, seed: int) -> Choice:
    """Choose the largest sum of held-out statistics, less `penalty` for each split."""
    trial = estimator.trial
    held = hold_out(trial, settings.validation_fraction, stream(seed, "validation"))
    training, validation = np.flatnonzero(~held), np.flatnonzero(held)
    if len(np.unique(trial.a[training])) < 2 or not len(validation):
        raise InputError(
            f"Too few patients: validation_fraction {settings.validation_fraction:g} leaves "
            f"{len(training)} to grow on and {len(validation)} to validate on."
        )
    tree = grow_tree(estimator.take(trial.take(training), training), settings)
    gain = {}
    for node, positions in tree.route(trial.x[validation]):
        if node.split is not None:
            rows = validation[positions]
            left = node.split.goes_left(trial.x[rows, node.split.column])
            statistic = estimator.score_masks(rows, left[None])[0] if len(rows) else 0.0
            gain[node.number] = float(statistic) - settings.penalty
    candidates = weakest_link(tree)
    scores = [sum(map(gain.__getitem__, candidate.internal), 0.0) for candidate in candidates]
    return choose_best(tree, candidates, scores, sign=1)

"""The paper's method 2: cross-validate each candidate against a forest's predicted effects."""

import joblib
import numpy as np

from ...base.arrays import Floats, Ints
from ...base.errors import InputError
from ...base.seeds import small_seed, stream
from ...estimators.base import Estimator
from ...estimators.forests import forest_predict, resolve_forest
from ...tree.pruning import weakest_link
from ...trial.model import Trial
from ...trial.resampling import assign_folds
from ..growing import grow_tree
from ..plan import Plan
from .choice import Choice, choose_best

# The forests do not depend on the estimator, so comparing estimators on one trial reuses them.
_last_forests: dict[str, Floats] = {}


def by_cross_validation(estimator: Estimator, plan: Plan) -> Choice:
    """Choose the least mean squared distance from the forest's effects on held-out folds."""
    trial = estimator.trial
    folds = assign_folds(trial, plan.folds, stream(plan.seed, "cv"))
    sizes = np.bincount(folds, minlength=plan.folds)
    if sizes.min() == 0:
        raise InputError(f"Too few patients: {plan.folds} folds leave one of them empty.")
    tree = grow_tree(estimator, plan)
    target = forest_effects(trial, folds, resolve_forest(plan.forest), plan.seed)
    effects: dict[int, Floats] = {0: np.zeros(plan.folds)}
    error = {}
    for node, rows in tree.route(trial.x):
        own = np.array(
            [estimator.estimate(rows[folds[rows] != k]).effect for k in range(len(sizes))]
        )
        # A fold that takes a whole arm out of a node leaves it with its parent's effect.
        effects[node.number] = np.where(np.isnan(own), effects[node.number // 2], own)
        squares = (effects[node.number][folds[rows]] - target[rows]) ** 2
        error[node.number] = float((squares / sizes[folds[rows]]).sum() / len(sizes))
    change = {k: error[2 * k] + error[2 * k + 1] - error[k] for k in tree.splits}
    candidates = weakest_link(tree)
    scores = [sum(map(change.__getitem__, c.internal), error[1]) for c in candidates]
    return choose_best(tree, candidates, scores, sign=-1)


def forest_effects(trial: Trial, folds: Ints, engine: str, seed: int) -> Floats:
    """Each patient's effect, from a forest for E[Y | A, X] fitted without that patient's fold."""
    # Signs are tied to the first patient, so that swapping arms leaves the forests as they are.
    sign = 1.0 if trial.a[0] else -1.0
    features = np.column_stack([trial.a == trial.a[0], trial.x])
    y = trial.y
    nominal = [False] + [column.kind == "nominal" for column in trial.columns]
    key = joblib.hash((features, y, nominal, folds, engine, seed))
    if (effects := _last_forests.get(key)) is None:
        effects = np.empty(len(trial))
        for k in range(folds.max() + 1):
            held = folds == k
            twins = np.tile(features[held], (2, 1))
            twins[:, 0] = np.repeat([1.0, 0.0], held.sum())
            forest_seed = small_seed(seed, "cv forest", k)
            new, _ = forest_predict(
                engine, features[~held], y[~held], twins, seed=forest_seed, nominal=nominal
            )
            effects[held] = np.subtract(*new.reshape(2, -1))
        _last_forests.clear()
        _last_forests[key] = effects
    return sign * effects

import numpy as np
import pytest

from cait_rbridge import CAIT
from cait_rbridge.analysis.choices import prepare_trial
from cait_rbridge.analysis.settings import Settings
from cait_rbridge.base.seeds import stream
from cait_rbridge.search.selection.choice import choose_best
from cait_rbridge.search.selection.cross_validation import forest_effects
from cait_rbridge.tree.pruning import weakest_link
from cait_rbridge.trial.inputs import Inputs
from cait_rbridge.trial.resampling import assign_folds, hold_out


def effect(y, a):
    return y[a].mean() - y[~a].mean()


def test_validation_scores_are_held_out_statistics_less_the_penalty(simulate):
    X, y, a = simulate(0, n=500)
    trial = prepare_trial(Inputs(X, y, a), Settings())
    held = hold_out(trial, 0.2, stream(0, "validation"))
    assert held.sum() == 100 and abs(trial.a[held].mean() - a.mean()) < 0.011
    rows = trial.source[~held]
    grown = CAIT(estimator="unadjusted", selection="none").fit(X.iloc[rows], y[rows], a[rows])
    tree, statistic = grown.result_.tree, {}
    members = {node.number: np.flatnonzero(held)[r] for node, r in tree.route(trial.x[held])}
    for k in tree.splits:
        sides = [(trial.y[members[c]], trial.a[members[c]]) for c in (2 * k, 2 * k + 1)]
        cells = [ys[arms == arm] for ys, arms in sides for arm in (True, False)]
        statistic[k] = 0.0
        if min(map(len, cells)) > 1:
            variance = sum(cell.var(ddof=1) / len(cell) for cell in cells)
            statistic[k] = (effect(*sides[0]) - effect(*sides[1])) ** 2 / variance
    model = CAIT(estimator="unadjusted", selection="validation", penalty=3, resamples=0).fit(
        X, y, a
    )
    path = model.pruning_path()
    assert list(path.internal) == list(grown.pruning_path().internal)
    assert list(path.score) == pytest.approx(
        [sum(statistic[k] - 3 for k in i) for i in path.internal]
    )
    assert path.score[path.chosen].item() == path.score.max()
    leaves = model.apply(X)
    for leaf, row in model.subgroups().iterrows():  # from all patients
        assert row.effect == pytest.approx(effect(y[leaves == leaf], a[leaves == leaf] == 1))


def test_cv_scores_are_mean_squared_distances_from_the_forest(simulate):
    data = simulate(1, step=3)
    trial = prepare_trial(Inputs(*data), Settings())
    folds = assign_folds(trial, 5, stream(0, "cv"))
    model = CAIT(estimator="unadjusted", selection="cv").fit(*data)
    target = forest_effects(trial, folds, model.forest_, 0)
    assert np.corrcoef(target, trial.x[:, 0] < 50)[0, 1] > 0.8
    tree = CAIT(estimator="unadjusted", selection="none").fit(*data).result_.tree
    for _, candidate in model.pruning_path().iterrows():
        leaves, errors = tree.prune(candidate.internal).apply(trial.x), []
        for k in range(5):
            peers = [(leaves == leaf) & (folds != k) for leaf in leaves[folds == k]]
            predicted = [effect(trial.y[rows], trial.a[rows]) for rows in peers]
            errors.append(np.mean((predicted - target[folds == k]) ** 2))
        assert candidate.score == pytest.approx(np.mean(errors))
    assert model.nodes().covariate[1] == "age"


def test_a_tie_goes_to_the_smaller_tree(simulate):
    tree = CAIT(selection="none").fit(*simulate(2)).result_.tree
    candidates = weakest_link(tree)
    assert choose_best(tree, candidates, [1.0] * len(candidates), sign=-1).tree.leaves == (1,)


def test_each_candidate_has_the_best_split_complexity_between_its_thresholds(simulate):
    tree = CAIT(selection="none", min_bucket=20).fit(*simulate(3)).result_.tree

    def subtrees(k):
        below = [] if k not in tree.splits else subtrees(2 * k)
        return [(), *((k, *left, *right) for left in below for right in subtrees(2 * k + 1))]

    path = weakest_link(tree)
    assert len(path) > 3
    for candidate in path:
        price = candidate.threshold + 1e-7
        best = max(subtrees(1), key=lambda s: sum(tree.splits[k].goodness - price for k in s))
        assert candidate.internal == tuple(sorted(best))

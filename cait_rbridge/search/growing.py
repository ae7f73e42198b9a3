"""CAIT as an rpart method: bind an estimator to a trial, and let rpart grow a tree with it."""

from collections.abc import Callable
from contextlib import nullcontext

from .arrays import Floats, Ints
from .data.trial import Trial
from .errors import InputError
from .estimators import outcome_models
from .estimators.augmented import Augmented
from .estimators.base import Estimator
from .estimators.standardised import Standardised
from .estimators.terms import build_terms, design_matrices, stratum_terms
from .forests import forest_predict
from .plugin.nodewise import Visit, grow_nodewise
from .runtime import progress
from .seeds import small_seed, stream
from .settings import Settings
from .tree.layout import Layout
from .tree.model import Control, Tree
from .tree.search import Proposal, Search

DESIGN_CUTS = 50  # with weights or clusters, each cut costs a pass over the node

# Given the search, a node's rows and its number, the splits to offer rpart.
Chooser = Callable[[Search, Ints, int], list[Proposal]]


def build_estimator(trial: Trial, settings: Settings, seed: int) -> Estimator:
    """The estimator that the settings name, with its outcome model fitted."""
    if trial.predictions is not None and settings.estimator != "da":
        raise InputError(f"predictions are for estimator 'da', not {settings.estimator!r}.")
    if settings.estimator == "unadjusted":
        if trial.design.strata is not None:
            return Augmented(trial, settings.variance, *outcome_models.stratum_means(trial))
        return Augmented(trial, settings.variance)
    if settings.estimator == "ms":
        designs = design_matrices(build_terms(trial, settings.adjust), len(trial))
        return Standardised(trial, settings.variance, designs)
    return Augmented(trial, settings.variance, *predict_outcomes(trial, settings, seed))


def predict_outcomes(trial: Trial, settings: Settings, seed: int) -> outcome_models.Predictions:
    """Each patient's predicted outcome under both arms, from the user or the outcome model."""
    if trial.predictions is not None:
        return outcome_models.Predictions(trial.predictions)
    terms, model = build_terms(trial, settings.adjust), settings.outcome_model
    terms, rng = terms + stratum_terms(trial), stream(seed, "cross-fitting")
    if model == "gam":
        return outcome_models.additive(trial, terms, rng)
    if model == "glm":
        return outcome_models.glm(trial, terms)
    model_seed = small_seed(seed, "outcome model")

    def forest(x: Floats, y: Floats, new: Floats) -> Floats:
        return forest_predict(settings.forest, x, y, new, seed=model_seed).new

    learner = (
        forest if model == "forest" else outcome_models.sklearn_learner(model, trial, model_seed)
    )
    return outcome_models.cross_fitted(trial, terms, learner, rng)


def control_of(settings: Settings) -> Control:
    min_split = settings.min_split or 3 * settings.min_bucket
    return Control(settings.min_bucket, min_split, settings.max_depth)


def search_of(estimator: Estimator, settings: Settings) -> Search:
    layout = Layout(estimator.trial.x, estimator.trial.columns)
    max_cuts = settings.max_cuts or (None if estimator.trial.design.is_plain else DESIGN_CUTS)
    return Search(estimator, layout, settings.min_bucket, settings.min_arm, max_cuts)


def every_column(search: Search, rows: Ints, number: int) -> list[Proposal]:
    """The paper's choice: offer each covariate's best split."""
    return search.best_splits(rows, list(range(len(search.layout.columns))))


def grow_tree(
    estimator: Estimator, settings: Settings, choose: Chooser = every_column, quiet: bool = False
) -> Tree:
    """The tree that rpart grows on the estimator's trial. A node's value is its effect."""
    with nullcontext() if quiet else progress("Patients in leaves", len(estimator.trial)) as bar:
        search = search_of(estimator, settings)

        def visitor(rows: Ints, number: int, may_split: bool) -> Visit:
            proposals = choose(search, rows, number) if may_split else []
            if bar is not None:
                bar.update(0 if proposals else len(rows))
            return Visit(estimator.effect(rows), proposals)

        return grow_nodewise(search.layout, visitor, control_of(settings))

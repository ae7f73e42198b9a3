"""From settings to the trial, the estimator and the plan that they name."""

from dataclasses import fields, replace

from ..base.arrays import Floats
from ..base.errors import InputError
from ..base.seeds import small_seed, stream
from ..estimators import outcome_models
from ..estimators.augmented import Augmented
from ..estimators.base import Estimator
from ..estimators.dropout import completed
from ..estimators.forests import forest_predict
from ..estimators.ratio import Ratio
from ..estimators.standardised import Standardised
from ..estimators.statistic import Variance
from ..estimators.terms import build_terms, design_matrices, design_terms, names_used
from ..inference.intervals import check_scale
from ..reading.frames import as_frame
from ..search.plan import Plan
from ..trial.build import build_trial
from ..trial.inputs import Coding, Inputs
from ..trial.model import Trial
from .settings import Settings


def prepare_trial(inputs: Inputs, settings: Settings) -> Trial:
    """Check and code the inputs."""
    inputs = replace(inputs, X=as_frame(inputs.X))
    known = [*inputs.X.columns, *(() if inputs.others is None else inputs.others.columns)]
    coding = Coding(**{name: getattr(settings, name) for name in Coding.__dataclass_fields__})
    return build_trial(inputs, coding, names_used(settings.adjust, known))


def plan_of(settings: Settings) -> Plan:
    plan = Plan(**{field.name: getattr(settings, field.name) for field in fields(Plan)})
    return replace(plan, min_split=settings.min_split or 3 * settings.min_bucket)


def build_estimator(trial: Trial, settings: Settings, seed: int) -> Estimator:
    """The estimator that the settings name, with its outcome model fitted."""
    if trial.predictions is not None and settings.estimator != "da":
        raise InputError(f"predictions are for estimator 'da', not {settings.estimator!r}.")
    check_scale(settings.scale, trial.about)
    if settings.scale == "ratio" and trial.design.time is None and trial.y.min() < 0:
        raise InputError(
            f"A search for ratios needs an outcome that is never negative, but "
            f"{trial.about.outcome!r} is. Keep scale 'difference'."
        )
    return on_ratio_scale(_of_means(trial, settings, seed), settings.scale, seed)


def on_ratio_scale(estimator: Estimator, scale: str, seed: int) -> Estimator:
    """A ratio is compared given all the covariates, whichever ones adjust the estimates."""
    if scale == "difference":
        return estimator
    trial = estimator.trial
    terms = build_terms(trial, list(trial.variables)) + design_terms(trial)
    return Ratio.around(estimator, scale, terms, stream(seed, "prognosis"))


def _of_means(trial: Trial, settings: Settings, seed: int) -> Estimator:
    # A model is fitted to the outcomes that were seen, or to the stand-ins for censored times.
    timed, model = trial.design.time is not None, None
    if settings.estimator == "da" and not timed:
        model = predict_outcomes(trial, settings, seed)
    if settings.dropout == "model":
        chosen = settings.outcome_model != "gam" or trial.predictions is not None
        given = model.values if model and chosen else None
        trial = completed(trial, settings.adjust, given, stream(seed, "dropout"))
    if settings.estimator == "unadjusted":
        return unadjusted_estimator(trial, settings.variance)
    if settings.estimator == "ms":
        designs = design_matrices(build_terms(trial, settings.adjust), len(trial))
        return Standardised(trial, settings.variance, designs)
    model = model or predict_outcomes(trial, settings, seed)
    if trial.predictions is None:
        model = outcome_models.with_strata(trial, model) or model
    return Augmented(trial, settings.variance, *model)


def unadjusted_estimator(trial: Trial, variance: Variance = "joint") -> Estimator:
    """The estimator that allows for the design, and for no covariate."""
    return Augmented(trial, variance, *(outcome_models.with_strata(trial, None) or ()))


def predict_outcomes(trial: Trial, settings: Settings, seed: int) -> outcome_models.Predictions:
    """Each patient's predicted outcome under both arms, from the user or the outcome model."""
    if trial.predictions is not None:
        return outcome_models.Predictions(trial.predictions)
    terms, model = build_terms(trial, settings.adjust), settings.outcome_model
    terms, rng = terms + design_terms(trial), stream(seed, "cross-fitting")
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

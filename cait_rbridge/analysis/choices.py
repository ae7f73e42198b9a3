"""From settings to the trial, the analysis and the plan that they name."""

from dataclasses import fields, replace
from functools import partial

from ..base.arrays import Floats
from ..base.constants import MAX_CENSORING_WEIGHT
from ..base.errors import InputError
from ..base.notes import Note
from ..base.runtime import one_thread
from ..base.seeds import small_seed, stream
from ..coding.build import build_trial
from ..coding.comparisons import with_comparisons
from ..coding.labels import with_labels
from ..coding.patients import as_patients
from ..design.weights import truncation_note
from ..estimators.aipw import AIPW, Unadjusted
from ..estimators.base import Estimator
from ..estimators.standardisation import Standardisation
from ..inference.analysis import Analysis
from ..inference.arms import JointAnalysis, joined
from ..nuisance import outcome_models
from ..nuisance.dropout import ArmModels
from ..nuisance.forests import forest_predict
from ..nuisance.outcome_models import Predictions
from ..nuisance.terms import build_terms, design_matrices, design_terms, names_used
from ..outcomes import outcome_of
from ..reading.frames import as_frame
from ..scales import scale_of
from ..search.plan import Plan
from ..trial.inputs import Coding, Inputs
from ..trial.model import Trial
from .settings import Settings

ESTIMATORS: dict[str, type[Estimator]] = {
    "da": AIPW,
    "ms": Standardisation,
    "unadjusted": Unadjusted,
}
_FEW_COMPLETE, _MUCH_MISSING = 120, 0.1


@one_thread()
def prepare_trial(inputs: Inputs, settings: Settings) -> Trial:
    """Check and code the inputs."""
    inputs = replace(inputs, X=as_frame(inputs.X))
    known = [*inputs.X.columns, *(() if inputs.others is None else inputs.others.columns)]
    coding = Coding(**{name: getattr(settings, name) for name in Coding.__dataclass_fields__})
    adjusters = names_used(settings.adjust, known)
    build = partial(build_trial, as_patients(inputs, coding, adjusters), adjusters=adjusters)
    trial = with_labels(build(coding), inputs, settings.labels, settings.risk)
    return with_comparisons(trial, inputs, coding, build)


def plan_of(settings: Settings) -> Plan:
    plan = Plan(**{field.name: getattr(settings, field.name) for field in fields(Plan)})
    return replace(plan, min_split=settings.min_split or 3 * settings.min_bucket)


def build_analysis(trial: Trial, settings: Settings, seed: int) -> Analysis:
    """The analysis that the settings name, with its nuisance models fitted."""
    if trial.predictions is not None and settings.estimator != "da":
        raise InputError(f"predictions are for estimator 'da', not {settings.estimator!r}.")
    outcome, model = outcome_of(trial.about), None
    scale_of(settings.scale, outcome).check(outcome)
    if settings.estimator == "da" and not outcome.is_pseudo_outcome:
        model = predict_outcomes(trial, settings, seed)
    if trial.about.dropout == "model" and trial.incomplete.any():
        chosen = settings.outcome_model != "gam" or trial.predictions is not None
        trial = _completed(trial, settings, model.values if model and chosen else None, seed)
    if settings.estimator == "da":
        model = model or predict_outcomes(trial, settings, seed)
    if settings.estimator != "ms" and trial.predictions is None:
        model = outcome_models.with_strata(trial, model)
    return on_scale(estimator_of(trial, settings, model), settings.scale, seed)


def analysis_of(trial: Trial, settings: Settings, seed: int) -> Analysis | JointAnalysis:
    """`build_analysis`, for each comparison of a trial that may have several."""
    trials = [one.trial for one in trial.comparisons] or [trial]
    return joined(trial, [build_analysis(own, settings, seed) for own in trials])


def estimator_of(trial: Trial, settings: Settings, model: Predictions | None) -> Estimator:
    if settings.estimator == "ms":
        designs = design_matrices(build_terms(trial, settings.adjust), len(trial))
        return Standardisation(trial, settings.variance, designs)
    return AIPW(trial, settings.variance, model)


def on_scale(estimator: Estimator, name: str, seed: int) -> Analysis:
    scale = scale_of(name, outcome_of(estimator.trial.about))
    return Analysis.of(
        estimator, scale, scale.prognosis(estimator.trial, stream(seed, "prognosis"))
    )


def _completed(trial: Trial, settings: Settings, predictions: Floats | None, seed: int) -> Trial:
    """The trial with doubly robust pseudo-outcomes."""
    models, notes = ArmModels(trial, settings.adjust, stream(seed, "dropout")), list[Note]()
    trial, weights = outcome_of(trial.about).complete(models, predictions, notes)
    complete = min(int((arm & ~trial.incomplete).sum()) for arm in (trial.a, ~trial.a))
    if complete < _FEW_COMPLETE and trial.incomplete.mean() > _MUCH_MISSING:
        notes.append(Note("few_complete_outcomes", patients=complete))
    notes += truncation_note("large_censoring_weights", weights, MAX_CENSORING_WEIGHT)
    return replace(trial, about=trial.about.with_warnings(notes))


def predict_outcomes(trial: Trial, settings: Settings, seed: int) -> Predictions:
    """Each patient's predicted outcome under both arms, from the user or the outcome model."""
    if trial.predictions is not None:
        return Predictions(trial.predictions)
    terms, model = build_terms(trial, settings.adjust), settings.outcome_model
    terms, rng = terms + design_terms(trial), stream(seed, "cross-fitting")
    if model == "gam":
        return outcome_models.additive(trial, terms, rng, repeat=True)
    if model == "glm":
        return outcome_models.glm(trial, terms)
    model_seed = small_seed(seed, "outcome model")

    def forest(x: Floats, y: Floats, new: Floats) -> Floats:
        return forest_predict(settings.forest, x, y, new, seed=model_seed).new

    learner = (
        forest if model == "forest" else outcome_models.sklearn_learner(model, trial, model_seed)
    )
    return outcome_models.cross_fitted(trial, terms, learner, rng)

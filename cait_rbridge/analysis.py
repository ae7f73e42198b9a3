"""The one place where settings become steps: from the user's inputs to a result."""

import secrets
import warnings
from dataclasses import replace

from .bridge.provenance import versions
from .data.build import Coding, Inputs, build_trial
from .data.columns import as_frame
from .data.trial import Trial
from .errors import CaitWarning, InputError
from .estimators.base import Estimator
from .estimators.terms import names_used
from .forests import resolve_forest
from .growing import build_estimator, control_of
from .result import Result, estimate_nodes
from .selection import SELECTIONS
from .settings import Settings


def prepare_trial(inputs: Inputs, settings: Settings) -> Trial:
    """Check and code the inputs."""
    inputs = replace(inputs, X=as_frame(inputs.X))
    known = [*inputs.X.columns, *(() if inputs.others is None else inputs.others.columns)]
    coding = Coding(**{name: getattr(settings, name) for name in Coding.__dataclass_fields__})
    return build_trial(inputs, coding, names_used(settings.adjust, known))


def check_size(trial: Trial, settings: Settings) -> None:
    """The root is a leaf too, so it must be as large as one."""
    treated = int(trial.a.sum())
    control = len(trial) - treated
    if len(trial) < settings.min_bucket or min(treated, control) < settings.min_arm:
        raise InputError(
            f"Too few patients: {treated} treated and {control} control. A leaf needs "
            f"{settings.min_bucket} (min_bucket), with {settings.min_arm} in each arm (min_arm)."
        )


def analyse(trial: Trial, settings: Settings) -> tuple[Result, Estimator]:
    """Grow and select the tree, and estimate its nodes from all patients."""
    check_size(trial, settings)
    seed = secrets.randbelow(2**31) if settings.random_state is None else settings.random_state
    settings = replace(settings, random_state=seed)
    estimator = build_estimator(trial, settings, seed)
    choice = SELECTIONS[settings.selection](estimator, settings, seed)
    tree, estimates = estimate_nodes(choice.tree, estimator)
    notes = list(trial.about.warnings)
    if choice.n_grown < (needed := max(control_of(settings).min_split, 2 * settings.min_bucket)):
        notes.append(
            f"No split was tried: the tree grew on {choice.n_grown} patients, and a split needs "
            f"{needed} (min_split, min_bucket). This says nothing about subgroups."
        )
    forest_model = settings.estimator == "da" and trial.predictions is None
    forest_model &= settings.outcome_model == "forest"
    result = Result(
        method="CAIT",
        about=replace(trial.about, warnings=tuple(notes)),
        settings=settings.describe(),
        tree=tree,
        estimates=estimates,
        path=choice.path,
        forest=resolve_forest(settings.forest)
        if forest_model or settings.selection == "cv"
        else None,
        versions=versions(),
    )
    return result, estimator


def announce(result: Result) -> None:
    """Raise the result's warnings at the caller of `fit`."""
    for note in result.about.warnings:
        warnings.warn(note, CaitWarning, stacklevel=4)

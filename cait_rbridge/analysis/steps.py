"""The one place where settings become steps: from the user's inputs to a result."""

import secrets
import warnings
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .bridge.provenance import versions
from .data.build import Coding, Inputs, build_trial
from .data.columns import as_frame, recode
from .data.resampling import hold_out
from .data.trial import Trial
from .errors import CaitWarning, InputError
from .estimators.base import Estimator
from .estimators.terms import names_used
from .forests import resolve_forest
from .growing import build_estimator, control_of
from .inference.heterogeneity import few_events_note
from .output.text import left_out_lines
from .result import Result, estimate_nodes, survival_curves
from .runtime import one_thread
from .seeds import stream
from .selection import SELECTIONS
from .settings import Settings


def prepare_trial(inputs: Inputs, settings: Settings) -> Trial:
    """Check and code the inputs."""
    inputs = replace(inputs, X=as_frame(inputs.X))
    known = [*inputs.X.columns, *(() if inputs.others is None else inputs.others.columns)]
    coding = Coding(**{name: getattr(settings, name) for name in Coding.__dataclass_fields__})
    return build_trial(inputs, coding, names_used(settings.adjust, known))


def check_size(trial: Trial, settings: Settings, where: str = "") -> None:
    """The root is a leaf too, so it must be as large as one."""
    treated = int(trial.a.sum())
    control = len(trial) - treated
    if len(trial) < settings.min_bucket or min(treated, control) < settings.min_arm:
        raise InputError(
            f"Too few patients{where}: {treated} treated and {control} control. A leaf needs "
            f"{settings.min_bucket} (min_bucket), with {settings.min_arm} in each arm (min_arm)."
        )


class Growth(NamedTuple):
    """What the tree grew from, patients included: all that repeating the search needs."""

    estimator: Estimator
    settings: Settings


@one_thread()
def analyse(trial: Trial, settings: Settings) -> tuple[Result, Growth]:
    """Grow and select the tree, and estimate its nodes."""
    check_size(trial, settings)
    if settings.random_state is None:
        settings = replace(settings, random_state=secrets.randbelow(2**31))
    seed, parts = settings.seed, [trial]
    if settings.honest:
        held = hold_out(trial, settings.honest_fraction, stream(seed, "honest"))
        parts = [trial.take(np.flatnonzero(part)) for part in (~held, held)]
        for part in parts:
            check_size(part, settings, " in one part of the honest split")
    # Each part has its own outcome model, so that nothing passes between them.
    estimators = [build_estimator(part, settings, seed) for part in parts]
    choice = SELECTIONS[settings.selection](estimators[0], settings, seed)
    tree, estimates = estimate_nodes(choice.tree, estimators[-1])
    searched = tree.splits and settings.resamples != 0
    notes = list(trial.about.warnings)
    if choice.n_grown < (needed := max(control_of(settings).min_split, 2 * settings.min_bucket)):
        notes.append(
            f"No split was tried: the tree grew on {choice.n_grown} patients, and a split needs "
            f"{needed} (min_split, min_bucket). This says nothing about subgroups."
        )
    if choice.tests:
        notes += few_events_note(estimators[0].estimate(np.arange(len(parts[0]))), trial.about)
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
        tests=choice.tests,
        intervals="honest" if settings.honest else "search" if searched else "plain",
        n_grown=len(parts[0]),
        curves=survival_curves(tree, parts[-1]),
    )
    return result, Growth(estimators[0], settings)


@one_thread()
def estimate_anew(result: Result, inputs: Inputs, settings: Settings) -> Result:
    """The fitted tree with its nodes estimated on another trial, whose rows left out are noted."""
    about, tree = result.about, result.tree
    trial = prepare_trial(inputs, replace(settings, family=about.family))
    if trial.about.event_values != about.event_values:
        raise InputError(
            f"The event is {trial.about.event_values} in the new trial, but was "
            f"{about.event_values}. Code the outcome as before."
        )
    used = sorted({split.column for split in tree.splits.values()})
    x = recode(inputs.X, tree.columns, used)[trial.source]
    estimator = build_estimator(trial, settings, result.settings["random_state"] or 0)
    tree, estimates = estimate_nodes(tree, estimator, x)
    fresh = replace(result, about=trial.about, tree=tree, estimates=estimates, intervals="honest")
    notes = [f"Left out: {line}." for line in left_out_lines(fresh)]
    return replace(fresh, about=replace(trial.about, warnings=(*trial.about.warnings, *notes)))


def announce(result: Result) -> None:
    """Raise the result's warnings at the caller of `fit`."""
    for note in result.about.warnings:
        warnings.warn(note, CaitWarning, stacklevel=4)

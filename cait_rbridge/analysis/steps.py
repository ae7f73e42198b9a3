"""The steps of an analysis, from a trial to its result."""

import inspect
import secrets
import warnings
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..base.errors import CaitWarning, InputError
from ..base.runtime import one_thread
from ..base.seeds import stream
from ..bridge.provenance import versions
from ..estimators.base import Estimator
from ..estimators.forests import resolve_forest
from ..estimators.hazard import proportion_note
from ..inference.shrinkage import shrink_tree
from ..reading.columns import recode
from ..search.heterogeneity import few_events_note
from ..search.plan import Plan
from ..search.selection import SELECTIONS
from ..search.selection.choice import Choice
from ..trial.inputs import ROLES, Inputs
from ..trial.loss import coded_as
from ..trial.model import About, Trial
from ..trial.resampling import hold_out
from .baseline import describe_arms
from .checks import with_unadjusted, with_untested
from .choices import build_estimator, plan_of, prepare_trial
from .nodes import estimate_nodes, survival_curves
from .result import Result
from .settings import Settings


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
    everyone: Estimator | None = None  # of both parts, in an honest fit


@one_thread()
def analyse(trial: Trial, settings: Settings) -> tuple[Result, Growth]:
    """Grow and select the tree, and estimate its nodes."""
    check_size(trial, settings)
    if settings.random_state is None:
        settings = replace(settings, random_state=secrets.randbelow(2**31))
    plan, parts = plan_of(settings), _parts(trial, settings)
    # Each part has its own outcome model, so that nothing passes between them.
    estimators = [build_estimator(part, settings, settings.seed) for part in parts]
    choice = SELECTIONS[settings.selection](estimators[0], plan)
    tree, estimates = estimate_nodes(choice.tree, estimators[-1])
    whole, everyone = None, estimators[0]
    if settings.honest:
        everyone = build_estimator(trial, settings, settings.seed)
        root, found = estimate_nodes(choice.tree.prune(()), everyone)
        whole = found[1]
        tree = replace(tree, nodes=(tree[1]._replace(value=root[1].value), *tree.nodes[1:]))
    notes = (*everyone.trial.about.warnings, *_search_notes(choice, estimators[0], plan))
    if settings.scale == "hazard_ratio":
        notes += tuple(proportion_note(everyone.trial))
    result = Result(
        method="CAIT",
        about=replace(trial.about, warnings=notes),
        settings=settings.describe(),
        tree=tree,
        estimates=estimates,
        path=choice.path,
        forest=_forest_used(trial, settings),
        versions=versions(),
        tests=choice.tests,
        intervals="honest" if settings.honest else "plain",
        n_grown=len(parts[0]),
        curves=survival_curves(tree, estimators[-1].trial),
        whole=whole,
        baseline=describe_arms(trial),
    )
    result = with_unadjusted(result, everyone)
    result = with_untested(result, parts[0], plan.min_bucket)
    growth = Growth(estimators[0], settings, everyone if settings.honest else None)
    return with_shrinkage(result, growth), growth


def _parts(trial: Trial, settings: Settings) -> list[Trial]:
    """The patients to grow on and then, if they are others, those to estimate on."""
    if not settings.honest:
        return [trial]
    held = hold_out(trial, settings.honest_fraction, stream(settings.seed, "honest"))
    parts = [trial.take(np.flatnonzero(part)) for part in (~held, held)]
    for part in parts:
        check_size(part, settings, " in one part of the honest split")
    if trial.dropped is not None:
        parts[1] = replace(parts[1], dropped=trial.dropped.share(settings.honest_fraction))
    return parts


def _search_notes(choice: Choice, estimator: Estimator, plan: Plan) -> list[str]:
    notes, trial = [], estimator.trial
    if choice.n_grown < (needed := max(plan.min_split, 2 * plan.min_bucket)):
        notes.append(
            f"No split was tried: the tree grew on {choice.n_grown} patients, and a split needs "
            f"{needed} (min_split, min_bucket). This says nothing about subgroups."
        )
    if choice.tests:
        notes += few_events_note(estimator.estimate(np.arange(len(trial))), trial.about)
    return notes


def _forest_used(trial: Trial, settings: Settings) -> str | None:
    fits_model = settings.estimator == "da" and trial.predictions is None
    if settings.selection == "cv" or (fits_model and settings.outcome_model == "forest"):
        return resolve_forest(settings.forest)
    return None


def with_shrinkage(result: Result, growth: Growth) -> Result:
    """The result, with what its search does to each node's estimate. An honest one needs none."""
    if result.intervals == "honest" or not result.tree.splits:
        return replace(result, shifts={})
    shifts = shrink_tree(growth.estimator, result.tree, result.estimates, plan_of(growth.settings))
    intervals: Any = "plain" if growth.settings.resamples == 0 else "shrunk"
    return replace(result, shifts=shifts, intervals=intervals)


@one_thread()
def estimate_anew(result: Result, inputs: Inputs, settings: Settings) -> Result:
    """The fitted tree with its nodes estimated on another trial, whose rows left out are noted."""
    about, tree = result.about, result.tree
    _require_roles(about, inputs)
    settings = replace(settings, family=about.family, outcome_levels=about.outcome_levels or None)
    settings = replace(settings, named=None)
    trial = prepare_trial(inputs, settings)
    if trial.about.event_values != about.event_values:
        raise InputError(
            f"The event is {trial.about.event_values} in the new trial, but was "
            f"{about.event_values}. Code the outcome as before."
        )
    used = sorted({split.column for split in tree.splits.values()})
    x = recode(inputs.X, tree.columns, used)[trial.source]
    if (dropped := trial.dropped) is not None:
        dropped = dropped._replace(x=coded_as(inputs.X, dropped.source, tree.columns))
        trial = replace(trial, dropped=dropped)
    estimator = build_estimator(trial, settings, result.settings["random_state"] or 0)
    tree, estimates = estimate_nodes(tree, estimator, x)
    notes = [f"Left out: {item.text}." for item in trial.about.left_out]
    about = replace(trial.about, warnings=(*estimator.trial.about.warnings, *notes))
    found = replace(result, about=about, tree=tree, estimates=estimates, whole=None, shifts={})
    return with_unadjusted(replace(found, intervals="honest"), estimator)


def _require_roles(about: About, inputs: Inputs) -> None:
    """Without a role that the fit had, the new trial's numbers would mean something else."""
    given = {role for role in ROLES if getattr(inputs, role) is not None}
    given |= {"event"} if "censored" in given else set()
    for role in ROLES:
        if getattr(about, role, None) is not None and role not in given:
            raise InputError(
                f"The model was fitted with {role} ({getattr(about, role)}). Give {role}= for the "
                "new trial too"
                + (", all alike if it has none." if role in ("strata", "weights") else ".")
            )
    if about.exposure is None and "exposure" in given:
        raise InputError("The model was fitted without exposure, so its effects are not rates.")


def announce(result: Result) -> None:
    """Raise the result's warnings at the caller of `fit`."""
    package, level, frame = __name__.partition(".")[0], 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == package:
        level, frame = level + 1, frame.f_back
    for note in result.about.warnings:
        warnings.warn(note, CaitWarning, stacklevel=level)

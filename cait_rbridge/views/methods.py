"""How the analysis was done: a paragraph for a paper, and the command or call that repeats it."""

import json
import textwrap
from dataclasses import fields
from typing import Any

from ..analysis.result import Result
from ..analysis.settings import Settings
from .words import coverage, effect_name, label, listed

_ESTIMATORS = {
    "da": "the data-adaptive augmented estimator, with {model}",
    "ms": "model standardisation, with a generalised linear model in each node",
    "unadjusted": "comparing the arms without adjustment for covariates",
}
_MODELS = {
    "gam": "a penalised additive model of the outcome",
    "glm": "a generalised linear model of the outcome",
    "forest": "a cross-fitted random forest of the outcome",
}
_SELECTIONS = {
    "test": "A node was split only if a re-randomisation test, adjusted for all covariates and "
    "cut-points, showed that the effect varied in it (level {alpha:g} at the root, and stricter "
    "below).",
    "validation": "The tree was pruned on a held-out share of {validation_fraction:g}, with a "
    "penalty of {penalty:g} a split.",
    "cv": "The tree was pruned by {folds}-fold cross-validation.",
    "none": "The tree was not pruned, and no evidence was required for a split.",
}
_INTERVALS = {
    "plain": "do not allow for the search",
    "shrunk": "allow for the search, as do the shrunk estimates",
    "search": "were widened by repeating the search on bootstrap resamples",
    "honest": "come from patients who were held out of the search",
}
_ALWAYS_SHOWN = ("estimator", "selection", "scale", "alpha", "min_bucket", "random_state")


def methods_paragraph(result: Result, scale: str) -> str:
    settings, versions = result.settings, result.versions
    count = len(result.tree.columns)
    model = _MODELS.get(settings["outcome_model"], f"cross-fitted {settings['outcome_model']}")
    if result.about.predicted:
        model = "supplied predictions of the outcome"
    sentences = [
        "We searched for subgroups with a covariate adjusted interaction tree (Steingrimsson and "
        f"Yang, arXiv:1806.08258), on {count} baseline covariate{'s' * (count > 1)}.",
        f"The effect was the {effect_name(result, scale)}.",
        f"The search compared {result.scale.replace('_', ' ')}s." * (scale != result.scale),
        f"Effects were estimated by {_ESTIMATORS[settings['estimator']].format(model=model)}.",
        *_design(result),
        _SELECTIONS[settings["selection"]].format(**settings),
        f"A subgroup needed {settings['min_bucket']} patients, with {settings['min_arm']} in each "
        "arm.",
    ]
    if result.tree.splits:
        how = _INTERVALS[result.intervals]
        sentences.append(f"The {coverage(result)} intervals of the tree's subgroups {how}.")
    if result.named:
        which = "Subgroups named in advance" if settings.get("named") else "Covariates' subgroups"
        sentences.append(
            f"{which} were also estimated one by one, with interaction tests that were not "
            "adjusted for their number."
        )
    if {"cait-rbridge", "R", "rpart"} <= versions.keys():
        sentences.append(
            f"We used cait-rbridge {versions['cait-rbridge']} with R {versions['R']} and rpart "
            f"{versions['rpart']}."
        )
    return " ".join(filter(None, sentences))


def _design(result: Result) -> list[str]:
    about, root, sentences = result.about, result.estimate(), []
    roles = {
        "clustering by": about.cluster,
        "stratification by": about.strata,
        "the chance of treatment in": about.propensity,
        "the sampling weights in": about.weights,
    }
    if allowed := [f"{what} {label(result, name)}" for what, name in roles.items() if name]:
        sentences.append(f"The analysis allowed for {listed(allowed)}.")
    if about.dropout == "model" and root.lost_treated + root.lost_control:
        what = "Lost outcomes were" if about.horizon is None else "Censoring was"
        sentences.append(f"{what} handled by doubly robust weighting on the covariates.")
    elif about.horizon is not None:
        sentences.append("Censoring was taken to be independent within each arm.")
    elif root.lost_treated + root.lost_control:
        sentences.append("Patients without an outcome were left out.")
    if about.n_missing:
        sentences.append("Patients who lacked a covariate were kept.")
    return sentences


def changed_settings(result: Result) -> dict[str, Any]:
    """Those that are not the default, but for the one that cannot change a result."""
    return {
        field.name: value
        for field in fields(Settings)
        if (value := result.settings.get(field.name, field.default)) != field.default
        and field.name != "n_jobs"
    }


def chief_settings(result: Result) -> dict[str, str]:
    chief = {name: result.settings[name] for name in _ALWAYS_SHOWN if name in result.settings}
    return {name: setting_text(value) for name, value in (chief | changed_settings(result)).items()}


def setting_text(value: Any) -> str:
    return ", ".join(map(str, value)) if isinstance(value, list) else str(value)


def repeat_text(result: Result) -> str:
    """The command as it was given, or the Python call. "" for a model of an older release."""
    if (origin := result.origin) is None:
        return ""
    if origin.kind == "command":
        return _lines(origin.words, " ", " \\")
    settings = [f"{name}={_code(name, value)}" for name, value in changed_settings(result).items()]
    if origin.kind == "formula":
        return f"cait({_lines([*origin.words, *settings], ', ', ',')})"
    return f"CAIT({_lines(settings, ', ', ',')}).fit({', '.join(origin.words)})"


def _code(name: str, value: Any) -> str:
    if name == "outcome_model" and value not in _MODELS:  # a scikit-learn estimator's own repr
        return textwrap.shorten(value, 10_000)
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str | list) else repr(value)


def _lines(parts: Any, joint: str, ending: str, width: int = 84) -> str:
    """The parts on lines that break only between them."""
    lines = [""]
    for part in parts:
        if lines[-1] and len(lines[-1]) + len(part) > width:
            lines.append("")
        lines[-1] += joint * bool(lines[-1]) + part
    return f"{ending}\n    ".join(lines)

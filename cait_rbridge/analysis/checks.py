"""What a fitted result must add before it is read: the unadjusted effect, and its blind spots."""

from dataclasses import replace

import numpy as np

from ..base.arrays import Floats
from ..estimators.base import Estimator
from ..estimators.reported import reported_estimate
from ..tree.column import Column
from ..trial.model import Trial
from .choices import unadjusted_estimator
from .measurement import measurement_warning
from .result import Result

_NAMED = 12  # untested covariates in one warning; the report lists them all


def with_unadjusted(result: Result, estimator: Estimator) -> Result:
    """Add the overall effect without covariates, and a warning if adjusting looks unsafe."""
    trial, about = estimator.trial, result.about
    plain = reported_estimate(unadjusted_estimator(trial), np.arange(len(trial)))
    # Repeated rows make every chance difference look real.
    if not about.repeats and (found := measurement_warning(estimator, result.estimate(), plain)):
        about = replace(about, warnings=(found, *about.warnings))
    return replace(result, about=about, unadjusted=plain)


def with_untested(result: Result, trial: Trial, min_bucket: int) -> Result:
    """Add the covariates that could not divide `trial`, the patients that the tree grew on."""
    unsplit = any(text.startswith("No split was tried") for text in result.about.warnings)
    if unsplit or result.settings.get("max_depth") == 0:
        return result
    tested = {test.column for test in result.tests.get(1, ())}
    tested |= {split.column for split in result.tree.splits.values()}
    sides = {
        column.name: _smaller_side(column, trial.x[:, j])
        for j, column in enumerate(trial.columns)
        if j not in tested
    }
    rare = {name: n for name, n in sides.items() if n < min_bucket or 1 in result.tests}
    if not rare:
        return result
    listed = ", ".join(f"{name!r} ({n})" for name, n in list(rare.items())[:_NAMED])
    more = f" and {len(rare) - _NAMED} more" if len(rare) > _NAMED else ""
    warning = (
        f"Not tested, as too few patients differ from the rest: {listed}{more}. A subgroup needs "
        f"{min_bucket} patients; lower min_bucket to test {'them' if len(rare) > 1 else 'it'}."
    )
    reasons = [
        (name, f"sets apart only {n} patient{'s' * (n != 1)}, and min_bucket is {min_bucket}")
        for name, n in rare.items()
    ]
    about = result.about
    about = replace(
        about, untested=(*about.untested, *reasons), warnings=(*about.warnings, warning)
    )
    return replace(result, about=about)


def _smaller_side(column: Column, values: Floats) -> int:
    """The most patients that a split can put on its smaller side."""
    counts = np.unique(values[~np.isnan(values)], return_counts=True)[1]
    below = np.cumsum(np.sort(counts) if column.kind == "nominal" else counts)
    gaps = len(values) - counts.sum()
    return int(np.minimum(below, counts.sum() - below).max(initial=min(gaps, counts.sum())))

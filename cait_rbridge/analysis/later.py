"""What a result gains on first need, since each costs about as much as the fit, or more."""

from collections.abc import Sequence
from dataclasses import replace
from numbers import Real

import numpy as np

from ..base.errors import InputError
from ..base.runtime import one_thread
from ..base.seeds import stream
from ..estimators.reported import mean_bounds
from ..inference.bootstrap import calibrate
from ..inference.intervals import from_scale
from ..inference.named import named_subgroups
from ..inference.power import detectable_differences
from ..search.growing import search_of
from ..search.heterogeneity import rank_covariates
from ..trial.groupings import by_column
from ..trial.model import About
from .choices import on_ratio_scale, plan_of
from .result import RatioTest, Result
from .steps import Growth


def resampled(result: Result, growth: Growth) -> Result:
    """The result, with what repeating its search on resamples shows."""
    settings = growth.settings
    if settings.resamples == 0:
        raise InputError("Stability needs resamples, but this model was fitted with 0.")
    plan = plan_of(settings)
    found = calibrate(growth.estimator, result.tree, plan, settings.resamples, settings.n_jobs)
    return replace(result, calibration=found)


@one_thread()
def with_named(result: Result, growth: Growth) -> Result:
    estimator = growth.everyone or growth.estimator
    trial = estimator.trial
    groupings = trial.named or [by_column(c, trial.x[:, j]) for j, c in enumerate(trial.columns)]
    return replace(result, named=named_subgroups(estimator, groupings, plan_of(growth.settings)))


@one_thread()
def with_ratio_test(result: Result, growth: Growth) -> Result:
    """Subgroups in a difference may share one ratio, and differ only in their baseline risk."""
    scale = _usual_ratio(result.about)
    if scale is None or result.scale != "difference" or not (result.tree.splits and result.tests):
        return result
    plan = plan_of(growth.settings)
    estimator = on_ratio_scale(growth.estimator, scale, plan.seed)
    search, rows = search_of(estimator, plan), np.arange(len(estimator.trial))
    ranked = rank_covariates(search, rows, plan.alpha, True, stream(plan.seed, "test", 1))
    return replace(result, ratio_test=RatioTest(scale, min(test.p_value for test in ranked)))


def _usual_ratio(about: About) -> str | None:
    if about.horizon is not None:
        return "ratio" if about.competing else "hazard_ratio"
    return {"binomial": "odds_ratio", "poisson": "ratio"}.get(about.family)


@one_thread()
def detectable(result: Result, growth: Growth, shares: Sequence[float]) -> list[float]:
    """On the model's scale. NaN if no difference, however large, would be found often enough."""
    settings, plan = growth.settings, plan_of(growth.settings)
    for share in shares:
        if isinstance(share, bool) or not isinstance(share, Real) or not 0 < share < 1:
            raise InputError(f"share must be a number between 0 and 1; got {share!r}.")
    if settings.selection != "test":
        raise InputError(f"detectable is for selection 'test', not {settings.selection!r}.")
    if not result.tests or result.effect(1, result.scale).flag:
        return [np.nan] * len(shares)
    leaves = np.unique_inverse(result.tree.apply(growth.estimator.trial.x))[1]
    search = search_of(growth.estimator, plan)
    found = detectable_differences(search, plan, [float(share) for share in shares], leaves)
    low, high = mean_bounds(result.about)
    most = 2 * (high - low) if settings.scale == "difference" else np.inf
    return [from_scale(size, settings.scale) if size <= most else np.nan for size in found]

"""What the baselines share: CAIT's checks of the inputs, and CAIT's kind of result."""

import secrets
from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from ..analysis.checks import with_unadjusted, with_untested
from ..analysis.choices import prepare_trial
from ..analysis.nodes import estimate_nodes
from ..analysis.result import Result
from ..analysis.settings import Settings
from ..analysis.steps import announce
from ..base.errors import InputError
from ..bridge.provenance import versions
from ..estimators.base import Estimator
from ..inference.intervals import check_scale
from ..model.scikit import TreeEstimator
from ..tree.model import Tree
from ..trial.inputs import ROLES, Inputs
from ..trial.model import Trial

_BEYOND = {
    "event": "a survival outcome",
    "censored": "a survival outcome",
    "exposure": "unequal follow-up",
    "cluster": "clusters",
    "strata": "strata",
    "propensity": "unequal chances of treatment",
    "weights": "sampling weights",
}


class Grown(NamedTuple):
    """A baseline's tree, the estimator of its nodes' effects, and what the user should know."""

    tree: Tree
    estimator: Estimator
    notes: Sequence[str] = ()
    forest: str | None = None


class Baseline(TreeEstimator):
    """A subclass names itself in `title`, and grows its tree in `_grow`."""

    title: ClassVar[str]
    handles: ClassVar[tuple[str, ...]] = ()  # roles that it does not refuse
    # For models that were pickled before they had these settings.
    horizon: float | None = None
    measure: str = "rmst"
    event_value: Any = None

    def fit(
        self,
        X: Any,
        y: Any,
        treatment: Any,
        *,
        predictions: Any = None,
        exposure: Any = None,
        event: Any = None,
        censored: Any = None,
        cluster: Any = None,
        strata: Any = None,
        propensity: Any = None,
        weights: Any = None,
    ) -> Self:
        """Fit as `CAIT.fit` does. Only `CTree` uses `predictions`; none takes groups."""
        roles = event, censored, exposure, cluster, strata, propensity, weights
        design = dict(zip(ROLES, roles, strict=True))
        return self.fit_inputs(Inputs(X, y, treatment, predictions, **design))

    def fit_inputs(self, inputs: Inputs, **coding: Any) -> Self:
        """`fit`, with its arguments gathered. `coding` is CAIT's settings for reading them."""
        self._refuse({name: getattr(inputs, name) for name in _BEYOND})
        own, known = self.get_params(deep=False), {field.name for field in fields(Settings)}
        shared = {k: v for k, v in own.items() if k in known and v is not None}
        settings = Settings(**coding | shared)
        if settings.dropout == "model":
            raise InputError(f"{self.title} cannot model lost outcomes (dropout). Use CAIT.")
        if settings.competing is not None:
            raise InputError(f"{self.title} cannot handle competing events. Use CAIT.")
        if own.get("random_state", 0) is None:
            settings = replace(settings, random_state=secrets.randbelow(2**31))
        trial = prepare_trial(inputs, settings)
        check_scale(settings.scale, trial.about)
        grown = self._grow(trial, settings)
        with np.errstate(all="ignore"):  # a rival's leaf may lack an arm
            tree, estimates = estimate_nodes(grown.tree, grown.estimator, scale=settings.scale)
        described = settings.describe()
        own |= {} if settings.scale == "difference" else {"scale": settings.scale}
        result = Result(
            method=self.title,
            about=replace(trial.about, warnings=(*trial.about.warnings, *grown.notes)),
            settings={k: v if v is None else described.get(k, v) for k, v in own.items()},
            tree=tree,
            estimates=estimates,
            forest=grown.forest,
            versions=versions(),
        )
        self.result_ = with_unadjusted(result, grown.estimator)
        if own.get("min_bucket"):
            self.result_ = with_untested(self.result_, trial, settings.min_bucket)
        announce(self.result_)
        return self

    def _grow(self, trial: Trial, settings: Settings) -> Grown:
        raise NotImplementedError

    def _refuse(self, given: dict[str, Any]) -> None:
        for name, what in _BEYOND.items():
            if given.get(name) is not None and name not in self.handles:
                raise InputError(f"{self.title} cannot handle {what} ({name}). Use CAIT.")

    def _check_levels(self, trial: Trial, most: int) -> None:
        for column in trial.columns:
            if column.kind == "nominal" and len(column.levels) > most:
                raise InputError(
                    f"{self.title} tries every subset of levels, and column {column.name!r} has "
                    f"{len(column.levels)}. Merge them into at most {most}, or leave it out."
                )


def too_few(n: int, needed: int) -> list[str]:
    """A note if the trial is too small for any split."""
    note = f"No split was tried: one needs {needed} patients. This says nothing about subgroups."
    return [note] if n < needed else []

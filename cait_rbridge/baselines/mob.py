"""Model-based recursive partitioning (Seibold, Zeileis and Hothorn 2016): partykit's glmtree."""

import warnings
from typing import Any

import numpy as np
from scipy.special import expit

from ..analysis.settings import Settings
from ..base.arrays import Floats
from ..base.errors import CaitWarning, InputError
from ..bridge import session
from ..estimators.augmented import Augmented
from ..estimators.base import Estimator
from ..estimators.standardised import Standardised
from ..reading.columns import recode
from ..tree.column import Column
from ..trial.model import Trial
from .base import Baseline, Grown, too_few
from .trees import Filler, grow_in_r

_MEANS: dict[str, Any] = {"gaussian": np.asarray, "binomial": expit, "poisson": np.exp}


class MOB(Baseline):
    """A GLM in every node, split where its coefficients are unstable.

    The node model has the treatment and, with `main_effects`, every covariate. `parm` says which
    coefficients are tested: "all", or "treatment". `alpha` is the level of those tests, and one
    minus the intervals' coverage. `min_bucket=None` is partykit's ten patients a coefficient.

    With `exposure` the model is for the rate. For survival it is a proportional hazards model,
    up to the `horizon`, in which every node has the root's baseline hazard times its own constant.
    """

    title = "MOB"
    handles = ("event", "censored", "exposure")
    _terms: int

    def __init__(
        self,
        *,
        main_effects: bool = True,
        parm: str = "all",
        min_bucket: int | None = None,
        max_depth: int = 30,
        alpha: float = 0.05,
        family: str = "auto",
        treated: Any = None,
        control: Any = None,
        event_value: Any = None,
        horizon: float | None = None,
        measure: str = "rmst",
    ) -> None:
        self.main_effects, self.parm = main_effects, parm
        self.min_bucket, self.max_depth, self.alpha = min_bucket, max_depth, alpha
        self.family, self.treated, self.control = family, treated, control
        self.event_value, self.horizon, self.measure = event_value, horizon, measure

    def predict(self, X: Any) -> Floats:
        """Each row's effect under its leaf's GLM. Unless that is linear, it varies in a leaf.

        For survival, and on a ratio scale, it is the leaf's `effect`.
        """
        result = self._result
        if result.about.event is not None or result.scale != "difference":
            return super().predict(X)
        columns, family = result.tree.columns, result.about.family
        everything = family != "gaussian" and self._terms > 0
        x = recode(X, columns, range(len(columns))) if everything else self._coded(X)
        leaves, which = np.unique(result.tree.apply(x), return_inverse=True)
        beta = np.array([self._coefficients[leaf] for leaf in leaves])
        beta = beta.reshape(len(leaves), 2 + self._terms)[which]
        if family == "gaussian":
            return beta[:, 1]
        terms = _main_effects(self._fill(x), columns)[:, : self._terms]
        control = beta[:, 0] + (terms * beta[:, 2:]).sum(axis=1)
        return _MEANS[family](control + beta[:, 1]) - _MEANS[family](control)

    def _grow(self, trial: Trial, settings: Settings) -> Grown:
        if self.parm not in ("all", "treatment"):
            raise InputError(f"parm must be one of all, treatment; got {self.parm!r}.")
        if self.main_effects not in (True, False):
            raise InputError(f"main_effects must be true or false; got {self.main_effects!r}.")
        self._check_levels(trial, 12)
        session.require("partykit")
        fill = Filler.of(trial)
        terms = _main_effects(fill(trial.x), trial.columns)
        count = terms.shape[1] if self.main_effects else 0
        design = np.column_stack([trial.a, terms[:, :count]]).astype(float)
        min_bucket = self.min_bucket or 10 * (2 + count)
        y, follow_up = _response(trial)
        control = follow_up | {
            "alpha": settings.alpha,
            "parm": 2 if self.parm == "treatment" else None,
            "min_bucket": min_bucket,
            "max_depth": settings.max_depth,
        }
        with warnings.catch_warnings():
            # glm.fit warns of each candidate cut that separates.
            warnings.filterwarnings("ignore", "R: glm.fit", CaitWarning)
            tree, positions, answer = grow_in_r("mob_tree", trial, y, design, control)
        self._fill, self._terms = fill, count
        self._coefficients = {
            leaf: np.nan_to_num(answer["coefficients"][positions[leaf]]) for leaf in tree.leaves
        }
        notes = too_few(len(trial), 2 * min_bucket)
        if failed := int(answer["failed"][0]):
            notes.append(
                f"partykit could not compute its tests in {failed} of the leaves, and left them "
                "whole. The usual cause is a rare level, or an outcome that the model fits exactly."
            )
        return Grown(tree, _estimator(trial, design), notes)


def _response(trial: Trial) -> tuple[Floats, dict[str, Any]]:
    """What the node model is fitted to, and its family with the `exposure` or the `time`."""
    design, events = trial.design, trial.events
    if events is None:
        return trial.y, {"family": trial.about.family}
    if design.time is not None:
        time = np.minimum(design.time, trial.about.horizon or np.inf)
        return events, {"family": "poisson", "time": time}
    return events, {"family": trial.about.family, "exposure": design.exposure}


def _main_effects(x: Floats, columns: tuple[Column, ...]) -> Floats:
    """Numbers as they are, and an indicator for every level but the first."""
    return np.hstack(
        [
            x[:, [j]] if column.kind == "numeric" else x[:, [j]] == range(1, len(column.levels))
            for j, column in enumerate(columns)
        ],
        dtype=float,
    )


def _estimator(trial: Trial, design: Floats) -> Estimator:
    if design.shape[1] == 1:
        return Augmented(trial, "joint")
    ones = np.ones(len(trial))
    designs = [np.column_stack([ones, arm * ones, design[:, 1:]]) for arm in (1, 0)]
    return Standardised(trial, "joint", np.stack(designs))

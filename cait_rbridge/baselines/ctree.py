"""partykit's conditional inference tree (Hothorn, Hornik and Zeileis 2006) on augmented scores."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..analysis.choices import predict_outcomes
from ..analysis.settings import Settings
from ..base.arrays import Floats
from ..bridge import session
from ..estimators.augmented import Augmented
from ..estimators.forests import resolve_forest
from ..trial.model import Trial
from .base import Baseline, Grown, too_few
from .trees import grow_in_r


class CTree(Baseline):
    """ctree on one score a patient, whose mean in any subgroup estimates that subgroup's effect.

    The scores come from CAIT's outcome model, and the nodes' effects from its DA estimator. For
    survival, the outcome is CAIT's pseudo-observation at the `horizon`.
    `alpha` is the level of ctree's tests, and one minus the intervals' coverage.
    """

    title = "ctree"
    handles = ("event", "censored", "exposure")

    def __init__(
        self,
        *,
        outcome_model: Any = "gam",
        adjust: str | Sequence[str] | None = None,
        min_bucket: int = 30,
        max_depth: int = 30,
        forest: str = "auto",
        alpha: float = 0.05,
        family: str = "auto",
        treated: Any = None,
        control: Any = None,
        event_value: Any = None,
        horizon: float | None = None,
        measure: str = "rmst",
        random_state: int | None = 0,
    ) -> None:
        self.outcome_model, self.adjust = outcome_model, adjust
        self.min_bucket, self.max_depth = min_bucket, max_depth
        self.forest, self.alpha, self.random_state = forest, alpha, random_state
        self.family, self.treated, self.control = family, treated, control
        self.event_value, self.horizon, self.measure = event_value, horizon, measure

    def _grow(self, trial: Trial, settings: Settings) -> Grown:
        self._check_levels(trial, 20)
        session.require("partykit")
        predictions = predict_outcomes(trial, settings, settings.random_state or 0)
        control = {name: getattr(settings, name) for name in ("alpha", "min_bucket", "max_depth")}
        scores = augmented_scores(trial, predictions.values)
        tree, _, _ = grow_in_r("conditional_tree", trial, scores, control)
        used_forest = settings.outcome_model == "forest" and trial.predictions is None
        return Grown(
            tree,
            Augmented(trial, "joint", *predictions),
            too_few(len(trial), 2 * settings.min_bucket),
            resolve_forest(settings.forest) if used_forest else None,
        )


def augmented_scores(trial: Trial, predictions: Floats) -> Floats:
    """m1 - m0 + A (y - m1) / p - (1 - A) (y - m0) / (1 - p), with p the share treated.

    With exposure, p is the share of the exposure, and a score's distance from the overall effect
    is weighed by the patient's exposure: ctree's own weights would count as more patients.
    """
    (m1, m0), time = predictions.T, trial.design.exposure
    share = np.average(trial.a, weights=time)
    scores = m1 - m0 + np.where(trial.a, (trial.y - m1) / share, (m0 - trial.y) / (1 - share))
    if time is None:
        return scores
    overall = np.average(scores, weights=time)
    return overall + time / time.mean() * (scores - overall)

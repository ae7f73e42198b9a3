"""The additive model on other links than the outcome's own: rates, odds and hazards."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..base.arrays import Bools, Floats
from ..design.cox import cumulative_hazard
from ..trial.model import Family, Trial
from .glm import link
from .outcome_models import additive
from .terms import Term

_ROUNDS = 2
_EDGE = 1e-6


def recast(trial: Trial, y: Floats, family: Family, **follow_up: Any) -> Trial:
    """The same patients with another outcome, NaN where lost, and its `exposure` or `event`."""
    design = replace(trial.design, **{"exposure": None, "event": None} | follow_up)
    about, observed = replace(trial.about, family=family), y if np.isnan(y).any() else None
    return replace(trial, about=about, y=np.nan_to_num(y), design=design, observed=observed)


def link_index(trial: Trial, terms: Sequence[Term], rng: np.random.Generator) -> Floats:
    """Each patient's prognosis on the link scale, midway between the arms."""
    family, values = trial.about.family, additive(trial, terms, rng).values
    low, high = _EDGE * values.mean(), 1 - _EDGE if family == "binomial" else np.inf
    return link(np.clip(values, low, high), family).mean(axis=1)


def hazard_index(
    trial: Trial, terms: Sequence[Term], event: Bools, rng: np.random.Generator
) -> Floats:
    """Log relative hazards. A Cox model is a Poisson one whose exposure is its baseline."""
    time = trial.design.time
    index: Floats = np.zeros(len(trial))
    assert time is not None
    for _ in range(_ROUNDS if event.sum() > 1 else 0):
        exposure = np.maximum(cumulative_hazard(time, event, np.exp(index)), 1e-9)
        rates = recast(trial, event / exposure, "poisson", exposure=exposure, event=event)
        index = link_index(rates, terms, rng)
        index -= index.mean()
    return index

"""The additive model on other links than the outcome's own: rates, odds and hazards."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..base.arrays import Bools, Floats
from ..design.cox import hazard_borne
from ..trial.model import Family, Trial
from .glm import link
from .outcome_models import additive
from .terms import Term

_ROUNDS = 2  # and as many again where times are coarse
_EDGE = 1e-6


def recast(trial: Trial, y: Floats, family: Family, **follow_up: Any) -> Trial:
    """The same patients with another outcome, NaN where lost, and its `exposure` or `event`."""
    design = replace(trial.design, **{"exposure": None, "event": None} | follow_up)
    about, observed = replace(trial.about, family=family), y if np.isnan(y).any() else None
    return replace(trial, about=about, y=np.nan_to_num(y), design=design, observed=observed)


def link_index(trial: Trial, terms: Sequence[Term], rng: np.random.Generator) -> Floats:
    """Each patient's prognosis on the link scale, midway between the arms."""
    return _on_link(trial, terms, rng).mean(axis=1)


def _on_link(trial: Trial, terms: Sequence[Term], rng: np.random.Generator) -> Floats:
    family, values = trial.about.family, additive(trial, terms, rng).values
    low, high = _EDGE * values.mean(), 1 - _EDGE if family == "binomial" else np.inf
    return link(np.clip(values, low, high), family)


def hazard_index(
    trial: Trial, terms: Sequence[Term], event: Bools, rng: np.random.Generator
) -> Floats:
    """Log relative hazards. A Cox model is a Poisson one whose exposure is its baseline."""
    time = trial.design.time
    assert time is not None
    index: Floats = np.zeros(len(trial))
    risk: Floats = np.ones(len(trial))
    coarse = event.any() and np.unique(time[event], return_counts=True)[1].max() > event.sum() / 10
    for _ in range(_ROUNDS * (1 + coarse) if event.sum() > 1 else 0):
        exposure = np.maximum(hazard_borne(time, event, risk), 1e-9)
        rates = recast(trial, event / exposure, "poisson", exposure=exposure, event=event)
        both = _on_link(rates, terms, rng)
        both -= both.mean()
        index, risk = both.mean(axis=1), np.exp(np.where(trial.a, *both.T))
    return index

"""Replace each outcome by one whose mean is right if the loss or the outcome is modelled right."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..base.arrays import Bools, Floats
from ..design.censoring import MOST_WEIGHT, Risks, complete_follow_up
from ..design.weights import bounded_note
from ..trial.model import Trial
from .outcome_models import additive
from .prognosis import hazard_index, recast
from .terms import Adjust, Term, Variable, build_terms, design_terms

_UNLIKE = 0.02
_FEW_FOLLOWED, _MUCH_LOST = 120, 0.1


def completed(
    trial: Trial, adjust: Adjust, predictions: Floats | None, rng: np.random.Generator
) -> Trial:
    """The trial with such outcomes. `predictions` stand in for the lost, if they are given.

    The models are additive, and each arm has its own. They use every covariate as well as
    `adjust`, since leaving one out costs more than precision here.
    """
    if not trial.lost.any():
        return trial

    given = [adjust] if isinstance(adjust, str) else adjust or ()
    names = list(dict.fromkeys([*trial.variables, *given]))

    def by_arm(model: Callable[[Trial, Sequence[Term]], Floats], *extra: Floats) -> Floats:
        values = np.empty(len(trial))
        for arm, own in _arms(trial):
            terms = build_terms(own, names) + design_terms(own)
            terms += [(Variable((x, x), is_column=True),) for x in (v[arm] for v in extra)]
            values[arm] = model(own, terms)
        return values

    def hazard(kind: Callable[[Trial], Bools | None]) -> Floats:
        def model(own: Trial, terms: Sequence[Term]) -> Floats:
            if (happens := kind(own)) is None:
                return np.ones(len(own))
            return np.exp(hazard_index(own, terms, happens, rng))

        return by_arm(model)

    def predicted(own: Trial, terms: Sequence[Term]) -> Floats:
        return additive(own, terms, rng).values[:, 0 if own.a[0] else 1]

    def staying(own: Trial, terms: Sequence[Term]) -> Floats:
        if not own.lost.any():
            return np.ones(len(own))
        return predicted(recast(own, ~own.lost * 1.0, "binomial"), terms)

    design, about, process, notes = trial.design, trial.about, None, []
    if design.time is None:
        chance = by_arm(staying)
        inverse = 1 / np.maximum(chance, 1 / MOST_WEIGHT)
        weights: Floats = trial.seen * inverse
        if (unlike := int((chance < 1 / MOST_WEIGHT).sum())) > _UNLIKE * len(trial):
            notes.append(
                f"Hardly any patient like {unlike} of the lost has an outcome, so what is said "
                "of them rests on the outcome model alone."
            )
        # With the weight as a term, a wrong model's errors do not pile up where weights are large.
        m = by_arm(predicted, inverse) if predictions is None else np.where(trial.a, *predictions.T)
        y: Floats = m + weights * (trial.y - m)
    else:
        assert design.event is not None and about.horizon is not None
        risks = Risks(
            hazard(lambda own: own.design.event),
            hazard(lambda own: own.design.rival),
            hazard(lambda own: own.lost),
        )
        rival = np.zeros(len(trial), dtype=bool) if design.rival is None else design.rival
        incidence, time_lost, process, weights = complete_follow_up(
            design.time, design.event, rival, trial.a, about.horizon, risks
        )
        y, most = (time_lost, about.horizon) if about.measure == "rmst" else (incidence, 1.0)
        y = most - y if design.rival is None else y
    followed = min(int((arm & ~trial.lost).sum()) for arm in (trial.a, ~trial.a))
    if followed < _FEW_FOLLOWED and trial.lost.mean() > _MUCH_LOST:
        notes.append(
            f"An arm has only {followed} patients with a full outcome, which is few to model the "
            "loss from. If the loss depends much on the covariates, the p-value may be too small, "
            "and the intervals too narrow."
        )
    notes += bounded_note("the inverse chance of being followed", weights, MOST_WEIGHT)
    about = replace(about, warnings=(*about.warnings, *notes))
    return replace(trial, about=about, y=y, process=process)


def _arms(trial: Trial) -> Iterator[tuple[Bools, Trial]]:
    """The first patient's arm comes first, so that swapping the arms changes no random step."""
    for arm in (trial.a == trial.a[0], trial.a != trial.a[0]):
        yield arm, trial.take(np.flatnonzero(arm))

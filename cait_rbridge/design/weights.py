"""Check and bound the weights that a user gives, and the chances of treatment."""

import numpy as np

from ..base.arrays import Bools, Floats, Ints
from ..base.errors import InputError
from .units import Units

MOST_SAMPLING = 20.0  # times the mean weight
MOST_BALANCE = 50.0  # one over the chance of a patient's own arm
_NEVER_BY_CHANCE = 6.0  # standard errors


def bounded_note(what: str, weights: Floats, most: float) -> list[str]:
    """A warning, if any of the `weights` reach `most`."""
    if not (count := int((weights >= most * (1 - 1e-9)).sum())):
        return []
    weights = np.minimum(weights, most)
    return [
        f"For {count} patients, {what} was bounded at {most:g}, which may leave some bias. With "
        f"these weights the {len(weights)} patients count as {effective_size(weights):.0f} "
        "(the effective sample size)."
    ]


def effective_size(weights: Floats) -> float:
    return float(weights.sum() ** 2 / (weights @ weights))


def sampling_weights(name: str, weights: Floats, notes: list[str]) -> Floats | None:
    """The weights with a mean of about 1, or None if they are all equal."""
    if np.ptp(weights) == 0:
        return None
    weights = weights / weights.mean()
    notes += bounded_note(f"weight {name!r} over its mean", weights, MOST_SAMPLING)
    return np.minimum(weights, MOST_SAMPLING)


def balance_from_chance(
    name: str, chance: Floats, a: Bools, cluster: Ints | None, notes: list[str]
) -> Floats:
    if not ((chance > 0) & (chance < 1)).all():
        worst = chance[np.abs(chance - 0.5).argmax()]
        raise InputError(
            f"Propensity {name!r} holds {worst:g}, but a chance of treatment must be above 0 and "
            "below 1. Leave out, with where, any patients who could get only one arm."
        )
    unit, first, mixed = Units.of(a, cluster)
    if not mixed and (chance != chance[first][unit]).any():
        raise InputError(f"Propensity {name!r} differs within a cluster that was randomised whole.")
    p, treated = chance[first], a[first]
    # Overall, and where the chance is high against where it is low.
    for contrast in (np.ones(len(p)), p - p.mean()):
        spread = np.sqrt(contrast**2 @ (p * (1 - p)))
        if not mixed and abs(contrast @ (treated - p)) > _NEVER_BY_CHANCE * spread + 1e-9:
            notes.append(
                f"The arms do not fit propensity {name!r}, so the effects may be biased. It must "
                "be the chance of the treated arm, among the two that are compared."
            )
            break
    balance = 1 / np.where(a, chance, 1 - chance)
    notes += bounded_note("the inverse chance of their own arm", balance, MOST_BALANCE)
    return np.minimum(balance, MOST_BALANCE)

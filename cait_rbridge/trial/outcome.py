"""Code the outcome, and check that it fits its family."""

import numpy as np

from ..base.arrays import Floats
from ..base.errors import InputError
from ..reading.cells import find_level, label_of, listing, number_of
from ..reading.limits import MAX_MAGNITUDE
from ..tree.column import Column
from .arms import bare, plain_no
from .model import Family


def code_outcome(
    column: Column, values: Floats, family: str, event_value: tuple[str, ...] = ()
) -> tuple[Floats, Family, tuple[str, ...]]:
    """The outcome (none missing) as numbers, its family, and the values that count as events."""
    name, distinct = column.name, np.unique(values)
    labels = column.levels or tuple(map(label_of, distinct[: 1000 if event_value else 7]))
    shown = listing(labels, 6)
    if len(distinct) < 2:
        raise InputError(f"Outcome {name!r} is constant (always {shown}), so it shows no effect.")
    if event_value:
        if family not in ("auto", "binomial"):
            raise InputError(f"event_value is for the binomial family, not {family!r}.")
        events = set()
        for value in event_value:
            if (event := find_level(value, labels, column.codes)) is None:
                raise InputError(f"Outcome {name!r} has no event_value {value!r}. It has: {shown}.")
            events.add(event)
        if len(events) == len(distinct):
            raise InputError(f"Every value of {name!r} ({shown}) is an event_value.")
        chosen = sorted(events)
        y = np.isin(values, distinct[chosen]).astype(float)
        return y, "binomial", tuple(labels[k] for k in chosen)
    if family == "binomial" or (family == "auto" and len(distinct) == 2):
        if len(distinct) > 2:
            raise InputError(
                f"The binomial family needs two outcome values, but {name!r} has "
                f"{len(distinct)} ({shown}). Name those that are the event with event_value."
            )
        event = 1 if column.kind == "numeric" else _plain_event(name, labels)
        return (values == distinct[event]).astype(float), "binomial", (labels[event],)
    if column.kind != "numeric":
        # Value labels give way to their codes only if the user asks for a numeric family.
        codes = {} if family == "auto" else {text: code for code, text in column.codes}
        numbers = np.array([number_of(codes.get(label, label)) for label in labels], dtype=float)
        if not (np.abs(numbers) < MAX_MAGNITUDE).all():
            raise InputError(
                f"Outcome {name!r} must be numeric or have two values; it has {shown}. "
                "Name those that are the event with event_value, or list them from lowest to "
                "highest with outcome_levels."
            )
        values = numbers[values.astype(int)]
    if np.ptp(values) < 1 / MAX_MAGNITUDE:
        raise InputError(f"Outcome {name!r} varies too little to compute with. Rescale it.")
    if family != "poisson":
        return values, "gaussian", ()
    odd = values[(values < 0) | (values != np.round(values))]
    if len(odd):
        raise InputError(f"The poisson family needs counts, but {name!r} holds {odd[0]:g}.")
    return values, "poisson", ()


def _plain_event(name: str, labels: tuple[str, ...]) -> int:
    if (no := plain_no(labels)) is not None:
        return 1 - no
    for k in (0, 1):
        event, other = bare(labels[k]), bare(labels[1 - k])
        if other in [prefix + event for prefix in ("no ", "not ", "non-", "non ", "non")]:
            return k
    raise InputError(
        f"Which value of {name!r} ({', '.join(labels)}) is the event? Say so with event_value."
    )

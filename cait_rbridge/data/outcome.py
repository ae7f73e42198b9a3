"""Code the outcome, and check that it fits its family."""

import re

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..errors import InputError
from .columns import code_column, label_of
from .trial import Family

_PAIRS = (("0", "1"), ("false", "true"), ("no", "yes"), ("n", "y"))


def code_outcome(outcome: pd.Series, family: str) -> tuple[Floats, Family, tuple[str, ...]]:
    """The outcome (none missing) as numbers, its family, and the values that count as events."""
    column, values = code_column(outcome)
    name, distinct = column.name, np.unique(values)
    labels = list(column.levels) or [label_of(value) for value in distinct[:6]]
    shown = ", ".join(labels[:5]) + (", ..." if len(distinct) > 5 else "")
    if len(distinct) < 2:
        raise InputError(f"Outcome {name!r} is constant (always {shown}), so it shows no effect.")
    if family == "binomial" or (family == "auto" and len(distinct) == 2):
        if len(distinct) > 2:
            raise InputError(
                f"The binomial family needs two outcome values, but {name!r} has "
                f"{len(distinct)} ({shown})."
            )
        event = 1 if column.kind == "numeric" else _plain_event(name, labels)
        return (values == distinct[event]).astype(float), "binomial", (labels[event],)
    if column.kind != "numeric":
        raise InputError(f"Outcome {name!r} must be numeric or have two values; it has {shown}.")
    if family != "poisson":
        return values, "gaussian", ()
    odd = values[(values < 0) | (values != np.round(values))]
    if len(odd):
        raise InputError(f"The poisson family needs counts, but {name!r} holds {odd[0]:g}.")
    return values, "poisson", ()


def _plain_event(name: str, labels: list[str]) -> int:
    words = [set(re.findall("[a-z]+|[0-9]+", label.lower())) for label in labels]
    for no, yes in reversed(_PAIRS):
        for event in (0, 1):
            if yes in words[event] and no in words[1 - event]:
                return event
    raise InputError(f"Which value of {name!r} ({', '.join(labels)}) is the event? Code it as 1.")

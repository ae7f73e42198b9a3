"""Decide which arm is treated and which is control."""

import re

import pandas as pd

from ..errors import InputError
from .columns import label_of

_CONTROL = {"0", "false", "no", "placebo", "control", "ctrl", "sham", "untreated"}
_TREATED = {"1", "true", "yes"}


def choose_arms(arms: pd.Series, treated: object, control: object) -> tuple[str, str]:
    """The labels of the treated and control arms. `arms` holds labels, or is missing."""
    name, labels = arms.name, sorted(arms.dropna().unique())
    shown = ", ".join(labels[:10]) + (", ..." if len(labels) > 10 else "")
    if len(labels) < 2:
        found = f"only one arm ({shown})" if labels else "no values"
        raise InputError(f"Treatment column {name!r} has {found}; two arms are needed.")
    named = [None if arm is None else label_of(arm) for arm in (treated, control)]
    for label in named:
        if label is not None and label not in labels:
            raise InputError(f"Treatment column {name!r} has no arm {label!r}. It has: {shown}.")
    first, second = named
    if first is not None and second is not None:
        if first == second:
            raise InputError(f"treated and control are both {first!r}; name two different arms.")
        return first, second
    if len(labels) > 2:
        raise InputError(
            f"Treatment column {name!r} has {len(labels)} arms ({shown}). "
            "Name the two to compare with treated and control."
        )
    if first is None and second is None:
        second = _plain_control(labels)
    if first is None and second is None:
        raise InputError(
            f"Which arm of {name!r} ({shown}) is the treated one? Say so with treated or control."
        )
    (other,) = set(labels) - {first, second}
    return first or other, second or other


def _plain_control(labels: list[str]) -> str | None:
    if {label.lower() for label in labels} <= _CONTROL | _TREATED:
        found = [label for label in labels if label.lower() in _CONTROL]
    else:
        words = _CONTROL - {"0", "false", "no"}
        found = [label for label in labels if words & set(re.findall("[a-z]+", label.lower()))]
    return found[0] if len(found) == 1 else None

"""Identifiers are labels: 1.1 is not 1.10, and the sixteenth digit counts."""

import re
from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal

import numpy as np
import pandas as pd

from ..base.errors import InputError
from . import cells
from .columns import distinct_values

_EXACT = 2**53  # from here on, floats skip whole numbers


def lost_digits(series: pd.Series) -> str | None:
    """A sentence that says so, if the column's numbers are too long for its type."""
    if series.dtype.kind != "f":
        return None
    most = 2**24 if str(series.dtype).lower().startswith(("float32", "float[")) else _EXACT
    if not (series.abs() >= most).any():
        return None
    return (
        f"Column {series.name!r} holds numbers too long to keep their last digits, so different "
        "identifiers may have become one. Store them as text."
    )


def comparable(first: pd.Series, second: pd.Series, is_key: bool) -> list[np.ndarray]:
    """Two columns as labels that are equal where the values mean the same. None is missing."""
    indexes, sides = zip(*map(_labels, (first, second)), strict=True)
    a, b = _in_one_coding(first, second, *sides)
    # A column stored as numbers has lost its spelling: its 7 may have been 007.
    by_value = any(series.dtype.kind in "fiub" for series in (first, second))
    steps: list[Callable[[str], str]] = [str.casefold, _without_midnight]
    for step in [*steps, _by_value] if by_value else steps:
        merged = _merged(a, step) or _merged(b, step)
        if is_key and merged and step is _by_value:
            raise InputError(
                f"The key {first.name!r} is stored as numbers in one table, which cannot tell "
                f"{merged[0]!r} from {merged[1]!r} in the other. Store it as text in both."
            )
        if not (is_key and merged):
            a, b = ([text and step(text) for text in side] for side in (a, b))
    pairs = zip((a, b), indexes, strict=True)
    return [np.array([*side, None], dtype=object)[index] for side, index in pairs]


Labels = list[str | None]


def _labels(series: pd.Series) -> tuple[np.ndarray, Labels]:
    index, distinct = distinct_values(series)
    texts = map(cells.label_of, distinct)
    return index, [None if text.casefold() in cells.MISSING else text for text in texts]


def _in_one_coding(
    first: pd.Series, second: pd.Series, a: Labels, b: Labels
) -> tuple[Labels, Labels]:
    """Where one table has a file's value labels and the other their codes, both as labels."""

    def labelled(side: Labels, other: pd.Series, theirs: Labels) -> Labels:
        codes = other.attrs.get("codes", {}).get(other.name, {})
        if not isinstance(other.dtype, pd.CategoricalDtype) or set(side) & set(theirs) - {None}:
            return side
        return [codes.get(text, text) for text in side]

    return labelled(a, second, b), labelled(b, first, a)


def _merged(labels: Labels, step: Callable[[str], str]) -> tuple[str, str] | None:
    """Two labels that the step would make one."""
    seen: dict[str, str] = {}
    for text in filter(None, labels):
        if (other := seen.setdefault(step(text), text)) != text:
            return other, text
    return None


def _without_midnight(text: str) -> str:
    return re.sub("[ t]00:00:00$", "", text)


def _by_value(text: str) -> str:
    text = {"true": "1", "false": "0"}.get(text.casefold(), text)
    with suppress(ArithmeticError):
        if (number := Decimal(text)).is_finite() and abs(number.adjusted()) < 400:
            plain = f"{number:f}"
            return plain.rstrip("0").rstrip(".") if "." in plain else plain
    return text

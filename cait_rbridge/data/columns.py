"""Covariates as one float matrix: numbers as they are, levels as codes, NaN for missing."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..errors import CaitWarning, InputError

Kind = Literal["numeric", "ordered", "nominal"]


@dataclass(frozen=True)
class Column:
    """What a coded column means. `levels[k]` is the label of code k."""

    name: str
    kind: Kind = "numeric"
    levels: tuple[str, ...] = ()
    has_missing: bool = False
    label: str | None = None


def label_of(value: Any) -> str:
    """A value as a label. 1, 1.0 and "1" are the same level."""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return str(value)


def as_frame(table: Any) -> pd.DataFrame:
    """A data frame with text names. An array's columns are x0, x1 and so on."""
    if not isinstance(table, pd.DataFrame):
        array = np.asarray(table)
        if array.ndim != 2:
            raise InputError(f"X must have rows and columns, but its shape is {array.shape}.")
        table = pd.DataFrame(array).add_prefix("x").infer_objects()
    frame = table.rename(columns=str)
    if frame.columns.has_duplicates:
        name = frame.columns[frame.columns.duplicated()][0]
        raise InputError(f"More than one column is named {name!r}. Rename one of them.")
    return frame


def require_columns(names: Sequence[str], available: Sequence[str]) -> None:
    """Raise an error that names the first unknown column, and what may have been meant."""
    from difflib import get_close_matches

    for name in names:
        if name not in available:
            lowered = {known.lower(): known for known in available}
            close = get_close_matches(name.lower(), lowered, n=1)
            shown = ", ".join(available[:20]) + (", ..." if len(available) > 20 else "")
            hint = f"Did you mean {lowered[close[0]]!r}?" if close else f"The columns are: {shown}."
            raise InputError(f"There is no column {name!r}. {hint}")


def code_column(series: pd.Series) -> tuple[Column, Floats]:
    """Describe and code one column."""
    name, missing = str(series.name), bool(series.isna().any())
    if pd.api.types.is_numeric_dtype(series) and not pd.api.types.is_bool_dtype(series):
        values = series.to_numpy(dtype=float, na_value=np.nan)
        if np.isinf(values).any():
            raise InputError(f"Column {name!r} holds an infinite value. Mark it as missing.")
        return Column(name, has_missing=missing), values
    if not isinstance(series.dtype, pd.CategoricalDtype):
        series = series.map(label_of, na_action="ignore").astype("category")
    series = series.cat.remove_unused_categories()
    levels = tuple(label_of(level) for level in series.cat.categories)
    codes = series.cat.codes.to_numpy(dtype=float)
    kind: Kind = "ordered" if series.cat.ordered else "nominal"
    return Column(name, kind, levels, missing), np.where(codes < 0, np.nan, codes)


def code_frame(frame: pd.DataFrame) -> tuple[tuple[Column, ...], Floats]:
    """Describe every column, and code them into a column-major matrix."""
    x = np.empty(frame.shape, order="F")
    columns = []
    for j, name in enumerate(frame.columns):
        column, x[:, j] = code_column(frame[name])
        columns.append(column)
    return tuple(columns), x


def recode(table: Any, columns: Sequence[Column], needed: Sequence[int]) -> Floats:
    """Code new rows as the training rows were coded. Only the `needed` columns are filled."""
    frame = as_frame(table)
    if isinstance(table, np.ndarray | list):
        if frame.shape[1] != len(columns):
            raise InputError(f"X has {frame.shape[1]} columns, but the model has {len(columns)}.")
        frame = frame.set_axis([column.name for column in columns], axis=1)
    require_columns([columns[j].name for j in needed], list(frame.columns))
    x = np.full((len(frame), len(columns)), np.nan, order="F")
    for j in needed:
        x[:, j] = _recode_column(frame[columns[j].name], columns[j])
    return x


def _recode_column(series: pd.Series, column: Column) -> Floats:
    if column.kind == "numeric":
        numbers = pd.to_numeric(series.astype(object), errors="coerce")
        text = series[numbers.isna() & series.notna()]
        if len(text):
            raise InputError(f"Column {column.name!r} must be numeric, but has {text.iloc[0]!r}.")
        return numbers.to_numpy(dtype=float, na_value=np.nan)
    labels = series.astype(object).map(label_of, na_action="ignore")
    codes = pd.Index(column.levels).get_indexer(pd.Index(labels, dtype=object))
    unseen = labels[(codes < 0) & labels.notna().to_numpy()]
    if len(unseen):
        warnings.warn(
            f"Column {column.name!r} has {len(unseen)} rows with levels unseen in training "
            f"({', '.join(unseen.unique()[:5])}). They go where missing values go.",
            CaitWarning,
            stacklevel=4,
        )
    return np.where(codes < 0, np.nan, codes)

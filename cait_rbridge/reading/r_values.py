"""R's data frames as pandas frames, from their bare vectors and attributes."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..bridge.frames import Vector
from .labels import column_names, with_labels


def frame_of(header: Sequence[Any], vectors: Sequence[Vector]) -> pd.DataFrame:
    table: dict[str, Any] = {}
    labels, codes = {}, {}
    n = max((len(vector[0]) for vector in vectors if vector), default=0)
    for name, vector in zip(column_names(header), vectors, strict=True):
        if vector is None:  # refused by name if it is used
            table[name] = pd.Series([[]] * n, dtype=object)
            continue
        table[name] = _column(*vector)
        labels[name] = next(iter(vector[1].get("label", ())), None)
        codes[name] = vector[1].get("codes", {})
    return with_labels(pd.DataFrame(table), labels, codes)


def _column(values: np.ndarray, attributes: Mapping[str, Any]) -> Any:
    classes = list(attributes.get("class", ()))
    if "factor" in classes:
        levels = list(attributes["levels"])
        texts = np.array([None, *levels], dtype=object)[np.nan_to_num(values).astype(int)]
        named = [level for level in dict.fromkeys(levels) if level is not None]
        return pd.Categorical(texts, named, "ordered" in classes)
    if "Date" in classes or "POSIXct" in classes:
        return pd.to_datetime(values, unit="D" if "Date" in classes else "s", errors="coerce")
    if "integer64" in classes:
        whole = values.view(np.int64)
        return np.where(whole == np.iinfo(np.int64).min, np.nan, whole)
    series = pd.Series(values)
    if "na_range" in attributes:
        series = series.mask(series.between(*attributes["na_range"]))
    return (
        series.mask(series.isin(attributes["na_values"])) if "na_values" in attributes else series
    )

"""What a file says of its columns: their names, variable labels and value labels."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .cells import label_of, tidy

TOO_LONG = (
    "holds numbers too long to keep their last digits, so different identifiers may have become "
    "one. Store them as text"
)


def column_names(header: Sequence[Any]) -> list[str]:
    """A file's names, tidied. Blank and repeated ones are told apart by their position."""
    names = pd.Index([label_of(name) if name is not None else "" for name in header])
    return [
        f"{name or 'Unnamed'} (column {j + 1})" if repeated or not name else name
        for j, (name, repeated) in enumerate(zip(names, names.duplicated(keep=False), strict=True))
    ]


def as_typed(series: pd.Series, lossy: dict[str, str]) -> np.ndarray:
    """Single-precision numbers as the decimals that were typed: 70.3, not 70.30000305."""
    distinct, index = np.unique(series.to_numpy(dtype=np.float32), return_inverse=True)
    if (np.abs(distinct) > 2**24).any():
        lossy[str(series.name)] = TOO_LONG
    return distinct.astype(str).astype(float)[index]


def with_labels(
    frame: pd.DataFrame,
    labels: Mapping[str, Any],
    value_labels: Mapping[str, Mapping[Any, Any]],
    ordinal: Sequence[str] = (),
) -> pd.DataFrame:
    """Attach a file's labels. A column whose every value has a label becomes categorical."""
    codes = {}
    for name, given in value_labels.items():
        known = {label_of(code): label_of(text) for code, text in given.items() if label_of(text)}
        if name not in frame or not known:
            continue
        codes[name] = known
        index, distinct = pd.factorize(frame[name], sort=True)
        found = [label_of(value) for value in distinct]
        if frame[name].dtype.kind not in "fiu" or all(code in known for code in found):
            texts = [known.get(code, code) for code in found]
            if len(set(texts)) < len(texts):
                frame.attrs.setdefault("lossy", {})[name] = (
                    f"has the label {Counter(texts).most_common(1)[0][0]!r} on several codes, "
                    "which have become one. Give each its own label"
                )
            cells = np.array([*texts, None], dtype=object)[index]
            frame[name] = pd.Categorical(cells, list(dict.fromkeys(texts)), name in ordinal)
    frame.attrs["codes"] = codes
    frame.attrs["labels"] = {
        name: tidy(text)
        for name, text in labels.items()
        if isinstance(text, str) and tidy(text).casefold() not in ("", name.casefold())
    }
    return frame

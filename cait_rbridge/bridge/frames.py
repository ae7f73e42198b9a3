"""Copy a data frame or vector that the user holds through rpy2."""

from typing import Any

import numpy as np

from ..base.errors import InputError
from . import session

# A vector (floats with NaN, or objects with None), and its attributes in the same form.
# "codes" holds haven's value labels. A column that is no plain vector is None.
Vector = tuple[np.ndarray, dict[str, Any]] | None
ATTRIBUTES = ("class", "levels", "label", "na_values", "na_range", "units", "tzone", "dim", "type")
_PLAIN = ("LGLSXP", "INTSXP", "REALSXP", "STRSXP")


def is_one_column(attributes: dict[str, Any]) -> bool:
    """Whether a vector is no matrix, or is a survival time with its status."""
    wide = "dim" in attributes and attributes["dim"][1:].prod() > 1
    return not wide or "Surv" in list(attributes.get("class", ()))


def copy_frame(table: Any) -> tuple[list[str], list[Vector]]:
    """A data frame's names and columns."""
    with session.exclusive():
        from rpy2 import rinterface as ri

        if "data.frame" not in list(table.rclass):
            raise InputError("An R object must be a data frame. Convert it with as.data.frame.")
        # The low-level view is free of whatever converters the user has switched on.
        columns = ri.ListSexpVector(table)
        return list(_bare(columns.do_slot("names"))), [_vector(c) for c in columns]


def copy_vector(values: Any) -> Vector:
    with session.exclusive():
        return _vector(values)


def _bare(value: Any) -> np.ndarray:
    from rpy2 import rinterface as ri

    kind = value.typeof.name
    if kind == "STRSXP":
        items = ri.StrSexpVector(value)
        return np.array([item if isinstance(item, str) else None for item in items], dtype=object)
    view = {"REALSXP": ri.FloatSexpVector, "INTSXP": ri.IntSexpVector, "LGLSXP": ri.BoolSexpVector}
    array = np.array(view[kind](value)).ravel("F") if len(value) else np.empty(0)
    if kind == "REALSXP":
        return array
    gaps = array == np.iinfo(np.int32).min
    if kind == "LGLSXP":
        return np.where(gaps, np.array(None), (array == 1).astype(object))
    return np.where(gaps, np.nan, array)


def _vector(value: Any) -> Vector:
    if value.typeof.name not in _PLAIN:
        return None
    given = {key: value.do_slot(key) for key in value.list_attrs()}
    given = {key: item for key, item in given.items() if item.typeof.name in _PLAIN}
    found: dict[str, Any] = {key: _bare(given[key]) for key in ATTRIBUTES if key in given}
    if not is_one_column(found):
        return None
    if "labels" in given and "names" in given["labels"].list_attrs():
        names = _bare(given["labels"].do_slot("names"))
        found["codes"] = dict(zip(_bare(given["labels"]), names, strict=True))
    return _bare(value), found

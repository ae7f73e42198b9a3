"""What the R package's methods need beside the rpart object, as data that the bridge can pass."""

import math
from typing import Any

import pandas as pd

from ..analysis.result import Result
from ..bridge.drawing import wording
from . import answer, picture, words
from .export import as_record
from .tables import nodes_table


def columns(table: pd.DataFrame) -> dict[str, Any]:
    """A table by column. The bridge has no missing text, so that is empty."""
    return {
        str(name): column.to_numpy()
        if pd.api.types.is_numeric_dtype(column)
        else column.fillna("").to_numpy(object)
        for name, column in table.items()
    }


def _table(rows: list[dict[str, Any]] | None) -> dict[str, Any] | None:
    """One of the tables of `as_record`."""
    if not rows:
        return None
    numbered = [{k: math.nan if v is None else v for k, v in row.items()} for row in rows]
    return columns(pd.DataFrame(numbered))


def fit_record(result: Result) -> dict[str, Any]:
    record, tree = as_record(result), result.tree
    used = [tree.columns[j] for j in sorted({split.column for split in tree.splits.values()})]
    nodes = nodes_table(result).loc[[node.number for node in tree.nodes]]
    return {
        "n": result.n,
        "alpha": result.settings["alpha"],
        "effect_name": words.effect_name(result, result.scale),
        "cautions": tuple(result.about.cautions),
        "answer": answer.answer(result),
        "interval_note": answer.interval_note(result),
        "rules": nodes["rule"].to_numpy(object),
        "overall": _table([record["overall"]]),
        "covariate_tests": _table(record["covariate_tests"]),
        "named_subgroups": _table(record["named_subgroups"]),
        "words": wording(tree, **picture.captions(result, result.scale)),
        "covariates": tuple(column.name for column in used),
        # Whether a new row's values may mean something other than what they say.
        "recoded": any(c.missing or c.codes or c.dates or c.unit for c in used),
    }

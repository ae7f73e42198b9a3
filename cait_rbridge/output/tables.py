"""The data frames that a fitted model shows."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ..errors import InputError
from ..result import Result
from .rules import left_levels, rule

_LEAF_COLUMNS = ["rule", "n", "n_treated", "n_control", "mean_treated", "mean_control"]


def nodes_table(result: Result) -> pd.DataFrame:
    tree, rows = result.tree, {}
    for node in tree.nodes:
        estimate, split = result.estimates[node.number], node.split
        column = None if split is None else tree.columns[split.column]
        rows[node.number] = {
            "rule": rule(tree, node.number),
            "n": node.n,
            "n_treated": estimate.n_treated,
            "n_control": estimate.n_control,
            "mean_treated": estimate.mean_treated,
            "mean_control": estimate.mean_control,
            "effect": node.value,
            "se": np.sqrt(estimate.var_effect),
            "covariate": column and column.name,
            "cut": split.cut if split and column and column.kind == "numeric" else np.nan,
            "levels": left_levels(tree, node.number),
            "missing": split and ("left" if split.missing_left else "right"),
            "statistic": split.goodness if split else np.nan,
        }
    return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="node")).sort_index()


def subgroups_table(result: Result, scale: str = "difference") -> pd.DataFrame:
    if scale != "difference":
        raise InputError(f"scale must be difference; got {scale!r}.")
    table = nodes_table(result).loc[list(result.tree.leaves), [*_LEAF_COLUMNS, "effect", "se"]]
    half = ndtri(1 - result.settings["alpha"] / 2) * table["se"]
    return table.assign(ci_low=table["effect"] - half, ci_high=table["effect"] + half)


def path_table(result: Result) -> pd.DataFrame:
    steps, remaining, internal = result.path.steps, set[int](), []
    for step in reversed(steps):
        remaining.update(step.removed)
        internal.append(sorted(remaining))
    return pd.DataFrame(
        {
            "threshold": [step.threshold for step in steps],
            "internal": internal[::-1],
            "score": [step.score for step in steps],
            "chosen": np.arange(len(steps)) == result.path.chosen,
        }
    )

"""The data frames that a fitted model shows."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..analysis.result import Result
from ..tree.rules import left_levels, rule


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
            "p_value": result.p_value(node.number) or np.nan,
        }
    return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="node")).sort_index()


def effects_table(result: Result, nodes: Sequence[int], scale: str) -> pd.DataFrame:
    """These nodes with their effects and intervals."""
    effects = [result.effect(number, scale) for number in nodes]
    table = nodes_table(result).loc[list(nodes), ["rule", "n"]]
    estimates = [result.estimate(number) for number in nodes]
    for name in ("n_treated", "n_control", "mean_treated", "mean_control"):
        table[name] = [getattr(estimate, name) for estimate in estimates]
    table["n"] = table["n_treated"] + table["n_control"]
    if result.about.cluster is not None:
        table["clusters_treated"] = [estimate.units_treated for estimate in estimates]
        table["clusters_control"] = [estimate.units_control for estimate in estimates]
    return pd.concat([table, pd.DataFrame(effects, table.index)], axis=1)


def subgroups_table(result: Result, scale: str = "difference") -> pd.DataFrame:
    return effects_table(result, result.tree.leaves, scale)


def findings_table(result: Result, scale: str) -> pd.DataFrame:
    """All patients, and then each subgroup."""
    return effects_table(result, list(dict.fromkeys([1, *result.tree.leaves])), scale)


def tests_table(result: Result, node: int) -> pd.DataFrame:
    ranked = result.tests.get(node, ())
    names = pd.Index([result.tree.columns[test.column].name for test in ranked], name="covariate")
    return pd.DataFrame({"p_value": [test.p_value for test in ranked]}, names, dtype=float)


def stability_table(result: Result) -> pd.DataFrame:
    assert result.calibration is not None
    rows = {}
    for column, found in zip(result.tree.columns, result.calibration.covariates, strict=True):
        has_cuts = column.kind == "numeric" and found.cuts
        cuts = np.quantile(found.cuts, [0.1, 0.5, 0.9]) if has_cuts else [np.nan] * 3
        rows[column.name] = [found.first, found.used, *cuts]
    names = ["first", "used", "cut_low", "cut_median", "cut_high"]
    table = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="covariate"), names)
    return table.sort_values(["used", "first"], ascending=False, kind="stable")


def split_stability_table(result: Result) -> pd.DataFrame:
    assert result.calibration is not None
    returns = result.calibration.returns
    table = nodes_table(result).loc[sorted(returns), ["covariate", "cut", "levels"]]
    return table.assign(returns=[returns[number] for number in sorted(returns)])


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

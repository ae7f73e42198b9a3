"""What rpart's drawing of the tree, and the rpart object, are told about each node."""

from typing import Any

import pandas as pd

from ..result import Result
from . import text
from .files import PathLike
from .tables import nodes_table

# Blue and orange stay apart under every common colour blindness.
_ABOVE, _BELOW, _UNSURE = "#bcd9f0", "#fbd3a0", "#eeeeee"


def draw_tree(result: Result, subgroups: pd.DataFrame, path: PathLike) -> None:
    from ..bridge.drawing import draw

    labels, fills = {}, {}
    for node, (_, row) in zip(result.tree.leaves, subgroups.iterrows(), strict=True):
        labels[node] = (
            f"effect {text.number(row['effect'], row['se'])}\n({text.interval(row)})\n"
            f"{row['n_treated']} treated, {row['n_control']} control"
        )
        fills[node] = _ABOVE if row["ci_low"] > 0 else _BELOW if row["ci_high"] < 0 else _UNSURE
    note = (
        f"Effect: {text.effect_name(result)}. {text.interval_note(result)} "
        "Blue: the interval is above zero. Orange: below. Grey: neither."
    )
    title = f"Effect of {result.about.treatment} on {result.about.outcome}"
    draw(result.tree, path, labels=labels, fills=fills, title=title, note=note)


def rpart_arguments(result: Result) -> dict[str, Any]:
    """The keywords of `to_rpart` and `save_rds`."""
    nodes = nodes_table(result).loc[[node.number for node in result.tree.nodes]]
    table = {name: nodes[name].to_numpy(float) for name in ("se", "n_treated", "n_control")}
    return {"response": "effect", "table": table}

"""What rpart's drawing of the tree, and the rpart object, are told about each node."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from textwrap import fill
from typing import Any

import pandas as pd

from ..analysis.result import Result
from ..base.files import PathLike
from ..bridge.drawing import draw
from . import text
from .tables import nodes_table, subgroups_table

# Blue and orange stay apart under every common colour blindness.
FILLS = {1: "#bcd9f0", -1: "#fbd3a0", 0: "#eeeeee"}
INKS = {1: "#0b63a5", -1: "#c45f00", 0: "#555555"}


@dataclass(frozen=True)
class Picture:
    """A drawing as the bytes of its file, and its width in inches. Jupyter shows a PNG inline."""

    data: bytes = field(repr=False)
    kind: str
    width: float

    def _repr_png_(self) -> tuple[bytes, dict[str, int]] | None:
        return (self.data, {"width": round(110 * self.width)}) if self.kind == "png" else None


def no_effect(scale: str) -> int:
    return 0 if scale == "difference" else 1


def direction(row: pd.Series, scale: str) -> int:
    """1 if the interval of a row of `subgroups()` is above no effect, -1 if below, else 0."""
    return int(row["ci_low"] > no_effect(scale)) - int(row["ci_high"] < no_effect(scale))


def leaf_lines(row: pd.Series, scale: str) -> tuple[str, str, str, str]:
    """A leaf's effect, interval and arm sizes. A flagged leaf shows why, and no number."""
    sizes = f"{row['n_treated']} treated", f"{row['n_control']} control"
    if row["flag"]:
        return "no estimate", f"({row['flag']})", *sizes
    name = "effect" if scale == "difference" else scale.replace("_", " ")
    return f"{name} {text.effect(row)}", f"({text.interval(row)})", *sizes


def title_of(result: Result) -> str:
    return f"Effect of {result.about.treatment} on {result.about.outcome}"


def draw_tree(
    result: Result,
    path: PathLike,
    engine: str = "auto",
    scale: str = "difference",
    titled: bool = True,
) -> float:
    """Write the picture, and return its width in inches."""
    return draw(result.tree, path, engine=engine, **captions(result, scale, titled))[0]


def captions(result: Result, scale: str = "difference", titled: bool = True) -> dict[str, Any]:
    """The keywords of `draw` that hold the picture's words and colours."""
    labels, turned, fills = {}, {}, {}
    rows = subgroups_table(result, scale).iterrows()
    for node, (_, row) in zip(result.tree.leaves, rows, strict=True):
        effect, interval, treated, control = leaf_lines(row, scale)
        labels[node] = "\n".join([effect, fill(interval, 18 if row["flag"] else 30)])
        labels[node] += f"\n{treated}\n{control}"
        turned[node] = f"{effect} {interval}\n{treated}, {control}"
        fills[node] = "white" if row["flag"] else FILLS[direction(row, scale)]
    note = f"Effect: {text.effect_name(result, scale)}. {text.interval_note(result)} "
    return {
        "labels": labels,
        "turned_labels": turned,
        "fills": fills,
        "title": title_of(result) if titled else None,
        "note": note + colour_note(scale) if titled else None,
    }


def colour_note(scale: str) -> str:
    return f"Blue: the interval is above {no_effect(scale)}. Orange: below. Grey: neither."


def tree_picture(result: Result, kind: str, **options: Any) -> Picture:
    """`draw_tree`, into memory."""
    with TemporaryDirectory() as folder:
        path = Path(folder, f"tree.{kind}")
        width = draw_tree(result, path, **options)
        return Picture(path.read_bytes(), kind, width)


def rpart_arguments(result: Result) -> dict[str, Any]:
    """The keywords of `to_rpart` and `save_rds`. Only the leaves have intervals."""
    subgroups = subgroups_table(result)
    of_leaves = [name for name in ("ci_low", "ci_high", "shrunk") if name in subgroups]
    nodes = nodes_table(result).join(subgroups[of_leaves])
    nodes = nodes.loc[[node.number for node in result.tree.nodes]]
    names = ("se", *of_leaves, "n_treated", "n_control")
    p_value = result.p_value()
    return {
        "response": "effect",
        "table": {name: nodes[name].to_numpy(float) for name in names},
        "extras": {
            "subgroups": {name: c.to_numpy() for name, c in subgroups.reset_index().items()},
            "p_value": math.nan if p_value is None else p_value,
        },
    }

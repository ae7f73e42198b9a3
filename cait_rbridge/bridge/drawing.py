"""Draw a tree to a file with rpart's own `plot` and `text`."""

import os
from collections.abc import Mapping
from dataclasses import replace
from math import isinf
from pathlib import Path
from textwrap import fill

import numpy as np

from ..data.columns import Column
from ..errors import InputError
from ..output.files import whole_file
from ..tree.model import Split, Tree
from . import session
from .rpart_object import describe

FORMATS = ("png", "pdf", "svg")
_LINE = 34  # characters in a line of a box


def draw(
    tree: Tree,
    path: str | os.PathLike[str],
    *,
    labels: Mapping[int, str] | None = None,
    fills: Mapping[int, str] | None = None,
    title: str | None = None,
    note: str | None = None,
) -> None:
    """Draw the tree to a PNG, PDF or SVG file, by the ending of `path`.

    `labels` and `fills` give leaves, by node number, their text and their colour (an R colour
    name or "#rrggbb"). By default a leaf shows its value and size. `note` is a footnote.
    """
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in FORMATS:
        raise InputError(f"Cannot draw to {os.fspath(path)!r}. End it in .png, .pdf or .svg.")
    labels, fills = labels or {}, fills or {}
    text, yes, no = [], [], []
    for node in tree.nodes:
        if node.split is None:
            text.append(labels.get(node.number, f"{node.value:.4g}\nn = {node.n}"))
            continue
        column = tree.columns[node.split.column]
        text.append(question(node.split, column))
        gaps = column.has_missing and not isinf(node.split.cut or 0)
        yes.append("yes" + " or missing" * (gaps and node.split.missing_left))
        no.append("no" + " or missing" * (gaps and not node.split.missing_left))
    colours = [fills.get(leaf, "#f2f2f2") for leaf in tree.leaves]
    session.require("rpart")
    for colour in session.call("unknown_colours", colours):
        raise InputError(f"fills has {colour!r}. Give an R colour name or '#rrggbb'.")
    words = {
        "text": ["\n".join(fill(line, _LINE) for line in box.splitlines()) for box in text],
        "yes": np.array(yes, dtype=object),
        "no": np.array(no, dtype=object),
        "fills": colours,
        "title": title or None,
        "note": note or None,
    }
    # The names reach the picture as text only, so any name will do.
    plain = tuple(replace(column, name=f"v{j}") for j, column in enumerate(tree.columns))
    description = describe(replace(tree, columns=plain))
    with whole_file(path) as temporary:
        # R's devices take a file name as a format for the page number.
        file = str(temporary.absolute()).replace("%", "%%")
        session.call("draw_tree", description, words, file, kind)


def question(split: Split, column: Column) -> str:
    """The rule that holds on a split's left."""
    name = column.label or column.name
    if column.kind == "numeric":
        assert split.cut is not None
        if isinf(split.cut):
            return f"{name} is {'missing' if split.missing_left else 'known'}"
        sign = "<" if split.below_left else "≥"
        return f"{name} {sign}\N{NO-BREAK SPACE}{split.cut_text}"
    goes_left = split.goes_left(np.arange(len(column.levels), dtype=float))
    left = [level for level, chosen in zip(column.levels, goes_left, strict=True) if chosen]
    if not left:
        return f"{name} is missing"
    if len(left) == 1:
        return f"{name} = {left[0]}"
    if column.kind == "ordered":
        return f"{name} ≤ {left[-1]}" if split.below_left else f"{name} ≥ {left[0]}"
    separator = "; " if any("," in level for level in left) else ", "
    return f"{name} in {{{separator.join(left)}}}"

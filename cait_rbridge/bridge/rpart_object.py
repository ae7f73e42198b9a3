"""A plain `Tree` as a real `rpart` object, which needs neither Python nor our R scripts."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..base.errors import InputError
from ..base.files import whole_file
from ..tree.column import Column
from ..tree.model import Tree
from ..tree.pruning import weakest_link
from . import session

Table = Mapping[str, Sequence[float]]
Extras = Mapping[str, Any]

# rpart looks for these in its frame, so a user's column must not take their place.
_RESERVED = ("var", "n", "wt", "dev", "yval", "yval2", "complexity", "ncompete", "nsurrogate")
# No R variable in a tree can have these names, so they get an underscore.
_FORBIDDEN = re.compile(r"|<leaf>|\.\.\.|\.\.[0-9]+")


def to_rpart(
    tree: Tree, *, response: str = "value", table: Table | None = None, extras: Extras | None = None
) -> Any:
    """The tree as a live rpy2 value of class `rpart`.

    `response` names the nodes' values. `table` adds numeric columns to the object's `frame`,
    with one number a node in the order of `tree.nodes`. `extras` adds components to the
    object: numbers, text, or a mapping of columns, which becomes a data frame.
    """
    description = describe(tree, response, table) | {"extras": extras or None}
    session.require("rpart")
    return session.call("rpart_object", description, raw=True)


def save_rds(
    tree: Tree,
    path: str | os.PathLike[str],
    *,
    response: str = "value",
    table: Table | None = None,
    extras: Extras | None = None,
) -> None:
    """Write what `to_rpart` returns to a file for R's `readRDS`."""
    description = describe(tree, response, table) | {"extras": extras or None}
    session.require("rpart")
    with whole_file(path) as temporary:
        session.call("save_rpart", description, str(temporary.absolute()))


def describe(tree: Tree, response: str = "value", table: Table | None = None) -> dict[str, Any]:
    """The plain data from which `r_scripts/rpart_object.R` builds the object."""
    splits = list(tree.splits.values())
    used = sorted({split.column for split in splits})
    columns = [tree.columns[j] for j in used]
    names = [column.name for column in columns]
    for j, name in enumerate(names):
        while _FORBIDDEN.fullmatch(names[j]) or (names[j] != name and names.count(names[j]) > 1):
            names[j] += "_"
    while response in names or _FORBIDDEN.fullmatch(response):
        response += "_"
    deviance, complexity, cptable = _costs(tree)
    frame = {
        "n": [node.n for node in tree.nodes],
        "dev": np.array([deviance[node.number] for node in tree.nodes], float),
        "yval": np.array([node.value for node in tree.nodes], float),
        "complexity": [float(complexity.get(node.number, 0)) for node in tree.nodes],
        "goodness": [float(node.split.goodness) if node.split else np.nan for node in tree.nodes],
    }
    sides = tuple(
        np.where(split.goes_left(np.arange(len(_levels(tree.columns[split.column]))) * 1.0), 1, 3)
        if tree.columns[split.column].kind != "numeric"
        else None
        for split in splits
    )
    return {
        "response": response,
        "names": np.array(names, dtype=object),
        "levels": tuple(None if c.kind == "numeric" else list(_levels(c)) for c in columns),
        "ordered": np.array([column.kind == "ordered" for column in columns], bool),
        "dates": [column.dates or "" for column in columns] or None,
        "number": [node.number for node in tree.nodes],
        "column": [used.index(node.split.column) + 1 if node.split else 0 for node in tree.nodes],
        "frame": frame,
        "table": _checked(table or {}, len(tree.nodes)),
        "cut": np.array([split.cut for split in splits], float),
        "below_left": np.array([split.below_left for split in splits], bool),
        "missing_left": np.array([split.missing_left for split in splits], bool),
        "on_gaps": np.array([s.asks_if_missing(tree.columns[s.column]) for s in splits], bool),
        "sides": sides,
        "cptable": cptable,
    }


def _levels(column: Column) -> tuple[str, ...]:
    # rpart takes a factor with one level for a number.
    if len(column.levels) == 1:
        return (*column.levels, f"not {column.levels[0]}")
    return column.levels


def _checked(table: Table, n_nodes: int) -> dict[str, np.ndarray] | None:
    checked = {}
    for name, values in table.items():
        if name in (*_RESERVED, "goodness", ""):
            raise InputError(f"table cannot have a column named {name!r}. Rename it.")
        try:
            checked[name] = np.asarray(values, dtype=float)
        except (TypeError, ValueError) as error:
            raise InputError(f"Column {name!r} of table must be numeric: {error}") from error
        if checked[name].shape != (n_nodes,):
            raise InputError(f"Column {name!r} of table needs {n_nodes} numbers, one a node.")
    return checked or None


def _costs(tree: Tree) -> tuple[dict[int, float], dict[int, float], np.ndarray]:
    """Each node's deviance, the cp at which it loses its split, and rpart's `cptable`.

    Where the method gave no deviance, a node's is the sum of the goodness in its branch.
    Cost-complexity pruning is then weakest-link pruning by mean goodness, in the same units.
    """
    if all(node.deviance == float(node.n) ** 2 for node in tree.nodes):
        gain = {number: split.goodness for number, split in tree.splits.items()}
        deviance = dict.fromkeys(tree.leaves, 0.0)
        for k in reversed(gain):
            deviance[k] = gain[k] + deviance[2 * k] + deviance[2 * k + 1]
        total = deviance[1] or 1.0
    else:
        deviance, total = {node.number: node.deviance for node in tree.nodes}, 1.0
        gain = {
            k: (deviance[k] - deviance[2 * k] - deviance[2 * k + 1]) / (deviance[1] or 1.0)
            for k in tree.splits
        }
    nodes = tuple(
        node._replace(split=node.split._replace(goodness=gain[node.number])) if node.split else node
        for node in tree.nodes
    )
    complexity: dict[int, float] = {}
    rows = {}  # by threshold: of tied subtrees, `prune` gives the smallest
    alive, threshold = set(gain), 0.0
    for candidate in weakest_link(replace(tree, nodes=nodes)):
        threshold = max(threshold, candidate.threshold)
        complexity.update(dict.fromkeys(alive.difference(candidate.internal), threshold))
        alive = set(candidate.internal)
        rows[threshold] = threshold, len(alive), max(0, 1 - sum(gain[k] for k in alive) / total)
    return deviance, complexity, np.array(list(rows.values())[::-1], float)

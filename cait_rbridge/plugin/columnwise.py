"""An rpart method in rpart's own shape: evaluate a node, and score one column's splits."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Bools, Floats, Ints
from ..base.errors import InputError
from ..reading.columns import code_frame
from ..reading.frames import as_frame
from ..tree.column import Column
from ..tree.layout import Layout, midpoint
from ..tree.model import MAX_DEPTH, Control, Split, Tree
from .cross_validation import Loss
from .nodewise import Visit, checked_weights, grow_nodewise


class Cuts(NamedTuple):
    """The scores of a numeric or ordered column with m sorted values.

    `goodness[i]`, of m - 1, scores the cut after the first i + 1 of them. `below_left`, one
    flag or m - 1, says whether those go left.
    """

    goodness: ArrayLike
    below_left: ArrayLike = True


class Levels(NamedTuple):
    """The scores of a nominal column with k levels in the node.

    `goodness[i]`, of k - 1, scores sending the first i + 1 codes of `order` left.
    """

    order: ArrayLike
    goodness: ArrayLike


Evaluate = Callable[[Ints], ArrayLike | tuple[ArrayLike, float]]
Score = Callable[[Ints, Floats, Column], Cuts | Levels | ArrayLike]


def grow(
    X: Any,
    evaluate: Evaluate,
    split: Score,
    *,
    min_bucket: int = 7,
    min_split: int | None = None,
    max_depth: int = MAX_DEPTH,
    cp: float = 0.0,
    weights: ArrayLike | None = None,
    max_compete: int = 0,
    max_surrogate: int = 0,
    xval: int | ArrayLike | None = None,
    loss: Loss | None = None,
    seed: int = 0,
    y: ArrayLike | None = None,
) -> Tree:
    """Let rpart grow a tree on the frame or array `X` with two Python functions.

    `evaluate(rows)` gets a node's row numbers (from 0), and returns its value, or its value
    and deviance. rpart undoes a split unless the deviance falls by more than `cp` times the
    root's; with no deviance, every split stays.

    `split(rows, x, column)` gets the node's rows that have a value in `column`, sorted by it,
    and those values `x` (codes into `column.levels`, if it has levels). It returns `Levels`
    for a nominal column, and otherwise `Cuts` or just its goodness array. Larger is better,
    and only a goodness above zero counts. Cuts between equal values and sides under
    `min_bucket` are ruled out for you. Rows with a missing value follow the larger side.

    These make the result a `DetailedTree`, as does a value that is an array or a list:

    - `weights`: case weights, which your functions apply themselves. `split` gets no row of 0.
    - `max_compete`, `max_surrogate`: how many competing and surrogate splits a node keeps. With
      surrogates, missing values go down the tree as in rpart's own methods.
    - `xval`, a number of folds (drawn with `seed`) or each row's fold, cross-validates subtrees.
      `loss(rows, value)` gives each held-out row's unweighted loss under a node's value.
      Without it, the loss is the squared distance of `y` from the value.
    - `y`, the response, makes the tree keep its rows, for R's `residuals` and the like.
    """
    min_split = 3 * min_bucket if min_split is None else min_split
    control = Control(min_bucket, min_split, max_depth, cp, max_compete, max_surrogate)
    columns, x = code_frame(as_frame(X))
    layout, counted = Layout(x, columns), checked_weights(weights, len(x)) > 0

    def visitor(rows: Ints, number: int, may_split: bool) -> Visit:
        result = evaluate(rows.copy())
        if isinstance(result, tuple) and len(result) != 2:
            raise InputError("A tuple from evaluate is (value, deviance). Give a vector as a list.")
        value, deviance = result if isinstance(result, tuple) else (result, None)
        if deviance is not None and not 0 <= deviance < np.inf:
            raise InputError(f"evaluate gave node {number} a deviance of {deviance!r}.")
        deviance = None if deviance is None else float(deviance)
        scored = range(len(columns)) if may_split else ()
        proposals = [_best(layout, rows, counted, j, split, min_bucket) for j in scored]
        return Visit(value, [found for found in proposals if found], deviance)

    return grow_nodewise(
        layout, visitor, control, weights=weights, xval=xval, loss=loss, seed=seed, y=y
    )


def _best(
    layout: Layout, rows: Ints, counted: Bools, j: int, score: Score, min_bucket: int
) -> tuple[Split, int] | None:
    """The best allowed split of one column, and how many rows it sends left."""
    column = layout.columns[j]
    (ordered,), (x,) = layout.sort(rows[counted[rows]], np.array([j]))
    m = int((~np.isnan(x)).sum())
    if m < 2 or x[0] == x[m - 1]:
        return None
    x = x[:m]
    scores = score(ordered[:m], x.copy(), column)
    if isinstance(scores, Levels) != (column.kind == "nominal"):
        wanted = "Levels" if column.kind == "nominal" else "Cuts or an array"
        raise InputError(f"split must return {wanted} for {column.kind} column {column.name!r}.")
    if isinstance(scores, Levels):
        counts = np.bincount(x.astype(int), minlength=len(column.levels))
        order = np.asarray(scores.order).astype(int)
        if not np.array_equal(np.sort(order), np.flatnonzero(counts)):
            raise InputError(f"The order for {column.name!r} must list each code in x once.")
        sizes = np.cumsum(counts[order])[:-1]
        allowed = np.ones(len(sizes), dtype=bool)
    else:
        scores = scores if isinstance(scores, Cuts) else Cuts(scores)
        sizes, allowed = np.arange(1, m), x[:-1] < x[1:]
    goodness = np.asarray(scores.goodness, dtype=float)
    if goodness.shape != sizes.shape:
        raise InputError(
            f"split gave {goodness.size} scores for {column.name!r}, which needs {sizes.size}."
        )
    allowed &= (np.minimum(sizes, m - sizes) >= min_bucket) & (goodness > 0)
    if not allowed.any():
        return None
    i = int(np.argmax(np.where(allowed, goodness, 0)))
    gain = min(float(goodness[i]), float(np.finfo(float).max))
    if isinstance(scores, Levels):
        found = layout.level_split(j, gain, order[: i + 1], counts)
    else:
        below_left = bool(np.broadcast_to(scores.below_left, m - 1)[i])
        n_left = i + 1 if below_left else m - i - 1
        low, high = float(x[i]), float(x[i + 1])
        found = Split(j, gain, midpoint(low, high), None, 2 * n_left >= m, below_left, high - low)
    return found, int(found.goes_left(layout.values[j, rows]).sum())

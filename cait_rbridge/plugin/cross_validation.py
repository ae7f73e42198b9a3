"""Cross-validate a tree's subtrees by rpart's rules.

rpart does that only for its own methods, since a user's has no way to state its loss.
"""

from collections.abc import Callable
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..base.arrays import Floats, Ints
from ..base.errors import InputError
from ..tree.detailed import DetailedTree

Loss = Callable[[Ints, Any], ArrayLike]


def squared_error(y: Floats) -> Loss:
    def loss(rows: Ints, value: Any) -> Floats:
        if np.ndim(value):
            raise InputError("xval needs a function as loss, since a node's value is a vector.")
        return (y[rows] - value) ** 2

    return loss


def fold_codes(xval: int | ArrayLike, weights: Floats, seed: int) -> Ints:
    """Each row's fold, from a number of folds or from a label for each row."""
    n = len(weights)
    if isinstance(xval, Integral) and 2 <= int(xval) <= n:
        codes = np.random.default_rng(seed).permutation(n) % int(xval)
    elif np.shape(xval) == (n,):
        codes = pd.factorize(np.asarray(xval))[0]
    else:
        raise InputError(f"xval must be a number of folds from 2 to {n}, or a fold for each row.")
    if codes.min() < 0 or len(np.unique(codes[weights > 0])) < 2:
        raise InputError("xval needs a fold in every row, and two folds with some weight.")
    return codes


def cross_validated(
    tree: DetailedTree,
    regrow: Callable[[Ints, float], DetailedTree],
    x: Floats,
    weights: Floats,
    folds: Ints,
    loss: Loss,
) -> DetailedTree:
    """The tree with `xerror` and `xstd` in its costs.

    `regrow(rows, least)` grows a tree on these rows, whose splits gain over `least` in deviance.
    """
    if not tree.costs:
        raise InputError("Cross-validation needs a deviance at each node, above 0 at the root.")
    deviance, cps = tree[1].deviance, np.array([cost.cp for cost in tree.costs])
    # Each subtree is best over a range of cp, and is tried in the middle of it.
    tried = np.append(10 * cps[0], np.sqrt(cps[:-1] * cps[1:]))
    sums = np.zeros((2, len(cps)))
    for fold in range(folds.max() + 1):
        held, kept = np.flatnonzero(folds == fold), np.flatnonzero(folds != fold)
        scale = deviance * weights[kept].sum() / weights.sum()
        part = regrow(kept, tree.control.cp * scale)
        reached = {1: np.ones(len(cps), dtype=bool)}
        for node, positions in part.route(x[held]):
            k, rows = node.number, held[positions]
            gain = part.details[k].complexity * part[1].deviance if node.split else -np.inf
            reached[2 * k] = reached[2 * k + 1] = reached[k] & (tried * scale < gain)
            if len(rows) and (ends := reached[k] & ~reached[2 * k]).any():
                losses = _losses(loss, rows, part.details[k].values)
                sums[:, ends] += (np.array([losses, losses**2]) @ weights[rows])[:, None]
    spread = np.sqrt(np.maximum(sums[1] - sums[0] ** 2 / weights.sum(), 0))
    found = zip(
        tree.costs, (sums[0] / deviance).tolist(), (spread / deviance).tolist(), strict=True
    )
    return replace(tree, costs=tuple(c._replace(xerror=e, xstd=s) for c, e, s in found))


def _losses(loss: Loss, rows: Ints, values: tuple[float, ...]) -> Floats:
    losses = np.asarray(loss(rows.copy(), np.array(values) if values[1:] else values[0]), float)
    if losses.shape != rows.shape or not np.isfinite(losses).all():
        raise InputError(f"loss must give a finite number for each of its {len(rows)} rows.")
    return losses

"""The ways in which an effect may vary along one covariate, as contrasts between patients.

Nothing here looks at arms or outcomes, so the same contrasts serve every re-randomisation.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ..base.arrays import Floats, Ints
from ..tree.layout import Layout
from .cuts import all_subsets, with_gaps

CUTS = 20
TREND_PRIOR = 0.5
_MAX_LEVELS_FOR_SUBSETS = 6


class Contrasts(NamedTuple):
    """Patient i has value `values[k, bins[i]]` in contrast k, whose prior weight is `prior[k]`.

    For a factor with many levels, contrast k is one level against the rest, and the sum of their
    squares with weights `pooled` is about chi-squared. It takes the prior that is left over.
    """

    column: int
    bins: Ints
    values: Floats
    prior: Floats
    pooled: Floats | None = None


def contrasts_of(layout: Layout, rows: Ints, j: int, min_bucket: int) -> Contrasts | None:
    """The contrasts of column j in a node, or None if it cannot split the node."""
    if layout.columns[j].kind == "nominal":
        return _of_levels(layout, rows, j, min_bucket)
    x = layout.values[j].take(rows)
    order = layout.ranks[j].take(rows).argsort()
    x, m = x[order], len(rows)
    gaps = int(np.isnan(x).sum()) if layout.n_missing[j] else 0
    below = np.flatnonzero(x[:-1] < x[1:]) + 1
    takes_gaps = 2 * below >= m - gaps
    left = below + gaps * takes_gaps
    allowed = np.flatnonzero((left >= min_bucket) & (left <= m - min_bucket))
    if not len(allowed):
        return None
    if len(allowed) > CUTS:
        wanted = np.linspace(below[allowed[0]], below[allowed[-1]], CUTS)
        allowed = allowed[np.unique(np.searchsorted(below[allowed], wanted))]
    k = len(allowed)
    edges = np.concatenate([[0], below[allowed], [m - gaps, m]])
    bins = np.empty(m, dtype=np.intp)
    bins[order] = np.repeat(np.arange(k + 2), np.diff(edges))
    values = np.tri(k + 1, k + 2)
    values[:k, -1] = takes_gaps[allowed]
    if k == 1:
        return Contrasts(j, bins, values[:1], np.ones(1))
    # The trend: each bin's mean normal score, and zero for the gaps.
    density = np.exp(-(ndtri(edges[:-1] / (m - gaps)) ** 2) / 2)
    values[k, :-1] = -np.diff(density) * (m - gaps) / np.diff(edges[:-1])
    return Contrasts(j, bins, values, np.append(np.full(k, (1 - TREND_PRIOR) / k), TREND_PRIOR))


def _of_levels(layout: Layout, rows: Ints, j: int, min_bucket: int) -> Contrasts | None:
    bins, counts, present = layout.level_counts(rows, j)
    if len(present) < 2:
        return None
    few = len(present) <= _MAX_LEVELS_FOR_SUBSETS
    left = with_gaps(
        all_subsets(len(present)) if few else np.eye(len(present)) > 0, present, counts
    )
    sizes = left @ counts
    allowed = np.minimum(sizes, len(rows) - sizes) >= min_bucket
    if few:
        prior = np.ones(allowed.sum())
        return Contrasts(j, bins, left[allowed] * 1.0, prior / len(prior)) if len(prior) else None
    if len(rows) - sizes.max() < min_bucket:
        return None
    return Contrasts(
        j, bins, left * 1.0, 0.25 * allowed / max(allowed.sum(), 1), 1 - sizes / len(rows)
    )

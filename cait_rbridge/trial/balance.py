"""Check that the covariates do not predict the treatment, as randomisation promises."""

from collections.abc import Sequence

import numpy as np
from scipy.special import chdtrc

from ..base.arrays import Bools, Floats, Ints
from ..reading.cells import listing
from ..tree.column import Column

_ROWS = 5000  # enough to find any imbalance that is large enough to report
_LEVEL, _SHARE = 1e-7, 0.05


def imbalance(
    columns: Sequence[Column],
    x: Floats,
    a: Bools,
    strata: Ints | None = None,
    clusters: Ints | None = None,
) -> str | None:
    """A warning if covariates explain a sizeable share of the treatment, far beyond chance.

    Rows must be in random order. `strata` and `clusters` are codes from 0: arms are compared
    within strata, and by one row of each cluster.
    """
    rows = np.arange(len(a)) if clusters is None else np.unique(clusters, return_index=True)[1]
    rows = np.sort(rows)[:_ROWS]
    arm = a[rows].astype(float)
    # A feature that few patients have would make the chi-squared tail too light.
    least = 5 / max(min(arm.mean(), 1 - arm.mean()), 1e-9)
    features = [(c.name, f) for j, c in enumerate(columns) for f in _features(c, x[rows, j])]
    features = [(name, f) for name, f in features if least <= f.sum() <= len(rows) - least]
    if not features:
        return None
    z = np.array([arm, *(f for _, f in features)]).T
    groups = np.zeros(len(rows), int) if strata is None else strata[rows]
    for group in (distinct := np.unique(groups)):
        z[groups == group] -= z[groups == group].mean(axis=0)
    z /= np.maximum(np.linalg.norm(z, axis=0), 1e-9)
    free, k = len(rows) - len(distinct), len(features)
    r = z[:, 0] @ z[:, 1:]
    share = float(np.max(r**2))
    found = share > _SHARE and k * chdtrc(1, free * share) < _LEVEL
    if not found and k <= min(free / 4, 300):
        share = r @ np.linalg.solve(z[:, 1:].T @ z[:, 1:] + 1e-8 * np.eye(k), r)
        found = share - k / free > _SHARE and chdtrc(k, free * share) < _LEVEL
    if not found:
        return None
    strong = [j for j in np.argsort(-(r**2)) if r[j] ** 2 > np.max(r**2) / 3]
    names = list(dict.fromkeys(features[j][0] for j in strong))
    return (
        f"The covariates (above all {listing(names, 3)}) predict the treatment too well for a "
        "randomised trial. If they were measured after randomisation, leave them out. If "
        "treatment was not randomised in one ratio for all, the effects may be confounded."
    )


def _features(column: Column, values: Floats) -> list[Bools]:
    """Indicators, so that no outlier can carry the test."""
    gaps = np.isnan(values)
    seen = np.sort(values[~gaps])
    if not len(seen):
        return []
    if column.kind == "nominal":
        common = np.argsort(-np.bincount(seen.astype(int)), kind="stable")[:20]
        return [gaps, *(values == level for level in common)]
    cuts = {seen[len(seen) * k // 4] for k in (1, 2, 3)}
    return [gaps, *(values > cut if cut == seen[0] else values >= cut for cut in sorted(cuts))]

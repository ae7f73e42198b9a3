"""Check a trial's clusters and strata."""

import numpy as np

from ..base.arrays import Bools, Floats, Ints
from ..base.errors import InputError
from .units import Units

FEW_CLUSTERS = 10  # in an arm
_NEVER_BY_CHANCE = 20  # a stratum with this many units, all in one arm, was not randomised


def check_clusters(name: str, cluster: Ints, a: Bools, notes: list[str]) -> None:
    fewest = min(len(np.unique(cluster[arm])) for arm in (a, ~a))
    if fewest < 2:
        raise InputError(f"An arm lies within one cluster of {name!r}, so it has no variance.")
    if fewest < FEW_CLUSTERS:
        notes.append(
            f"An arm has only {fewest} clusters of {name!r}. Variances are rough, and subgroups "
            "of whole clusters can hardly be found."
        )


def usable_strata(
    name: str, strata: Ints, a: Bools, cluster: Ints | None, notes: list[str]
) -> tuple[Ints, Floats]:
    """Strata that each hold two units of both arms, and each patient's balancing weight."""
    unit, first, mixed = Units.of(a, cluster)
    if mixed:
        first = np.arange(len(a))
    elif (strata != strata[first][unit]).any():
        raise InputError(f"A cluster lies in several strata of {name!r}. Each must lie in one.")
    size, treated = np.bincount(strata[first]), np.bincount(strata[first], a[first])
    fewest = np.minimum(treated, size - treated)
    if (lopsided := (fewest == 0) & (size >= _NEVER_BY_CHANCE)).any():
        raise InputError(
            f"A stratum of {name!r} has {size[lopsided].max()} patients or clusters in one arm "
            "and none in the other, so it shows no effect. Leave it out with where."
        )
    if (thin := fewest < 2).any():
        if min(treated[thin].sum(), (size - treated)[thin].sum()) < 2 and not thin.all():
            thin[np.argmin(np.where(thin, np.inf, size))] = True
        notes.append(
            f"{thin.sum()} strata of {name!r} were merged, as some had under two patients or "
            "clusters in an arm. This assumes that they had the same allocation ratio."
        )
        strata = np.unique(np.where(thin[strata], -1, strata), return_inverse=True)[1]
    share = (np.bincount(strata, a) / np.bincount(strata))[strata]
    return strata, 1 / np.where(a, share, 1 - share)

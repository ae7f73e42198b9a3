"""The smallest subgroup difference that the root's test finds with a given chance.

The test's own draws show how much evidence one covariate needs to stand out among all of them.
A subgroup is then planted along a covariate, by shifting its scores in those same draws.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..base.arrays import Bools, Floats, Ints
from ..base.seeds import stream
from ..search.contrasts import contrasts_of
from ..search.cuts import Search
from ..search.heterogeneity import Scores, draws_for, strengths
from ..search.plan import Plan

POWER = 0.8
_PLANTED = 5  # covariates, whose answers hardly differ
_DRAWS = 500  # at a time
_MOST = 40.0  # standard errors


class _Subgroup(NamedTuple):
    place: int  # among the tested covariates
    inside: Bools


def detectable_differences(
    search: Search, plan: Plan, shares: Sequence[float], leaves: Ints
) -> list[float]:
    """Between each share of the patients and the rest, on the scores' scale. NaN if none is found.

    What the patients' `leaves` explain is not noise.
    """
    trial = search.estimator.trial
    rows, rng = np.arange(len(trial)), stream(plan.seed, "power")
    test = Scores(search, rows)
    if not test.columns:
        return [np.nan] * len(shares)
    batches = -(-draws_for(plan.alpha, True) // _DRAWS)
    null = np.hstack([test.evidence(test.units.redraw(_DRAWS, rng)) for _ in range(batches)])
    strength = strengths(null)
    critical = np.quantile(strength.max(axis=0), 1 - plan.alpha)
    arms = test.units.redraw(2 * _DRAWS, rng)
    score, information = search.estimator.scores(rows)
    score = (
        score
        - information * (np.bincount(leaves, score) / np.bincount(leaves, information))[leaves]
    )
    unit = rows if trial.design.cluster is None else np.unique_inverse(trial.design.cluster)[1]

    def at(share: float) -> float:
        found = []
        for place, inside in _subgroups(search, test.columns, share):
            needed = np.interp(critical, np.sort(strength[place]), np.sort(null[place]))
            needed += max(critical - strength[place].max(), 0)
            own = information @ inside / information.sum()
            signal = (inside - own) * information
            noise = np.bincount(unit, (inside - own) * score)
            # The same patients' noise, had the subgroup had exactly the share that was asked for.
            se = np.sqrt(noise @ noise) / (signal @ inside)
            se *= np.sqrt(inside.mean() * (1 - inside.mean()) / (share * (1 - share)))
            contrasts = contrasts_of(search.layout, rows, test.columns[place], search.min_bucket)
            assert contrasts is not None
            drift = _correlations(contrasts.values, contrasts.bins, signal, information)
            drift /= np.sqrt(signal @ inside)
            z = test.z_of(place, arms)
            low, high = 0.0, _MOST
            while high - low > 0.01:
                size = (low + high) / 2
                power = np.mean(test.evidence_of(place, z + size * drift[:, None]) > needed)
                low, high = (low, size) if power >= POWER else (size, high)
            # The difference adds to the variance that it is judged by, unless the mean fixes that.
            room = 1 - high**2 / len(noise) if trial.events is None or unit is not rows else 1.0
            found.append(
                high * se / np.sqrt(room) if high < _MOST and room > 0 and se > 0 else np.inf
            )
        median = float(np.median(found))
        return median if np.isfinite(median) else np.nan

    return [at(share) for share in shares]


def _correlations(values: Floats, bins: Ints, signal: Floats, information: Floats) -> Floats:
    """Each contrast's sum of products with the signal, over the contrast's length."""
    total, mass = (np.bincount(bins, v, values.shape[1]) for v in (signal, information))
    centred = values - (values @ mass / mass.sum())[:, None]
    return centred @ total / np.sqrt(centred**2 @ mass + 1e-300)


def _subgroups(search: Search, columns: list[int], share: float) -> list[_Subgroup]:
    """The subgroups nearest that share. Of those, the ones whose cut must be searched for."""
    trial, candidates = search.estimator.trial, []
    for place, j in enumerate(columns):
        values = np.nan_to_num(trial.x[:, j], nan=np.inf)
        distinct, counts = np.unique(values, return_counts=True)
        below = np.cumsum(counts)[:-1] / len(values)
        misses = np.abs(np.array([below, 1 - below]) - share) / min(share, 1 - share)
        upper, cut = np.unravel_index(misses.argmin(), misses.shape)
        rank = max(float(misses.min()), 0.2), len(counts) < 5
        candidates.append((rank, _Subgroup(place, (values > distinct[cut]) == bool(upper))))
    best = min(rank for rank, _ in candidates)
    return [subgroup for rank, subgroup in candidates if rank == best][:_PLANTED]

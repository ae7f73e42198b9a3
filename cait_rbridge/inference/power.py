"""The smallest subgroup difference that the root's test finds with a given chance.

The test's own draws show how much evidence one covariate needs to stand out among all of them.
A subgroup is then planted along a covariate, by shifting its scores in those same draws.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..base.arrays import Bools, Floats, Ints
from ..base.seeds import stream
from ..design.model import weigh
from ..design.units import Units
from ..estimators.scores import chance_of
from ..search.contrasts import contrasts_of
from ..search.cuts import Search
from ..search.heterogeneity import Scores, draws_for, strengths
from ..search.plan import Plan

POWER = 0.8
_PLANTED = 5  # covariates of a kind, whose answers hardly differ
_DRAWS = 500  # at a time
_MOST = 40.0  # standard errors


class _Subgroup(NamedTuple):
    place: int  # among the tested covariates
    inside: Bools


def detectable_differences(
    search: Search, plan: Plan, shares: Sequence[float], leaves: Ints
) -> list[float]:
    """Between each share of the patients and the rest, on the scores' scale. NaN if none is found.

    What the patients' `leaves` explain is not noise. Where whole clusters share some covariates
    and not others, the answer is for the harder kind.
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
    design = trial.design
    unit = rows if design.cluster is None else np.unique_inverse(design.cluster)[1]
    chance = chance_of(design, rows, trial.a, weigh(np.ones(len(rows)), design.target, rows))
    # A patient of the smaller arm carries more of a subgroup's difference.
    load = information * (trial.a - chance) ** 2 / np.maximum(chance * (1 - chance), 1e-300)
    # A difference adds to the variance that it is judged by, unless the mean fixes the variance.
    adds = trial.events is None or trial.about.family == "poisson" or design.cluster is not None

    def needed_by(place: int, inside: Bools, share: float) -> float:
        needed = np.interp(critical, np.sort(strength[place]), np.sort(null[place]))
        needed += max(critical - strength[place].max(), 0)
        contrast = inside - information @ inside / information.sum()
        signal = search.estimator.seen_in_scores(contrast) * information
        noise, added = (np.bincount(unit, contrast * v) for v in (score, contrast * load))
        if not min(slope := signal @ contrast, noise @ noise) > 0:
            return np.inf
        # What the same patients would give, had the subgroup had exactly the share asked for.
        own = inside.mean() * (1 - inside.mean()) / (share * (1 - share))
        se, crowding = np.sqrt(noise @ noise * own) / slope, adds * added @ added * own / slope**2
        contrasts = contrasts_of(search.layout, rows, test.columns[place], search.min_bucket)
        assert contrasts is not None
        drift = _correlations(contrasts.values, contrasts.bins, signal, information)
        drift *= np.sqrt(contrast**2 @ information) / slope
        z = test.z_of(place, arms)
        low, high = 0.0, _MOST
        while high - low > 0.01:
            size = (low + high) / 2
            shifted = z * np.sqrt(max(1 - crowding * size**2, 0)) + size * drift[:, None]
            power = np.mean(test.evidence_of(place, shifted) > needed)
            low, high = (low, size) if power >= POWER else (size, high)
        room = 1 - crowding * high**2
        return high * se / np.sqrt(room) if high < _MOST and room > 0 else np.inf

    def at(share: float) -> float:
        hardest = max(
            np.median([needed_by(*each, share) for each in _subgroups(search, kind, share)])
            for kind in _kinds(search, test.columns)
        )
        return float(hardest) if np.isfinite(hardest) else np.nan

    return [at(share) for share in shares]


def _kinds(search: Search, columns: list[int]) -> list[dict[int, int]]:
    """The columns, by place: those that vary within clusters or matched sets, and the others."""
    trial, kinds = search.estimator.trial, dict[bool, dict[int, int]]()
    if trial.design.units is None:
        return [dict(enumerate(columns))]
    unit, first, _ = Units.of(trial.a, trial.design.units)
    for place, j in enumerate(columns):
        shared = np.array_equal(trial.x[:, j], trial.x[first[unit], j], equal_nan=True)
        kinds.setdefault(shared, {})[place] = j
    return list(kinds.values())


def _correlations(values: Floats, bins: Ints, signal: Floats, information: Floats) -> Floats:
    """Each contrast's sum of products with the signal, over the contrast's length."""
    total, mass = (np.bincount(bins, v, values.shape[1]) for v in (signal, information))
    centred = values - (values @ mass / mass.sum())[:, None]
    return centred @ total / np.sqrt(centred**2 @ mass + 1e-300)


def _subgroups(search: Search, columns: dict[int, int], share: float) -> list[_Subgroup]:
    """The subgroups nearest that share. Of those, the ones whose cut must be searched for."""
    trial, candidates = search.estimator.trial, []
    for place, j in columns.items():
        values = np.nan_to_num(trial.x[:, j], nan=np.inf)
        distinct, counts = np.unique(values, return_counts=True)
        below = np.cumsum(counts)[:-1] / len(values)
        misses = np.abs(np.array([below, 1 - below]) - share) / min(share, 1 - share)
        upper, cut = np.unravel_index(misses.argmin(), misses.shape)
        rank = max(float(misses.min()), 0.2), len(counts) < 5
        candidates.append((rank, _Subgroup(place, (values > distinct[cut]) == bool(upper))))
    best = min(rank for rank, _ in candidates)
    return [subgroup for rank, subgroup in candidates if rank == best][:_PLANTED]

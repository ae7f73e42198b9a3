"""Does the effect vary in a node, and along which covariate? A re-randomisation test.

For a centred contrast c, residuals e and centred arms a, the interaction score is

    z = sum(c e a) / sqrt(max(sum((c e a)^2), mean(c^2) sum((e a)^2))).

Recomputing the denominator in every draw keeps the test right when the arms differ in variance.
Its second term is the pooled variance: without it, a small group that has no event by chance
seems to have no variance either, and passes for a subgroup.
A covariate's evidence is the log of the prior-weighted mean of exp(z^2 / 2) over its contrasts,
which is more powerful than their maximum when the cut is unknown (Andrews and Ploberger 1994).
The draws put all covariates on one scale, and calibrate the largest (Westfall and Young 1993).
"""

from collections.abc import Sequence
from math import ceil, log
from typing import NamedTuple

import numpy as np

from ..base.arrays import Floats, Ints
from ..estimators.statistic import Estimate
from ..trial.model import About
from .contrasts import Contrasts, contrasts_of
from .cuts import Search
from .randomisation import Randomisation, randomisation_of

_DRAWS_AT_ONCE = 500
_MOST_DRAWS_BELOW_ROOT = 20_000
_TAIL = 0.1
_WORTH_CHECKING = 0.2  # a p-value above this and above the level needs no second opinion
_FEW_EVENTS = 10
_EXP_LIMIT = 80.0  # single precision overflows just above this


class Ranked(NamedTuple):
    """A covariate, with its p-value adjusted for all the others."""

    column: int
    p_value: float


class Scores:
    """Every covariate's evidence in one node, for the real arms or any others."""

    def __init__(self, search: Search, rows: Ints, units: Randomisation | None = None) -> None:
        self.units = units or randomisation_of(search.estimator, rows)
        self.columns: list[int] = []
        self._priors: list[tuple[slice, Floats, Floats | None]] = []
        parts, stop = [np.empty((0, len(self.units.arm)), np.float32)], 0
        spreads: list[Floats] = [np.empty(0)]
        for j in range(len(search.layout.columns)):
            if contrasts := contrasts_of(search.layout, rows, j, search.min_bucket):
                sums, spread = _unit_sums(contrasts, self.units)
                parts.append(sums)
                spreads.append(spread)
                start, stop = stop, stop + len(contrasts.prior)
                self.columns.append(j)
                self._priors.append((slice(start, stop), contrasts.prior, contrasts.pooled))
        self._sums = np.concatenate(parts)
        self._squares = self._sums**2
        self._floors = (np.concatenate(spreads) + 1e-15).astype(np.float32)[:, None]
        self._noise = _unit_noise(self.units).astype(np.float32)

    def _z(self, arms: Floats, span: slice = slice(None)) -> Floats:
        """The interaction scores, (contrasts, draws)."""
        arms = arms.astype(np.float32).T
        squares = arms**2
        variances = self._squares[span] @ squares
        np.maximum(variances, self._floors[span] * (self._noise @ squares + 1e-15), out=variances)
        return self._sums[span] @ arms / np.sqrt(variances, out=variances)

    def z_of(self, place: int, arms: Floats) -> Floats:
        """The scores of the covariate at this place in `columns`."""
        return self._z(arms, self._priors[place][0])

    def evidence_of(self, place: int, z: Floats) -> Floats:
        """That covariate's evidence in each draw. Overwhelming evidence is capped."""
        _, prior, pooled = self._priors[place]
        halves = z * z / 2
        mean = prior @ np.exp(np.minimum(halves, _EXP_LIMIT))
        if pooled is not None:
            mean += (1 - prior.sum()) * np.exp(np.minimum(_pool(halves, pooled), _EXP_LIMIT))
        return np.log(mean)

    def evidence(self, arms: Floats) -> Floats:
        """(covariates, draws) for `arms` (draws, units)."""
        z = self._z(arms)
        return np.array([self.evidence_of(k, z[span]) for k, (span, *_) in enumerate(self._priors)])

    def observed(self) -> Floats:
        """Each covariate's evidence under the real arms, without the cap."""
        halves = self._z(self.units.arm[None]).astype(float) ** 2 / 2
        found = []
        for span, prior, pooled in self._priors:
            terms = np.log(prior[prior > 0]) + halves[span, 0][prior > 0]
            if pooled is not None:
                terms = np.append(terms, log(1 - prior.sum()) + _pool(halves[span], pooled))
            found.append(np.logaddexp.reduce(terms))
        return np.array(found)


def _unit_sums(contrasts: Contrasts, units: Randomisation) -> tuple[Floats, Floats]:
    """Each unit's sum of c e, (contrasts, units), and each contrast's mean of c^2."""
    bins, width = contrasts.bins, contrasts.values.shape[1]
    mass = np.bincount(bins, units.mass, width)
    share = mass / (mass.sum() or 1.0)
    centred = (contrasts.values - (contrasts.values @ share)[:, None]).astype(np.float32)
    spread = centred**2 @ share
    if units.unit is None:
        return centred.take(bins, axis=1) * units.residuals.astype(np.float32), spread
    n = len(units.arm)
    sums = np.bincount(bins * n + units.unit, units.residuals, width * n)
    return centred @ sums.reshape(width, n).astype(np.float32), spread


def _unit_noise(units: Randomisation) -> Floats:
    """Each unit's e^2: by patient or as a whole, whichever is less in all."""
    e, n = units.residuals, len(units.arm)
    if units.unit is None:
        return e**2
    both = np.array([np.bincount(units.unit, e**2, n), np.bincount(units.unit, e, n) ** 2], float)
    return both[both.sum(axis=1).argmin()]


def _pool(halves: Floats, weights: Floats) -> Floats:
    """z^2 / 2 for the normal score of a factor's chi-squared (Wilson and Hilferty)."""
    df = weights.sum()
    z = (np.cbrt(2 * weights @ halves / df) - 1 + 2 / (9 * df)) * np.sqrt(4.5 * df)
    return np.maximum(z, 0) ** 2 / 2


def few_events_note(root: Estimate, about: About) -> list[str]:
    """A warning, if an arm has so few events that the draws no longer mimic the trial."""
    counts = [root.events_treated, root.events_control]
    if about.family == "binomial":
        counts += [root.n_treated - counts[0], root.n_control - counts[1]]
    if not min(counts) < _FEW_EVENTS:
        return []
    return [
        f"The test saw {counts[0]:.0f} events among {root.n_treated} treated and {counts[1]:.0f} "
        f"among {root.n_control} control. With under {_FEW_EVENTS} events, or patients without "
        "one, in an arm, its p-value may be too small, and the intervals too narrow."
    ]


def draws_for(level: float, is_root: bool) -> int:
    """Enough draws that 50 (below the root, 25) would fall in the rejection region."""
    wanted = 50 / level if is_root else min(25 / level, _MOST_DRAWS_BELOW_ROOT)
    return max(ceil(wanted / _DRAWS_AT_ONCE - 1e-9), 2) * _DRAWS_AT_ONCE - 1


def rank_covariates(
    search: Search, rows: Ints, level: float, is_root: bool, rng: np.random.Generator
) -> list[Ranked]:
    """The covariates that could split the node, strongest first.

    Below the root, where the p-value serves only to decide, drawing stops once it is plainly
    above `level`.
    """
    scores = Scores(search, rows)
    if not scores.columns:
        return []
    observed = scores.observed()
    strength, p_values = _test(scores, level, is_root, rng)
    worth_checking = max(level, _WORTH_CHECKING * is_root)
    if p_values.min() <= worth_checking and (other := scores.units.second_opinion()):
        p_values = np.maximum(p_values, _test(Scores(search, rows, other), level, is_root, rng)[1])
    # Rounded, so that covariates that divide the patients alike tie, and the first wins.
    order = np.lexsort((-observed.round(3), -strength.round(3)))
    return [Ranked(scores.columns[k], float(p_values[k])) for k in order]


def _test(
    scores: Scores, level: float, is_root: bool, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    evidence, draws = [scores.observed()[:, None]], draws_for(level, is_root)
    for done in range(0, draws, _DRAWS_AT_ONCE):
        arms = scores.units.redraw(min(_DRAWS_AT_ONCE, draws - done), rng)
        evidence.append(scores.evidence(arms))
        if done == 0 and not is_root and _adjusted(evidence)[1].min() > 2 * level + 0.03:
            break
    return _adjusted(evidence)


def _adjusted(evidence: Sequence[Floats]) -> tuple[Floats, Floats]:
    """The real arms' (the first column's) -log p for each covariate, and its adjusted p-value.

    The real arms and the draws are treated alike, which keeps the adjusted p-values exact whether
    or not the tail of `strengths` is right.
    """
    strength = strengths(np.concatenate(evidence, axis=1))
    largest, total = np.sort(strength.max(axis=0)), strength.shape[1]
    return strength[:, 0], (total - np.searchsorted(largest, strength[:, 0] - 1e-4)) / total


def strengths(table: Floats) -> Floats:
    """Each covariate's evidence (covariates, draws) as -log p among its own draws.

    Ranks alone would tie at the top when there are many covariates, so the top tenth is spread
    out as an exponential tail.
    """
    total = table.shape[1]
    strength = np.empty(table.shape)
    for values, out in zip(table, strength, strict=True):
        ordered = np.sort(values)
        edge = ordered[int((1 - _TAIL) * total)]
        as_large = total - np.searchsorted(ordered, np.minimum(values, edge) - 1e-4)
        out[:] = np.maximum(values - edge, 0) - np.log(as_large / total)
    return strength

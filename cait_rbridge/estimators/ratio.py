"""Search for a change in the ratio, the odds ratio or the hazard ratio.

An additive model gives each patient's prognosis on the link scale. A node adds its own intercept
(for hazards, one a period) and one common effect. A patient's score is then their residual times
their arm less e, the treated share of the information among patients like them. Centring on e
keeps an error in the prognosis from passing for a change in the effect.
"""

from collections.abc import Sequence
from typing import Self

import numpy as np

from ..base.arrays import Bools, Floats, Ints
from ..design.cox import process_of, tied_shares, unlived
from ..design.model import weigh
from ..design.units import renumber
from ..trial.model import Family, Trial
from .base import Estimator, Influence
from .glm import mean_and_slope
from .prognosis import hazard_index, link_index, recast
from .scores import EffectScores, chance_of
from .statistic import Estimate
from .terms import Term

_STEPS = 40
_TIED = 0.05  # of a period's hazard at one time; less blunts no ratio
_LARGEST = 12.0  # a log ratio beyond this means that an arm has no event


class Ratio(Estimator):
    """The means are those of `base`, and the scores and split statistics are on `scale`.

    `index` is each patient's prognosis, and `process` (patients, 2, periods) their outcome and
    their time at risk. `tied` says how much of each period a tied event's time holds.
    """

    def __init__(
        self,
        base: Estimator,
        scale: str,
        index: Floats,
        process: Floats,
        tied: Floats | None = None,
    ) -> None:
        super().__init__(base.trial, base.variance)
        self.base, self.scale, self.index, self.process = base, scale, index, process
        self._tied = tied
        self._node: Ints = np.empty(0, dtype=np.intp)
        self._scores = np.zeros((2, len(index)))

    @classmethod
    def around(
        cls, base: Estimator, scale: str, terms: Sequence[Term], rng: np.random.Generator
    ) -> Self:
        trial, design = base.trial, base.trial.design
        if scale == "hazard_ratio":
            assert design.time is not None and design.event is not None
            process = trial.process
            process = process_of(design.time, design.event) if process is None else process
            index = hazard_index(trial, terms, design.event, rng)
            tied = tied_shares(design.time, design.event)[:, None]
            return cls(base, scale, index, process, tied if tied.max() > _TIED else None)
        family: Family = "binomial" if scale == "odds_ratio" else "poisson"
        unit = 1.0 if family == "binomial" else np.average(trial.y, weights=design.target)
        # Stand-ins for censored times may lie beyond what a model can predict.
        y = trial.y if trial.observed is None else trial.observed
        y = np.clip(y / unit, 0, 1 if family == "binomial" else None)
        working = recast(trial, y, family, exposure=design.exposure)
        process = np.stack([trial.y / unit, np.ones(len(trial))], axis=1)[:, :, None]
        return cls(base, scale, link_index(working, terms, rng), process)

    def take(self, trial: Trial, rows: Ints) -> Self:
        base = self.base.take(trial, rows)
        return type(self)(base, self.scale, self.index[rows], self.process[rows], self._tied)

    def influence(self, rows: Ints, masks: Bools) -> Influence:
        return self.base.influence(rows, masks)

    def residuals(self, rows: Ints) -> Floats:
        return self.base.residuals(rows)

    def estimate(self, rows: Ints) -> Estimate:
        return self.base.estimate(rows)

    def effect(self, rows: Ints) -> float:
        return self.base.effect(rows)

    def scores(self, rows: Ints) -> EffectScores:
        node = np.sort(rows)
        if not np.array_equal(node, self._node):  # the test and each scan ask in turn
            self._node, self._scores[:, node] = node, self._fit(node)[0]
        return EffectScores(*self._scores[:, rows])

    def seen_in_scores(self, effects: Floats) -> Floats:
        return effects

    def common_effect(self) -> float:
        """The log ratio between like patients, from which the whole trial's scores depart."""
        return self._fit(np.arange(len(self.trial)))[1]

    def _fit(self, rows: Ints) -> tuple[EffectScores, float]:
        design, a = self.trial.design, self.trial.a[rows]
        target = weigh(np.ones(len(rows)), design.target, rows)
        chance = chance_of(design, rows, a, target)
        (seen, spans), index = self.process[rows].transpose(1, 2, 0), self.index[rows]
        family: Family = "binomial" if self.scale == "odds_ratio" else "poisson"
        total, half = np.maximum(seen @ target, 1e-12), np.array([0.5, -0.5])[:, None, None]
        intercepts, effect = np.zeros((len(seen), 1)), 0.0
        found = EffectScores(np.zeros(len(rows)), target * chance * (1 - chance))
        for _ in range(_STEPS):
            means, slopes = mean_and_slope(index + intercepts + effect * half, family)
            fitted, slope = (np.where(a, *both) for both in (means, slopes))
            borne = spans
            if self._tied is not None:
                borne = spans - seen * self._tied * unlived(fitted * self._tied)
            fitted, slope = borne * fitted, borne * slope
            expected = np.maximum(fitted @ target, 1e-12)
            if family == "poisson":
                move = np.log(total / expected)
                fitted = slope = fitted * (total / expected)[:, None]
            else:
                move = np.clip((total - expected) / (slope @ target), -1, 1)
            intercepts += move[:, None]
            if np.abs(move).max() > 0.5:
                continue
            if self.scale == "hazard_ratio":
                slopes = self._information(means)
                slopes *= (total / (np.where(a, *slopes) @ target + 1e-300))[:, None]
            treated, control = chance * slopes[0], (1 - chance) * slopes[1]
            both = treated + control + 1e-300
            centred = target * (a - treated / both)
            score = (centred * (seen - fitted)).sum(axis=0)
            information = target * (treated * control / both).sum(axis=0)
            # The true slope in the effect, which is not the information if follow-up differs.
            share = (slope * a) @ target / (slope @ target + 1e-300)
            gradient = (centred * slope * (a - share[:, None])).sum()
            if abs(effect) > _LARGEST or not min(gradient, information.sum()) > 1e-9:
                return found._replace(score=np.zeros(len(rows))), np.nan
            found = EffectScores(score - score.sum() / information.sum() * information, information)
            if max(abs(step := score.sum() / gradient), np.abs(move).max()) < 1e-7:
                break
            effect += float(np.clip(step, -1, 1))
        return found, effect

    def _information(self, hazards: Floats) -> Floats:
        """The chance of an event in each period, less what ties hide of its time."""
        chances = np.exp(hazards - hazards.cumsum(axis=1)) * -np.expm1(-hazards)
        if self._tied is None:
            return chances
        half = np.clip(hazards * self._tied / 2, 1e-6, 300)
        return chances * (half / np.sinh(half)) ** 2

    def score_masks(self, rows: Ints, left: Bools, min_units: int = 2) -> Floats:
        design, a = self.trial.design, self.trial.a[rows]
        score, information = self.scores(rows)
        unit = np.arange(len(rows)) if design.cluster is None else renumber(design.cluster[rows])
        statistics = np.zeros(len(left))
        for k, mask in enumerate(left):
            cells = [len(np.unique(unit[side & arm])) for side in (mask, ~mask) for arm in (a, ~a)]
            if min(cells) >= min_units:
                share = information @ mask / (information.sum() + 1e-300)
                sums = np.bincount(unit, (mask - share) * score)
                # As in the test: no less than the pooled variance, by patient or by cluster.
                noise = min(score @ score, (np.bincount(unit, score) ** 2).sum())
                variance = max(sums @ sums, share * (1 - share) * noise)
                statistics[k] = sums.sum() ** 2 / (variance + 1e-300)
        return statistics

    def score_cuts(self, order: Ints, sizes: Ints, allowed: Bools) -> Floats:
        if self.trial.design.cluster is not None:
            return super().score_cuts(order, sizes, allowed)
        self.scores(order[0])
        score, information = self._scores[:, order]
        sums = np.cumsum([score, information, score**2], axis=2)
        return _statistic(sums[:, :, sizes - 1], sums[:, :, -1:])

    def score_subsets(self, rows: Ints, groups: Ints, left: Bools) -> Floats:
        if self.trial.design.cluster is not None:
            return super().score_subsets(rows, groups, left)
        score, information = self.scores(rows)
        parts = score, information, score**2
        sums = np.array([np.bincount(groups, part, left.shape[1]) for part in parts])
        return _statistic(sums @ left.T, sums.sum(axis=1, keepdims=True))


def _statistic(left: Floats, total: Floats) -> Floats:
    """From the sums of the score, the information and the squared score."""
    share = left[1] / (total[1] + 1e-300)
    variance = (1 - share) ** 2 * left[2] + share**2 * (total[2] - left[2])
    variance = np.maximum(variance, share * (1 - share) * total[2])
    return (left[0] - share * total[0]) ** 2 / (variance + 1e-12 * total[2] + 1e-300)

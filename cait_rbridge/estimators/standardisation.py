"""Standardisation, or g-computation: the paper's model standardisation (MS) estimator.

Each set has its own GLM, whose predictions are averaged under each arm (equation 5).

The variance of a mean is G V G' + sum((h_i - mean)^2) / n^2, with h_i the predictions, G their
mean gradient and V the HC0 sandwich. A set falls back to the unadjusted estimator where an arm
has under 10 patients, there are under two patients a coefficient, or no finite fit is found.
"""

from collections.abc import Callable, Iterator
from typing import Self

import numpy as np

from ..base.arrays import Bools, Floats, Ints
from ..base.choices import Variance
from ..base.constants import MIN_ARM_TO_ADJUST
from ..base.errors import InputError
from ..base.wording import Sentence
from ..nuisance.glm import fit_glms, times
from ..nuisance.terms import standardise
from ..trial.model import Trial
from .aipw import AIPW
from .base import Estimator, Influence
from .criterion import CHUNK
from .linear_scan import Prefixes, scan_prefixes
from .refits import can_refit, refit_sides, sorted_table
from .statistic import Sides, split_statistic

MAX_COEFFICIENTS = 150
_FEW_CUTS = 50  # are refitted sooner than screened
_AT_ONCE = 2**20  # cuts times patients
_MAX_FOR_MOMENTS = 40  # fourth moments grow with the fourth power of the coefficients


class Standardisation(Estimator):
    """`designs` is (2, patients, q): the model matrix under treatment and under control."""

    working_model = "a generalised linear model in each subgroup"
    sentence = Sentence("Each arm's mean was estimated by standardisation (g-computation) over {}")

    def __init__(self, trial: Trial, variance: Variance, designs: Floats) -> None:
        super().__init__(trial, variance)
        if designs.shape[2] > MAX_COEFFICIENTS:
            raise InputError(
                f"The MS model has {designs.shape[2]} coefficients; the limit is "
                f"{MAX_COEFFICIENTS}. Name fewer terms in adjust, or use estimator 'da'."
            )
        self.designs = standardise(designs)
        self.family = trial.family
        self._offset = 0.0 if self.family.is_linear else self.centre
        self._unadjusted = AIPW(trial, variance)

    def is_costly(self) -> bool:
        return super().is_costly() or not self.family.is_linear

    def take(self, trial: Trial, rows: Ints) -> Self:
        return type(self)(trial, self.variance, self.designs[:, rows])

    def fitted_share(self, units: int) -> float:
        return (self.designs.shape[2] - 2) / units

    def _node(self, rows: Ints) -> tuple[Floats, Floats, Floats]:
        """The designs under each arm, the observed design, and the model's response."""
        designs = self.designs[:, rows]
        z = np.where(self.trial.a[rows, None], designs[0], designs[1])
        return designs, z, self.y[rows] if self.family.is_linear else self.trial.y[rows]

    def _usable(self, n: Floats, rank: np.ndarray) -> Bools:
        return (n.min(axis=0) >= MIN_ARM_TO_ADJUST) & (n.sum(axis=0) >= 2 * rank)

    def influence(self, rows: Ints, masks: Bools) -> Influence:
        designs, z, y = self._node(rows)
        a, weights = self.trial.a[rows], masks * self.trial.design.weights_of(rows)
        start = None
        if len(masks) > 4 and not self.family.is_linear:  # the sets' fits are near their pool's
            middle = fit_glms(z, y, weights.mean(axis=0)[None], self.family)
            start = middle.beta[0] if middle.found[0] else None
        fits = fit_glms(z, y, weights, self.family, start)
        fitted, slope = self.family.mean_and_slope(fits.beta @ designs.transpose(0, 2, 1))
        share = masks * self.trial.design.target_of(rows)
        share /= share.sum(axis=1, keepdims=True)
        means = np.einsum("asi,si->as", fitted, share)
        sandwich = times(fits.inverse, (slope * share) @ designs) @ z.T
        sandwich *= weights * (y - np.where(a, fitted[0], fitted[1]))
        spread = share * (fitted - means[:, :, None])
        means -= self._offset
        n = np.array([(masks & a).sum(axis=1), (masks & ~a).sum(axis=1)])
        plain = ~(fits.found & self._usable(n, fits.rank))
        if plain.any():
            means[:, plain], (sandwich[:, plain],) = self._unadjusted.influence(rows, masks[plain])
            spread[:, plain] = 0
        return Influence(means, (sandwich, spread))

    def residuals(self, rows: Ints) -> Floats:
        designs, z, y = self._node(rows)
        a = self.trial.a[rows]
        weights = self.trial.design.weights_of(rows)[None]
        with np.errstate(all="ignore"):
            fits = fit_glms(z, y, weights, self.family)
        if not (fits.found & self._usable(np.array([[a.sum()], [(~a).sum()]]), fits.rank))[0]:
            return y
        fitted, _ = self.family.mean_and_slope(designs @ fits.beta[0])
        return y - np.array([1 - a.mean(), a.mean()]) @ fitted

    def score_cuts(self, order: Ints, sizes: Ints, allowed: Bools) -> Floats:
        if not self._scannable or not (self.family.is_linear or can_refit(self.family)):
            return super().score_cuts(order, sizes, allowed)
        rows = np.sort(order[0])
        if not self.family.is_linear:
            scores, start = np.zeros(allowed.shape), self._start(rows)
            refit = self._refitter(order, sizes)
            for column, wanted in enumerate(allowed):  # Ctrl-C waits for the kernel
                parts = wanted.sum() * len(rows) // _AT_ONCE + 1
                for part in np.array_split(np.flatnonzero(wanted), parts):
                    scores[column, part] = refit(np.full(len(part), column), part, start)
            return scores
        designs, z, y = self._node(rows)
        zy, targets = np.vstack([z.T, y - y.mean()]), self._targets(designs)
        scores, floor = np.zeros(allowed.shape), self.floor(rows)
        for columns, cuts in self._batches(allowed):
            fits = _scan_sides(zy, targets, rows.searchsorted(order[columns]), sizes[cuts])
            plain = self._unadjusted.cut_sides(order[columns], sizes[cuts])
            usable = self._usable(plain.n.swapaxes(0, 1), fits.rank)
            sides = _adjusted(plain, fits.means, fits.variances, usable)
            scores[np.ix_(columns, cuts)] = split_statistic(sides, self.variance, floor)
        return scores

    def score_contenders(self, order: Ints, sizes: Ints, allowed: Bools) -> Floats:
        """Refit the likeliest cuts, and then those whose ceiling is above the best so far."""
        screened = not self.family.is_linear and self._scannable and allowed.sum() > _FEW_CUTS
        if not screened or (start := self._start(np.sort(order[0]))) is None:
            return self.score_cuts(order, sizes, allowed)
        guesses, ceilings, starts = self._one_step(order, sizes, allowed, start)
        (columns, cuts), refit = allowed.nonzero(), self._refitter(order, sizes)
        waiting = np.argsort(-np.where(guesses == guesses.max(), np.inf, ceilings))
        scores, step = np.zeros(allowed.shape), max(CHUNK // order.shape[1], 8)
        while len(waiting):
            now, waiting = waiting[:step], waiting[step:]
            exact = refit(columns[now], cuts[now], starts[now])
            if (exact > ceilings[now]).any():  # one step is no guide in this node
                return self.score_cuts(order, sizes, allowed)
            scores[columns[now], cuts[now]] = exact
            waiting = waiting[~(ceilings[waiting] < exact.max())]
        return scores

    def _start(self, rows: Ints) -> Floats | None:
        """The coefficients in the whole node, if they are finite."""
        _, z, y = self._node(rows)
        with np.errstate(all="ignore"):
            whole = fit_glms(z, y, np.ones((1, len(rows))), self.family)
        return whole.beta[0] if whole.found[0] else None

    def _refitter(self, order: Ints, sizes: Ints) -> Callable[[Ints, Ints, Floats | None], Floats]:
        """The exact statistics, given each cut's row of `order`, place in `sizes` and start."""
        rows = np.sort(order[0])
        if not can_refit(self.family):
            ranks = order.argsort(axis=1)
            return lambda columns, cuts, _: self.score_masks(
                rows, ranks[columns] < sizes[cuts, None]
            )
        node = self.designs[:, rows], self.trial.a[rows], self.trial.y[rows]
        table, floor = sorted_table(*node, rows.searchsorted(order)), self.floor(rows)
        unadjusted = self._unadjusted.cut_sides(order, sizes)

        def refit(columns: Ints, cuts: Ints, start: Floats | None) -> Floats:
            fits = refit_sides(table, self.family, start, np.column_stack([columns, sizes[cuts]]))
            plain = Sides(*(part[..., columns, cuts] for part in unadjusted))
            use = (fits.rank > 0) & self._usable(plain.n.swapaxes(0, 1), fits.rank)
            variances = fits.variances[:, 2:] if self.variance == "joint" else fits.variances[:, :2]
            sides = _adjusted(plain, fits.means, variances, use)
            return split_statistic(sides, self.variance, floor)

        return refit

    @property
    def _scannable(self) -> bool:
        return self.trial.design.is_plain and self.designs.shape[2] <= _MAX_FOR_MOMENTS

    def _targets(self, values: Floats) -> Floats:
        """From values under each arm (2, patients, ...), those whose variances are needed."""
        wanted = values[:1] - values[1:] if self.variance == "joint" else values
        return np.ascontiguousarray(np.moveaxis(wanted, 1, -1))

    def _batches(self, allowed: Bools) -> Iterator[tuple[Ints, Ints]]:
        """Columns to scan together, and their cuts. One with few cuts goes by itself."""
        share = allowed.mean(axis=1)
        dense, step = np.flatnonzero(share > 0.25), max(400 // self.designs.shape[2] ** 2, 1)
        batches = [dense[start : start + step] for start in range(0, len(dense), step)]
        for columns in (*batches, *np.argwhere((share > 0) & (share <= 0.25))):
            yield columns, np.flatnonzero(allowed[columns].any(axis=0))

    def _one_step(
        self, order: Ints, sizes: Ints, allowed: Bools, start: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """One Newton step from the node's fit: each allowed cut's statistic, a ceiling for it, and
        its sides' coefficients.

        The ceiling allows for a side that falls back to the unadjusted estimator, and grows with
        the step. Its margin is about twice the largest error in simulated trials.
        """
        rows = np.sort(order[0])
        designs, z, y = self._node(rows)
        fitted, slopes = self.family.mean_and_slope(designs @ start)
        mean, slope = (np.where(self.trial.a[rows], *both) for both in (fitted, slopes))
        zy = np.vstack([z.T * slope, y - mean]) / np.sqrt(slope)
        targets, offsets = self._targets(designs * slopes[:, :, None]), self._targets(fitted)
        out, floor = np.zeros((2, *allowed.shape)), self.floor(rows)
        beta = np.zeros((*allowed.shape, 2, len(start)))
        for columns, cuts in self._batches(allowed):
            places, left = rows.searchsorted(order[columns]), sizes[cuts]
            fits = _scan_sides(zy, targets, places, left)
            base, weight = _side_sums(offsets[:, places], left), _side_sums(slope[places], left)
            plain = self._unadjusted.cut_sides(order[columns], left)
            moved = fits.means + base / plain.n.sum(axis=1, keepdims=True), fits.variances
            usable = self._usable(plain.n.swapaxes(0, 1), fits.rank)
            statistics = [
                split_statistic(_adjusted(plain, *moved, usable & use), self.variance, floor)
                for use in np.array([[1, 1], [1, 0], [0, 1], [0, 0]], bool)[:, :, None, None]
            ]
            step = (usable * np.abs(fits.explained) / weight).max(axis=0)  # mean square, in eta
            ceiling = np.sqrt(np.max(statistics, axis=0)) * (1 + np.sqrt(step) / 2) + 0.2 + 2 * step
            out[:, columns[:, None], cuts] = statistics[0], ceiling**2
            beta[columns[:, None], cuts] = start + fits.beta.transpose(2, 3, 0, 1)
        return out[0, allowed], out[1, allowed], beta[allowed]


def _scan_sides(zy: Floats, targets: Floats, orders: Ints, sizes: Ints) -> Prefixes:
    """The fits on both sides of these cuts. Each field gains a first axis, for the side."""
    rest, count = orders.shape[1] - sizes, len(orders)
    both = np.union1d(sizes, rest)
    left, right = both.searchsorted([sizes, rest])
    fits = scan_prefixes(zy, targets, np.vstack([orders, orders[:, ::-1]]), both)
    sides: list[np.ndarray] = [
        np.array([v[..., :count, left], v[..., count:, right]]) for v in fits
    ]
    return Prefixes(*sides)


def _side_sums(values: np.ndarray, sizes: Ints) -> Floats:
    sums = values.cumsum(axis=-1)
    return np.array([sums[..., sizes - 1], sums[..., -1:] - sums[..., sizes - 1]])


def _adjusted(plain: Sides, means: Floats, variances: Floats, use: Bools) -> Sides:
    """The unadjusted sides, with the fits in the place of those to `use`."""
    parts = np.zeros(plain.parts.shape)
    parts[:, : variances.shape[1]] = variances
    effect = np.where(use, means[:, 0] - means[:, 1:].sum(axis=1), plain.effect)
    return Sides(effect, np.where(use[:, None], parts, plain.parts), plain.n)

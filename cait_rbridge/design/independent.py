"""Patients who were randomised one by one. Every other design changes a part of this one."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from ..base.arrays import Bools, Floats, Ints
from ..base.constants import MIN_MATCHED_SETS
from ..base.wording import Sentence
from .randomisation import Randomisation, randomisation_of
from .units import Units, group_means, renumber, satterthwaite


@dataclass(frozen=True)
class Design:
    """One value a patient in each field that the trial has.

    With `exposure`, the outcome is a rate. `cluster` and `strata` are codes from 0. `propensity`
    is a known probability of treatment. `inverse_propensity` is one over the probability of the
    patient's own arm: that one, or else the arm's share of the stratum. `sampling` weighs the
    patient in the target population.
    """

    exposure: Floats | None = None
    cluster: Ints | None = None
    strata: Ints | None = None
    inverse_propensity: Floats | None = None
    propensity: Floats | None = None
    sampling: Floats | None = None

    roles: ClassVar[tuple[str, ...]] = ()  # that a trial must be given to have this design
    fewest_units: ClassVar[int] = 2  # of each arm, on each side of a split

    @classmethod
    def sentences(cls, columns: Mapping[str, str]) -> list[Sentence]:
        """The methods, given the column that plays each role."""
        texts = {
            "propensity": "Patients were weighted by the inverse probability of their arm ({})",
            "weights": "Sampling weights ({}) defined the target population",
        }
        return [Sentence(text.format(columns[k])) for k, text in texts.items() if k in columns]

    @property
    def is_plain(self) -> bool:
        """Whether patients are independent and weigh the same, as the paper has them."""
        return self.cluster is None and self.weights is None

    @cached_property
    def target(self) -> Floats | None:
        """Each patient's weight in the population that the effect speaks for."""
        return _product(self.exposure, self.sampling)

    @cached_property
    def weights(self) -> Floats | None:
        """Each patient's weight in their own arm's mean."""
        return _product(self.target, self.inverse_propensity)

    def target_of(self, rows: Ints) -> Floats:
        return np.ones(len(rows)) if self.target is None else self.target[rows]

    def weights_of(self, rows: Ints) -> Floats:
        return np.ones(len(rows)) if self.weights is None else self.weights[rows]

    def effective_sizes(self, rows: Ints, a: Bools) -> tuple[float, ...]:
        """Kish's, of each arm: in patients, or in exposure. None if patients weigh the same."""
        if self.weights is None:
            return ()
        weights = self.weights[rows]
        squares = weights**2 / (1.0 if self.exposure is None else self.exposure[rows])
        return tuple(float((weights @ arm) ** 2 / (squares @ arm)) for arm in (a, ~a))

    @property
    def matched(self) -> Ints | None:
        """Each patient's matched set, where the strata are that small."""
        return None

    @property
    def units(self) -> Ints | None:
        """Codes of the groups whose patients' errors are correlated, if there are any."""
        return self.cluster if self.matched is None else self.matched

    def units_of(self, rows: Ints) -> Ints | None:
        return None if self.units is None else renumber(self.units[rows])

    def clusters_of(self, rows: Ints) -> Ints:
        """Codes from 0 of the clusters, or of the patients if there are none."""
        return np.arange(len(rows))

    def strata_of(self, rows: Ints) -> Ints:
        """Codes from 0 of the groups within which the arms are compared."""
        return np.zeros(len(rows), np.intp)

    def propensity_of(self, rows: Ints, a: Bools) -> Floats:
        """Each patient's probability of treatment: as given, or the treated share of the target."""
        if self.propensity is None:
            return group_means(a, self.strata_of(rows), self.target_of(rows))
        p, weights = self.propensity[rows], self.weights_of(rows)
        if self.exposure is None or a.all() or not a.any():
            return p
        # The arm with the longer follow-up has more of the exposure than of the patients.
        treated, control = (weights @ k / (weights / self.exposure[rows] @ k) for k in (a, ~a))
        return p * treated / (p * treated + (1 - p) * control)

    def expected_scores(self, a: Bools, effects: Floats) -> Floats:
        """What scores that are centred within the strata show of each patient's effect."""
        return effects

    def unit_influence(
        self, rows: Ints, in_arm: Bools, blocks: tuple[Floats, ...]
    ) -> tuple[Floats, Floats]:
        """Independent terms (arms, sets, blocks x units), and the number of units (arms, sets).

        `in_arm` and each of the influence function's `blocks` are (arms, sets, patients).
        """
        return np.concatenate(blocks, axis=2), in_arm.sum(axis=2).astype(float)

    def across_sides(self, left: Floats, right: Floats) -> Floats:
        """The independent terms of a difference between two disjoint sets, from each set's."""
        return np.concatenate([left, right], axis=-1)

    def covariance(self, rows: Ints, a: Bools, terms: Floats) -> tuple[Floats, float]:
        """The arms' uncorrelated terms (arms, any), whose products sum to the covariance of their
        means; and the effect's degrees of freedom. `terms` is one set's `unit_influence`.
        """
        unit = self.clusters_of(rows)
        terms = terms.reshape(2, -1, unit.max() + 1)
        if self.matched is not None:
            sets = np.unique_inverse(self.matched[rows])[1]
            if sets.max() + 1 >= MIN_MATCHED_SETS:  # what a matched set shares cancels within it
                of_unit = np.empty(terms.shape[2], dtype=np.intp)
                of_unit[unit] = sets
                terms = np.array([[np.bincount(of_unit, arm.sum(axis=0))] for arm in terms])
                unit = sets
        squares = ((terms[0] - terms[1]) ** 2).sum(axis=0)
        if self.units is None and self.weights is None:
            return terms.reshape(2, -1), satterthwaite(squares, None, a)
        weights, treated = self.weights_of(rows), np.bincount(unit, a) > 0
        # A count's variance grows with its exposure or, if overdispersed, with the square of that.
        power = 1.5 if self.exposure is not None and self.cluster is None else 2.0
        loads = np.bincount(unit, weights / weights.max()) ** power
        mixed = (treated[unit] != a).any()
        return terms.reshape(2, -1), satterthwaite(squares, loads, None if mixed else treated)

    def randomisation(
        self, rows: Ints, a: Ints, score: Floats, information: Floats
    ) -> Randomisation:
        """How to randomise these patients again, given their arms' codes and their scores."""
        mass = np.atleast_2d(information).sum(axis=0)
        units = Units.of(a, None if self.cluster is None else self.cluster[rows])
        propensity = None if self.propensity is None else self.propensity[rows]
        return randomisation_of(score, mass, a, units, self.strata_of(rows), propensity)

    def take(self, rows: Ints) -> Self:
        values = (getattr(self, field.name) for field in fields(self))
        return type(self)(*(None if value is None else value[rows] for value in values))


def _product(first: Floats | None, second: Floats | None) -> Floats | None:
    if first is None or second is None:
        return second if first is None else first
    return first * second


DESIGN = Design

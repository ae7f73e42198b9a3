"""What makes patients more than plain, equal and independent rows."""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from ..base.arrays import Bools, Floats, Ints

SMALL_STRATUM = 12  # patients or clusters
_MANY = 0.25  # of the patients


@dataclass(frozen=True)
class Design:
    """One value a patient in each field that the trial has.

    With `exposure`, the trial's outcome is a rate. With `time` and `event` (up to the horizon)
    it is a pseudo-observation, and `rival` marks competing events. `cluster` and `strata` are
    codes from 0. `chance` is a known chance of treatment, and `balance` is one over the chance
    of the patient's own arm: that one, or else the arm's share of the stratum. `sampling`
    weighs the patient in the population of interest.
    """

    exposure: Floats | None = None
    cluster: Ints | None = None
    strata: Ints | None = None
    balance: Floats | None = None
    time: Floats | None = None
    event: Bools | None = None
    chance: Floats | None = None
    sampling: Floats | None = None
    rival: Bools | None = None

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
        return _product(self.target, self.balance)

    @cached_property
    def matched(self) -> Ints | None:
        """The independent units, where many strata are so small that each is one: matched sets.

        The clusters or patients of a larger stratum stay units of their own, with negative codes.
        """
        if self.strata is None:
            return None
        unit = np.arange(len(self.strata)) if self.cluster is None else self.cluster
        first = np.unique(unit, return_index=True)[1]
        if len(np.unique(unit * (self.strata.max() + 1) + self.strata)) > len(first):
            return None  # a cluster spans strata
        small = np.bincount(self.strata[first])[self.strata] <= SMALL_STRATUM
        return np.where(small, self.strata, -1 - unit) if small.mean() >= _MANY else None

    @property
    def units(self) -> Ints | None:
        """Codes of the groups whose patients' errors are correlated, if there are any."""
        return self.cluster if self.matched is None else self.matched

    def take(self, rows: Ints) -> "Design":
        values = (getattr(self, field.name) for field in fields(self))
        return Design(*(None if value is None else value[rows] for value in values))


def _product(first: Floats | None, second: Floats | None) -> Floats | None:
    if first is None or second is None:
        return second if first is None else first
    return first * second


def weigh(values: np.ndarray, weights: Floats | None, rows: Ints) -> Floats:
    """`values` (..., len(rows)) times those rows' weights, if there are any."""
    return values * (1.0 if weights is None else weights[rows])

"""What makes patients more than plain, equal and independent rows."""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from ..base.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Design:
    """One value a patient in each field that the trial has.

    With `exposure`, the trial's outcome is a rate. With `time` and `event` (up to the horizon)
    it is a pseudo-observation. `cluster` and `strata` are codes from 0, and `balance` is one
    over the share of the patient's stratum that is in the patient's arm.
    """

    exposure: Floats | None = None
    cluster: Ints | None = None
    strata: Ints | None = None
    balance: Floats | None = None
    time: Floats | None = None
    event: Bools | None = None

    @property
    def is_plain(self) -> bool:
        """Whether patients are independent and weigh the same, as the paper has them."""
        return self.cluster is None and self.weights is None

    @cached_property
    def weights(self) -> Floats | None:
        """Each patient's weight in their own arm's mean."""
        if self.exposure is None or self.balance is None:
            return self.balance if self.exposure is None else self.exposure
        return self.exposure * self.balance

    def take(self, rows: Ints) -> "Design":
        values = (getattr(self, field.name) for field in fields(self))
        return Design(*(None if value is None else value[rows] for value in values))


def weigh(values: np.ndarray, weights: Floats | None, rows: Ints) -> Floats:
    """`values` (..., len(rows)) times those rows' weights, if there are any."""
    return values * (1.0 if weights is None else weights[rows])

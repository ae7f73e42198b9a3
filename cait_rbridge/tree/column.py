"""What a coded column means."""

import math
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Literal

Kind = Literal["numeric", "ordered", "nominal"]


@dataclass(frozen=True)
class Column:
    """What a coded column means. `levels[k]` is the label of code k.

    The fields from `missing` on let new rows be read as the training rows were.
    """

    name: str
    kind: Kind = "numeric"
    levels: tuple[str, ...] = ()
    has_missing: bool = False
    label: str | None = None
    shown: tuple[str, ...] = ()  # the levels in the user's order, where `levels` has another
    missing: tuple[str, ...] = ()  # the user's own codes
    not_missing: tuple[str, ...] = ()  # usual spellings of missing that are levels here
    codes: tuple[tuple[str, str], ...] = ()  # the file's value labels: (code, label)
    place: tuple[int, int] | None = None  # which of how many given columns, if some were left out
    unit: str | None = None  # of a number, where the data state one
    dates: Literal["day", "second"] | None = None  # how fine; the numbers are days since 1970
    pair: tuple[int, int] | None = None  # a number's only two values, such as 0 and 1

    def date_at(self, cut: float | None) -> str | None:
        """The first date that is not below a cut. None unless the column holds dates."""
        if self.dates is None or cut is None or not math.isfinite(cut):
            return None
        if self.dates == "day":
            return (datetime(1970, 1, 1) + timedelta(days=math.ceil(cut))).date().isoformat()
        return str(datetime(1970, 1, 1) + timedelta(seconds=math.ceil(cut * 86400)))

"""What a coded column means."""

from dataclasses import dataclass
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

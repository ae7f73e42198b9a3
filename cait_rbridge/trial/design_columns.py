"""The user's event, exposure, cluster and strata columns, and the outcome that they imply."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..base.arrays import Bools, Floats, Ints
from ..base.errors import InputError
from ..design.grouping import check_clusters, usable_strata
from ..design.model import Design
from ..design.weights import balance_from_chance, sampling_weights
from ..reading.cells import labels_of
from ..reading.frames import as_frame, as_series
from ..reading.identifiers import merged_identifiers
from ..tree.column import Column
from .coder import Coder
from .follow_up import non_negative, survival_outcome
from .inputs import ROLES, Coding
from .outcome import code_outcome

_LABELS = ("cluster", "strata")
_NEVER_MISSING = {"propensity", "weights"}


class Outcome(NamedTuple):
    """The outcome to average, the design, and what `About` should say of them."""

    y: Floats
    design: Design
    about: dict[str, Any]


class DesignColumns:
    """The columns that `inputs` gives for each role."""

    def __init__(self, inputs: Any, frame: pd.DataFrame, code: Coder) -> None:
        self.code = code
        self.given: dict[str, list[pd.Series]] = {}
        for role in ROLES:
            if (values := getattr(inputs, role)) is None:
                continue
            if isinstance(values, str):
                raise InputError(f"{role} needs a value for each row, not the name {values!r}.")
            several = role in _LABELS and len(getattr(values, "shape", ())) == 2
            parts = [part for _, part in as_frame(values).items()] if several else [values]
            self.given[role] = [as_series(part, role, frame) for part in parts]
        if len(clash := self.given.keys() & ROLES[:3]) > 1:
            raise InputError(f"Give only one of {' and '.join(sorted(clash))}.")

    def _coded(self, role: str, series: pd.Series, rows: Ints) -> tuple[Column, Floats]:
        return (self.code.identifiers if role in _LABELS else self.code)(series, rows)

    def gaps(self, rows: Ints, counts: Callable[[], Floats]) -> Iterator[tuple[str, Bools, bool]]:
        """Each reason to leave rows out, which of `rows` it fits, and if it is a lost outcome."""
        for role, parts in self.given.items():
            for part in parts:
                column, values = self._coded(role, part, rows)
                if role not in _NEVER_MISSING:
                    yield f"no {part.name}", np.isnan(values), role in ROLES[:3]
                if role in ("exposure", "weights") and column.kind == "numeric":
                    zero = values == 0
                    if role == "exposure" and zero.any() and (counts()[zero] > 0).any():
                        raise InputError(f"A row has events, but its exposure {part.name!r} is 0.")
                    yield f"{part.name} is 0", zero, role == "exposure"

    def outcome(
        self,
        measured: tuple[Column, Floats],
        rows: Ints,
        arms: dict[str, Bools],
        coding: Coding,
        notes: list[str],
    ) -> Outcome:
        """`arms` gives each arm's label and members, treated first. A lost outcome stays NaN."""
        coded = {
            role: [self._coded(role, s, rows) for s in parts] for role, parts in self.given.items()
        }
        for role in _LABELS:
            notes += filter(None, map(merged_identifiers, self.given.get(role, ())))
        names = {role: ", ".join(column.name for column, _ in coded[role]) for role in coded}
        about: dict[str, Any] = {role: names[role] for role in ROLES[2:] if role in names}
        design = _randomisation(coded, names, next(iter(arms.values())), notes)
        if flags := coded.get("event") or coded.get("censored"):
            y, timing, facts = survival_outcome(
                measured, flags[0], "censored" in coded, arms, coding, notes
            )
            return Outcome(y, Design(**design, **timing), about | facts)
        for name in ("horizon", "competing"):
            if getattr(coding, name) is not None:
                lead = "A horizon" if name == "horizon" else name
                raise InputError(f"{lead} needs an event (or censored) column.")
        family, event_value = coding.family, labels_of(coding.event_value, "event_value")
        if "exposure" in coded:
            if family not in ("auto", "poisson") or event_value:
                raise InputError("Exposure is for counts: the poisson family, no event_value.")
            family = "poisson"
        column, y = measured[0], measured[1].copy()
        seen = ~np.isnan(y)
        y[seen], about["family"], about["event_values"] = code_outcome(
            column, y[seen], family, event_value
        )
        if "exposure" in coded:
            column, exposure = coded["exposure"][0]
            exposure = non_negative(column, np.nan_to_num(exposure), "Exposure").copy()
            y /= np.where(exposure > 0, exposure, np.nan)
            for arm in arms.values():  # a lost patient with no exposure gets the arm's usual one
                if not (followed := arm & ~np.isnan(y)).any():
                    raise InputError(f"An arm has no patient with both a count and {column.name}.")
                exposure[arm & (exposure == 0)] = exposure[followed].mean()
            design["exposure"] = exposure
        return Outcome(y, Design(**design), about)


def _randomisation(
    coded: dict[str, list[tuple[Column, Floats]]], names: dict[str, str], a: Bools, notes: list[str]
) -> dict[str, Any]:
    """The fields of `Design` that say how patients were sampled and randomised."""
    design: dict[str, Any] = {}
    numbers = {}
    for role in coded.keys() & _NEVER_MISSING:
        column, values = coded[role][0]
        if gaps := int(np.isnan(values).sum()):
            raise InputError(
                f"Column {column.name!r} ({role}) is missing for {gaps} patients. Fill it in, or "
                "leave them out with where."
            )
        numbers[role] = non_negative(column, values, role.title())
    if "weights" in numbers:
        design["sampling"] = sampling_weights(names["weights"], numbers["weights"], notes)
    if "cluster" in coded:
        design["cluster"] = _combine(coded["cluster"])
        check_clusters(names["cluster"], design["cluster"], a, notes)
    if "strata" in coded:
        design["strata"] = _combine(coded["strata"])
    if "propensity" in numbers:
        design["chance"] = numbers["propensity"]
        design["balance"] = balance_from_chance(
            names["propensity"], design["chance"], a, design.get("cluster"), notes
        )
    elif "strata" in coded:
        design["strata"], design["balance"] = usable_strata(
            names["strata"], design["strata"], a, design.get("cluster"), notes
        )
    return design


def _combine(columns: Sequence[tuple[Column, Floats]]) -> Ints:
    """One code for each combination of values, in the order of their labels."""
    codes = np.zeros(len(columns[0][1]), dtype=np.int64)
    for column, values in columns:
        if column.levels:
            rank = np.argsort(np.argsort([label.casefold() for label in column.levels]))
            values = rank[values.astype(int)]
        own = np.unique(values, return_inverse=True)[1]
        codes = np.unique(codes * len(own) + own, return_inverse=True)[1]
    return codes

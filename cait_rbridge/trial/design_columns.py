"""The user's event, exposure, cluster and strata columns, and the outcome that they imply."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..base.arrays import Bools, Floats, Ints
from ..base.errors import InputError
from ..design.grouping import check_clusters, usable_strata
from ..design.model import Design
from ..reading.cells import labels_of
from ..reading.frames import as_frame, as_series
from ..reading.identifiers import merged_identifiers
from ..tree.column import Column
from .coder import Coder
from .follow_up import code_events, non_negative, survival_outcome
from .inputs import ROLES
from .outcome import code_outcome

_LABELS = ("cluster", "strata")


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

    def gaps(self, rows: Ints, counts: Callable[[], Floats]) -> Iterator[tuple[str, Bools]]:
        """Each reason to leave rows out, and which of `rows` it applies to."""
        for role, parts in self.given.items():
            for part in parts:
                column, values = self._coded(role, part, rows)
                yield f"no {part.name}", np.isnan(values)
                if role == "exposure" and column.kind == "numeric" and (values == 0).any():
                    if (counts()[values == 0] > 0).any():
                        raise InputError(f"A row has events, but its exposure {part.name!r} is 0.")
                    yield f"{part.name} is 0", values == 0

    def outcome(
        self,
        measured: tuple[Column, Floats],
        rows: Ints,
        arms: dict[str, Bools],
        coding: Any,
        notes: list[str],
    ) -> Outcome:
        """`arms` gives each arm's label and members, treated first."""
        coded = {
            role: [self._coded(role, s, rows) for s in parts] for role, parts in self.given.items()
        }
        for role in _LABELS:
            notes += filter(None, map(merged_identifiers, self.given.get(role, ())))
        names = {role: ", ".join(column.name for column, _ in coded[role]) for role in coded}
        a, event_value = next(iter(arms.values())), labels_of(coding.event_value, "event_value")
        design: dict[str, Any] = {}
        about: dict[str, Any] = {role: names[role] for role in ROLES[2:] if role in names}
        if flags := coded.get("event") or coded.get("censored"):
            if coding.family not in ("auto", "gaussian"):
                raise InputError(f"A survival outcome cannot have the {coding.family} family.")
            time, horizon = non_negative(*measured, "Time"), coding.horizon
            event, words = code_events(*flags[0], "censored" in coded, event_value)
            y = survival_outcome(time, event, arms, horizon, coding.measure)
            design |= {"time": time, "event": event & (time <= horizon)}
            about |= {"event": words, "horizon": float(horizon), "measure": coding.measure}
            about["family"] = "gaussian"
        elif coding.horizon is not None:
            raise InputError("A horizon needs an event (or censored) column.")
        else:
            family = coding.family
            if "exposure" in coded:
                if family not in ("auto", "poisson") or event_value:
                    raise InputError("Exposure is for counts: the poisson family, no event_value.")
                family = "poisson"
            y, about["family"], about["event_values"] = code_outcome(*measured, family, event_value)
        if "exposure" in coded:
            design["exposure"] = non_negative(*coded["exposure"][0], "Exposure")
            y = y / design["exposure"]
        if "cluster" in coded:
            design["cluster"] = _combine(coded["cluster"])
            check_clusters(names["cluster"], design["cluster"], a, notes)
        if "strata" in coded:
            design["strata"], design["balance"] = usable_strata(
                names["strata"], _combine(coded["strata"]), a, design.get("cluster"), notes
            )
        return Outcome(y, Design(**design), about)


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

"""One trial, checked and coded: what every estimator, selection and baseline works from."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np

from ..base.arrays import Bools, Floats, Ints
from ..design.model import Design
from ..tree.column import Column
from .groupings import Grouping

Family = Literal["gaussian", "binomial", "poisson"]


@dataclass(frozen=True)
class LeftOut:
    """`n` rows of one arm (None: no arm is known) that were not analysed, and why."""

    reason: str
    arm: str | None
    n: int

    @property
    def cause(self) -> str:
        """The reason, in a reader's words."""
        condition = self.reason.removeprefix("not where ")
        return self.reason if condition == self.reason else f"did not meet {condition}"

    @property
    def text(self) -> str:
        where = f" in arm {self.arm}" if self.arm else ""
        return f"{self.n}{where} ({self.cause})"


@dataclass(frozen=True)
class About:
    """What a reader must know of the trial. It holds no patient rows."""

    outcome: str
    treatment: str
    treated: str
    control: str
    family: Family
    event_values: tuple[str, ...] = ()
    left_out: tuple[LeftOut, ...] = ()
    warnings: tuple[str, ...] = ()
    exposure: str | None = None
    cluster: str | None = None
    strata: str | None = None
    event: str | None = None  # for survival: which rows are events, in words
    horizon: float | None = None
    measure: str | None = None
    covariates: tuple[str, ...] = ()  # as given, with those that were left out
    notes: tuple[str, ...] = ()  # those of `warnings` that only say how something was read
    outcome_levels: tuple[str, ...] = ()  # the labels that are scored 1, 2 and so on
    n_clusters: int | None = None
    n_strata: int | None = None
    n_missing: tuple[tuple[str, int], ...] = ()  # for each covariate that has gaps
    untested: tuple[tuple[str, str], ...] = ()  # covariates that no answer covers, and why
    repeats: bool = False  # whether patients seem to have several rows, and no cluster says so
    propensity: str | None = None
    weights: str | None = None
    dropout: str = "ignore"
    competing: str | None = None  # which rows are competing events, in words
    labels: tuple[tuple[str, str], ...] = ()  # the file's, for columns that are not in the tree's
    predicted: bool = False  # whether the user gave predictions of the outcome

    @property
    def cautions(self) -> tuple[str, ...]:
        """The warnings that change how the answer must be read: all but the `notes`."""
        return tuple(text for text in self.warnings if text not in self.notes)


class Dropped(NamedTuple):
    """Patients who are only counted. The fields are as in `Trial`."""

    x: Floats
    a: Bools
    source: Ints

    def share(self, fraction: float) -> "Dropped":
        """That share of each arm, spread evenly over the covariates."""
        order = np.lexsort([*self.x.T, self.a])
        kept = order[np.diff(np.floor(np.arange(len(order) + 1) * fraction + 0.5)) > 0]
        return Dropped(self.x[kept], self.a[kept], self.source[kept])


@dataclass(frozen=True)
class Trial:
    """The analysed patients.

    `x` (patients by `columns`) holds the covariates that a tree may split on, and `extra` any
    further columns that only the adjustment uses. `a` is true for the treated. `source` is
    each patient's position in the user's table.

    Where lost outcomes are modelled, `observed` has the outcome as it was seen and `y` stands in
    for it; `process` stands in for censored follow-up. Where they are not, `dropped` has the
    patients without an outcome.
    """

    about: About
    columns: tuple[Column, ...]
    x: Floats
    y: Floats
    a: Bools
    source: Ints
    extra: dict[str, tuple[Column, Floats]] = field(default_factory=dict)
    predictions: Floats | None = None  # patients by (treated, control)
    design: Design = field(default_factory=Design)
    named: tuple[Grouping, ...] = ()
    observed: Floats | None = None
    process: Floats | None = None
    dropped: Dropped | None = None

    def __len__(self) -> int:
        return len(self.y)

    @cached_property
    def events(self) -> Floats | None:
        """Each patient's events, where the outcome counts them."""
        if self.design.event is not None:
            return self.design.event.astype(float)
        y = self.y if self.observed is None else np.nan_to_num(self.observed)
        if self.design.exposure is not None:
            return np.round(y * self.design.exposure)
        return None if self.about.family == "gaussian" else y

    @cached_property
    def seen(self) -> Bools:
        """Whose `y` is their own outcome, to which a model may be fitted."""
        return np.ones(len(self), bool) if self.observed is None else ~np.isnan(self.observed)

    @cached_property
    def lost(self) -> Bools:
        """Who has no outcome, or was censored before the horizon."""
        design = self.design
        if design.time is None or design.event is None or self.about.horizon is None:
            return ~self.seen
        ended = design.event if design.rival is None else design.event | design.rival
        return ~ended & (design.time < self.about.horizon)

    @cached_property
    def variables(self) -> dict[str, tuple[Column, Floats]]:
        """Every column that an adjustment term may name."""
        return {c.name: (c, self.x[:, j]) for j, c in enumerate(self.columns)} | self.extra

    def take(self, rows: Ints) -> "Trial":
        """The trial of these rows."""
        arrays: dict[str, Any] = {
            name: value[rows]
            for name in self.__dataclass_fields__
            if name != "x" and isinstance(value := getattr(self, name), np.ndarray)
        }
        arrays["x"] = self.x.T.take(rows, axis=1).T  # column by column, as it is read
        extra = {name: (column, values[rows]) for name, (column, values) in self.extra.items()}
        arrays |= {"named": tuple(grouping.take(rows) for grouping in self.named), "dropped": None}
        return replace(self, extra=extra, design=self.design.take(rows), **arrays)

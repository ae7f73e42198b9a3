"""The visits of a long table: their order in time, and those at which the outcome counts."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..base.arrays import Floats, Ints
from ..base.errors import InputError
from ..base.notes import Note
from ..reading.cells import find_level, label_of, labels_of, listing, number_of
from ..reading.ordering import natural
from ..reading.schedule import order_of_names, order_of_rows, without_arm
from ..tree.column import Column
from .lists import listed_labels
from .long_table import LongTable

_MOST_VISITS = 400


class Schedule(NamedTuple):
    """`column` has the visits as its levels, earliest first. `visit` is each row's, or -1."""

    column: Column
    visit: Ints

    @classmethod
    def of(cls, table: LongTable) -> "Schedule":
        """From the rows that count. One without an arm, such as a row of totals, adds no visit."""
        (series,), rows = table.role("visit"), table.rows
        if len(randomised := table.randomised()):
            spelled = table.codes(series)
            rows = rows[np.isin(spelled[rows], spelled[randomised])]
        column, values = _coded(table, series, rows)
        rows, values = rows[~np.isnan(values)], values[~np.isnan(values)]
        distinct, codes = np.unique(values, return_inverse=True)
        if not 0 < len(distinct) <= _MOST_VISITS:
            raise InputError(
                f"Column {column.name!r} (visit) has {len(distinct):,} values. It must name the "
                "planned visits, which the patients share."
            )
        labels = list(column.levels or (column.date_at(v) or label_of(v) for v in distinct))
        merged, names = pd.factorize(np.array(list(map(without_arm, labels))))
        labels, codes = names.tolist(), merged[codes]
        order: Sequence[int] = range(len(labels))
        if column.kind == "nominal":
            order = _order(table, column, labels, rows, codes)
        levels, visit = tuple(labels[k] for k in order), np.full(len(table.frame), -1)
        visit[rows] = np.argsort(order)[codes]
        return cls(Column(column.name, "ordered", levels, codes=column.codes), visit)

    def places(self, at: object) -> list[int]:
        """Of the visits that the setting names."""
        column, found = self.column, set()
        for label in labels_of(at, "at"):
            whole = self._place(label) is not None
            for part in [label] if whole else listed_labels(label, "at", column):
                if (place := self._place(part)) is None:
                    raise InputError(
                        f"Column {column.name!r} has no visit {part!r} (at). It has: "
                        f"{listing(column.levels, 20)}."
                    )
                found.add(place)
        return sorted(found)

    def _place(self, label: str) -> int | None:
        levels, codes = self.column.levels, self.column.codes
        place = find_level(label, levels, codes)
        return find_level(without_arm(label), levels, codes) if place is None else place


def _coded(table: LongTable, series: pd.Series, rows: Ints) -> tuple[Column, Floats]:
    """Its notes would speak of a covariate, so they are not kept."""
    told = len(table.code.notes)
    guessed = table.code.orders.get(str(series.name)) == ()  # marked ordered, with no order given
    is_text = series.dtype == object or isinstance(series.dtype, pd.StringDtype)
    found = table.code.with_dates(series, rows, "nominal" if guessed and is_text else None)
    del table.code.notes[told:]
    return found


def _order(
    table: LongTable, column: Column, labels: list[str], rows: Ints, codes: Ints
) -> Sequence[int]:
    """By a numbering of the visits, by their names, or as each patient's rows stand."""
    if order := _numbered(table, column.name, rows, codes) or order_of_names(labels):
        return order
    own = {text: number_of(code) for code, text in column.codes}
    if None not in (numbers := list(map(own.get, labels))):  # a file's value labels
        return np.argsort(np.array(numbers, float)).tolist()
    order = order_of_rows(table.patient[rows], codes)
    listed = [labels[k] for k in order or ()]
    # Rows that were sorted by the visits' names say nothing of time.
    if order is None or listed in (sorted(listed), sorted(listed, key=natural)):
        entry = f"{column.name}={'|'.join(column.levels[:20])}"
        raise InputError(
            f"The order of the visits in {column.name!r} is not clear. List them from the "
            f"earliest with ordered, in the form {entry!r}."
        )
    table.notes.append(Note("visit_order", column=column.name, visits=listing(listed, 20)))
    return order


def _numbered(table: LongTable, name: str, rows: Ints, codes: Ints) -> list[int] | None:
    """The order in CDISC's AVISITN or VISITNUM, if it gives each visit a number of its own."""
    wanted = {f"{name}{ending}".casefold() for ending in ("n", "num")}
    for other in (other for other in table.code.names if other.casefold() in wanted):
        numbers = pd.to_numeric(table.series(other), errors="coerce")
        by_visit = pd.Series(numbers.to_numpy(dtype=float, na_value=np.nan)[rows]).groupby(codes)
        if (by_visit.nunique() == 1).all() and (first := by_visit.first()).is_unique:
            return np.argsort(first.to_numpy()).tolist()
    return None

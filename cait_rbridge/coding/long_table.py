"""A table with several rows a patient: whose each row is, and what holds for the whole patient."""

import re
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..base.arrays import Bools, Floats, Ints
from ..base.errors import InputError
from ..base.notes import Note
from ..reading.cells import label_of, listing
from ..reading.frames import take_rows
from ..reading.identifiers import merged_identifiers
from ..reading.where import blanks_left_out, rows_where, terms_of
from ..trial.inputs import OUTCOME_ROLES, ROLES, ROW_ROLES, Coding, Inputs
from .computed import Computed
from .design_columns import combined_codes
from .roster import count_by_arm
from .table import Table

_PARAMETER = re.compile(r"PARAM(CD|N)?|PARCAT\d+N?", re.IGNORECASE)  # CDISC's kinds of measurement


class LongTable(Table):
    """`patient` numbers each row's patient from 0 to `n` - 1, or is -1 outside the population.

    The terms of `where` that are about patients set the population. The others choose the `rows`
    that count, and a patient who is left with none has a missing outcome. `outcome` has a value
    for every row of the table, and `notes` gathers the warnings.
    """

    def __init__(self, inputs: Inputs, coding: Coding, adjusters: Sequence[str] = ()) -> None:
        super().__init__(inputs, coding)
        self.adjusters, self.notes, self.left_out = adjusters, list[Note](), list(inputs.left_out)
        self.patient = self._identify()
        self.n = int(self.patient.max()) + 1
        self.of_parameter = np.ones(len(self.frame), dtype=bool)
        self.row_columns = set[str]()  # those by which `where` chooses among a patient's rows
        self.rows = self._select()
        self.outcome = self._computed(self.y) if isinstance(self.y, Computed) else self.y

    def spell(self, row: int) -> str:
        """The patient of a row, for a message."""
        return ", ".join(
            f"{part.name} = {label_of(part.iloc[row])}" for part in self.role("patient")
        )

    def first(self, rows: Ints) -> Ints:
        """Each patient's first among these rows, in the order given, or -1."""
        rows, found = rows[self.patient[rows] >= 0], np.full(self.n, -1)
        patients, places = np.unique(self.patient[rows], return_index=True)
        found[patients] = rows[places]
        return found

    def randomised(self) -> Ints:
        """The rows that count and whose patient has an arm, on any of their rows."""
        has_arm = self.first(np.flatnonzero(self.codes(self.treatment) >= 0)) >= 0
        return self.rows[has_arm[self.patient[self.rows]]]

    def collapse(
        self,
        order: Floats | Ints,
        y: pd.Series,
        source: Ints,
        visits: Sequence[str] = (),
        **roles: Any,
    ) -> Inputs:
        """The inputs with a row for each of the `n` patients.

        `order` ranks the table's rows in time, by their places among any `visits`. `y` is the
        patients' outcome, `source` the row that it came from (-1: none), and `roles` has any status
        or exposure that goes with it.
        """
        inputs, in_time = self.inputs, np.argsort(order, kind="stable")
        counted = in_time[np.isin(in_time, self.rows)]

        def fixed(series: pd.Series, role: str) -> pd.Series:
            rows, clash = self._baseline(series, in_time, counted)
            if clash is not None:
                crossover = " If patients have both arms, give the patient as cluster instead."
                raise InputError(
                    f"Column {series.name!r} ({role}) must have one value a patient, but changes "
                    f"for {self.spell(clash)}." + crossover * (role == "treatment")
                )
            return take_rows(series, rows)

        treatment = fixed(self.treatment, "treatment")
        for role in ROLES:
            if role not in OUTCOME_ROLES and (parts := self.role(role)):
                roles[role] = self.together([fixed(part, role) for part in parts])
        columns, changing = {}, {}
        for name in dict.fromkeys([*self.frame.columns, *self.others.columns]):
            rows, clash = self._baseline(self.series(name), in_time, counted)
            if clash is not None:
                when = "on each patient's earliest row"
                if visits:
                    rows, when = self._at_first_visit(self.series(name), counted, order, visits)
                # By row, since a warning is saved and reported, and an identifier may be a name.
                changing[name] = {"patient": f"the one in row {clash + 1}", "when": when}
            columns[name] = take_rows(self.series(name), rows)
        covariates = self._without_changing(changing)
        X = self.together([columns[name] for name in covariates], self.frame)
        anyone = self.first(in_time)
        spent: dict[str, Any] = dict.fromkeys((*OUTCOME_ROLES, *ROW_ROLES, "where", "joined"))
        return replace(
            inputs,
            **spent | roles,
            X=X,
            y=y.reset_index(drop=True),
            treatment=treatment,
            predictions=[fixed(part, "predictions") for part in self.predictions] or None,
            others=None if inputs.others is None else self.together([*columns.values()], X),
            left_out=tuple(self.left_out),
            warnings=(*inputs.warnings, *self.notes),
            source=np.where(source >= 0, source, anyone),
            facts={**inputs.facts, **self.row_roles, "n_rows": len(self.rows)},
        )

    def _identify(self) -> Ints:
        parts, everything = self.role("patient"), np.arange(len(self.frame))
        for part in parts:
            if merged := merged_identifiers(part):
                raise InputError(f"The patients cannot be told apart. {merged}")
        coded = [self.code.identifiers(part, everything) for part in parts]
        known = ~np.isnan(np.sum([values for _, values in coded], axis=0))
        if not known.any():
            raise InputError(f"Column {self.row_roles['patient']!r} (patient) has no values.")
        patient = np.full(len(known), -1)
        patient[known] = combined_codes([(column, values[known]) for column, values in coded])
        return patient

    def _select(self) -> Ints:
        """The rows that count. Patients outside the population lose their number."""
        where, joined, size = self.inputs.where, self.inputs.joined, len(self.frame)
        present = np.arange(size) < size - (joined.added if joined else 0)
        wanted, inside = present.copy(), np.ones(self.n, dtype=bool)

        def lookup(name: str) -> Any:
            return self.code.with_dates(self._filled(name))

        if where is not None:
            meets = rows_where(where, lookup, size)
            blanks = blanks_left_out(where, lookup, meets | ~present)
            if not (wanted := wanted & meets).any():
                raise InputError(f"No row meets where {where!r}. {blanks or ''}".strip())
            self.notes += filter(None, [blanks])
            inside = self._population(where, lookup, present)
        if nameless := int((wanted & (self.patient < 0)).sum()):
            name = self.role("patient")[0].name
            raise InputError(
                f"{nameless} rows have no {self.row_roles['patient']!r} (patient). Fill it in, or "
                f"leave them out with where: not missing(`{name}`)"
            )
        arms = self.first(np.flatnonzero(self.codes(self.treatment) >= 0))[~inside]
        if len(arms):
            arm = self.code(take_rows(self.treatment, arms), None, "nominal")
            outside = count_by_arm(f"not where {where}", *arm)
            self.left_out += [replace(item, where=where) for item in outside]
        self.patient = np.append(np.where(inside, inside.cumsum() - 1, -1), -1)[self.patient]
        self.n = int(inside.sum())
        return np.flatnonzero(wanted)

    def _population(self, where: str, lookup: Callable[[str], Any], present: Bools) -> Bools:
        """The patients who meet the terms of `where` that are about patients.

        Those name columns with one value a patient, or one within the chosen parameter, as BASE.
        """
        terms, joined, size = terms_of(where), self.inputs.joined, len(present)
        for term, names in terms:
            if names and all(map(_PARAMETER.fullmatch, names)):
                self.of_parameter &= rows_where(term, lookup, size) | ~present
        inside, known = np.ones(self.n, dtype=bool), self.patient >= 0
        for term, names in terms:
            judged = known & (present | bool(joined and joined.columns.issuperset(names)))
            for rows in map(np.flatnonzero, (judged, judged & self.of_parameter)):
                if all(self._is_of_patients(name, rows) for name in names):
                    inside[self.patient[rows[~rows_where(term, lookup, size)[rows]]]] = False
                    break
            else:
                self.row_columns.update(names)
        return inside

    def _computed(self, outcome: Computed) -> pd.Series:
        # A baseline value on the first row serves the later ones, as in `score - baseline`.
        repeats = any(self._only_row(name) is None for name in outcome.sources)
        return outcome.values(self.code, self._filled if repeats else self.series, self.rows)

    def codes(self, series: pd.Series) -> Ints:
        """A code for each distinct value as it is read, and -1 for a missing one."""
        told, exact = len(self.code.notes), series.dtype.kind in "fiumM"
        try:
            values = self.code.with_dates(series, None, None if exact else "nominal")[1]
            return pd.factorize(values)[0]
        except InputError:  # which matters only if the column is used, and is raised then
            with suppress(TypeError, NotImplementedError):
                return pd.factorize(series)[0]
            return pd.factorize(series.astype(str))[0]
        finally:
            del self.code.notes[told:]

    def _differs(self, codes: Ints, rows: Ints) -> Bools:
        """Which of these rows have another value than their patient's first among them."""
        return np.asarray(codes[rows] != codes[self.first(rows)[self.patient[rows]]])

    def _only_row(self, name: str) -> Ints | None:
        """Each patient's row with a value, if the column is filled in once a patient.

        A flag that marks some rows, such as CDISC's ABLFL or DTYPE, is not such a column.
        """
        codes = self.codes(self.series(name))
        rows = np.flatnonzero((codes >= 0) & (self.patient >= 0))
        first = self.first(rows)
        return first if codes.max() > 0 and (first >= 0).sum() == len(rows) > self.n / 2 else None

    def _filled(self, name: str) -> pd.Series:
        """The column, with a value that stands once a patient copied to all of their rows."""
        if (rows := self._only_row(name)) is None:
            return self.series(name)
        own = np.arange(len(self.frame))
        return take_rows(self.series(name), np.where(self.patient >= 0, rows[self.patient], own))

    def _is_of_patients(self, name: str, rows: Ints) -> bool:
        if name in (self.row_roles.get("visit"), self.row_roles.get("start")):
            return False
        return not self._differs(self.codes(self._filled(name)), rows).any()

    def _baseline(self, series: pd.Series, in_time: Ints, counted: Ints) -> tuple[Ints, int | None]:
        """The row with each patient's value (-1: none), and one at which a value changes."""
        codes = self.codes(series)
        # BASE is one value only within a parameter.
        for candidates in (in_time, in_time[self.of_parameter[in_time]], counted):
            rows = candidates[(codes[candidates] >= 0) & (self.patient[candidates] >= 0)]
            if not (differs := self._differs(codes, rows)).any():
                return self.first(rows), None
        return self.first(counted), int(rows[differs][0])

    def _at_first_visit(
        self, series: pd.Series, counted: Ints, order: Floats | Ints, visits: Sequence[str]
    ) -> tuple[Ints, str]:
        """Each patient's earliest row with a value, up to the visit by which half have one.

        A later value does not stand in for a missing one, since the treatment may have changed it.
        """
        rows = self.first(counted[self.codes(series)[counted] >= 0])
        places = np.sort(order[rows[rows >= 0]])
        if (last := places[(len(places) - 1) // 2]) == np.inf:
            return np.where(order[rows] == last, rows, -1), "on the rows without a visit"
        return np.where(order[rows] <= last, rows, -1), f"at the visit {visits[int(last)]}"

    def _without_changing(self, changing: dict[str, dict[str, str]]) -> list[str]:
        """The covariates, less those that change and were not asked for by name."""
        asked = self.asked_for()
        varying = [*changing, *sorted(self.row_columns - changing.keys())]
        swept = [name for name in varying if name in self.inputs.swept and name not in asked]
        if swept:
            self.notes.append(Note("changing_covariates", columns=listing(swept, 20)))
        if len(swept) == self.frame.shape[1]:
            raise InputError(f"No covariate is left to split on. {self.notes[-1]}")
        self.notes += [
            Note("changing_baseline", column=name, **facts)
            for name, facts in changing.items()
            if name in asked
        ]
        return [name for name in self.frame.columns if name not in swept]

    def asked_for(self) -> Collection[str]:
        """The columns that the user named as baseline values."""
        named, names = self.coding.named, self.code.names
        entries = [named] if isinstance(named, str) else list(map(str, named or ()))
        parsed = filter(None, (Computed.parse(entry, names) for entry in entries))
        asked = {*self.frame.columns} - self.inputs.swept | {*self.adjusters, *entries}
        return asked | {str(self.coding.risk), *(name for one in parsed for name in one.sources)}

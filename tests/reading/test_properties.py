"""Any input gives a result or an InputError, and a table written and read back is unchanged."""

import csv
import operator
import subprocess
from contextlib import suppress

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st

from cait_rbridge import InputError, read_table
from cait_rbridge.reading import cells
from cait_rbridge.reading.columns import code_column
from cait_rbridge.reading.expressions import Expression, hide_backticks
from cait_rbridge.reading.frames import require_columns
from cait_rbridge.reading.where import rows_where


def examples(n):
    return settings(
        max_examples=n,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )


def joined(pieces, most=12):
    return st.lists(st.sampled_from(pieces) | st.text(max_size=2), max_size=most).map("".join)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("properties")


def read_and_code(path, **options):
    """Read a file and code its columns. A refusal must come from a check, not from a fault."""
    try:
        table = read_table(path, **options)
    except InputError as error:
        return str(error)
    for name in table:
        for kind in (None, "numeric", "ordered", "dates"):
            with suppress(InputError):
                assert len(code_column(table[name], kind=kind)[1]) == len(table)
    return ""


CELLS = [
    "1",
    "0,5",
    "1.234",
    "1.10",
    "007",
    "-",
    "NA",
    "kg",
    "é",
    "1e999",
    "27:30:00",
    "2021-02-30",
]
MARKS = [",", ",", ";", "\t", '"', "\n", "\n", "\r\n", "\r", " ", "sep=", "\ufeff", "1/2/2021"]


@examples(200)
@given(
    joined(CELLS + MARKS, 30),
    st.sampled_from(["utf-8", "utf-16", "cp1252", "gbk"]),
    st.sampled_from([None, ".", ","]),
)
def test_any_text_gives_a_table_or_its_cause(folder, text, encoding, decimal):
    (folder / "t.csv").write_bytes(text.encode(encoding, "replace"))
    assert "damaged" not in read_and_code(folder / "t.csv", decimal=decimal)


WRITERS = {
    "csv": lambda table, path: table.to_csv(path, index=False),
    "xlsx": lambda table, path: table.to_excel(path, index=False),
    "parquet": lambda table, path: table.to_parquet(path),
    "sav": lambda table, path: pyreadstat.write_sav(table, str(path)),
    "dta": lambda table, path: pyreadstat.write_dta(table, str(path)),
    "xpt": lambda table, path: pyreadstat.write_xport(table, str(path)),
}


@pytest.fixture(scope="module")
def whole_files(folder):
    table = pd.DataFrame({"age": [31.5, np.nan, 70], "site": ["north", "south", "north"]})
    for suffix, write in WRITERS.items():
        write(table, folder / f"whole.{suffix}")
    script = "saveRDS(data.frame(a = 1:3, f = gl(3, 1)), commandArgs(TRUE), compress = FALSE)"
    subprocess.run(["Rscript", "-e", script, folder / "whole.rds"], check=True)
    return {path.suffix[1:]: path.read_bytes() for path in folder.glob("whole.*")}


@pytest.mark.parametrize("suffix", [*WRITERS, "rds"])
@examples(40)
@given(st.data())
def test_a_damaged_file_gives_a_table_or_an_error(folder, whole_files, suffix, data):
    content = whole_files[suffix]
    start = data.draw(st.integers(0, len(content)))
    patch = data.draw(st.binary(min_size=1, max_size=4))
    rest = content[start + len(patch) :] if data.draw(st.booleans()) else b""
    (folder / f"t.{suffix}").write_bytes(content[:start] + patch + rest)
    read_and_code(folder / f"t.{suffix}")


# Text that the manual does not promise to read as something else, such as a gap or a number.
WORDS = (
    st.text("abXYé漢 ,;|\"'=#1", min_size=1, max_size=8)
    .map(cells.tidy)
    .filter(lambda text: text[:1].isalpha() and text.casefold() not in cells.MISSING)
)
NUMBERS = st.integers(-(10**9), 10**9).map(float) | st.floats(-1e9, 1e9).map(lambda x: round(x, 5))


@st.composite
def tables(draw):
    n = draw(st.integers(1, 6))
    table = {"id": np.arange(n) + 1.0}
    for j in range(draw(st.integers(1, 4))):
        values = draw(st.sampled_from([WORDS, NUMBERS]))
        rest = st.lists(values | st.none(), min_size=n - 1, max_size=n - 1)
        table[f"v{j}"] = draw(st.permutations([draw(values), *draw(rest)]))
    return pd.DataFrame(table)


def assert_unchanged(found, table):
    assert list(found.columns) == list(table.columns)
    for name in table:
        if table[name].dtype.kind == "f":
            np.testing.assert_allclose(found[name].to_numpy(), table[name], rtol=1e-14)
        else:
            assert list(found[name].fillna("")) == list(table[name].fillna(""))


@pytest.mark.parametrize("suffix", WRITERS)
@examples(25)
@given(tables())
def test_a_table_survives_each_format(folder, suffix, table):
    WRITERS[suffix](table, folder / f"t.{suffix}")
    assert_unchanged(read_table(folder / f"t.{suffix}"), table)


@examples(120)
@given(
    tables(),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), ("|", ".")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "gb18030"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_a_table_survives_each_way_to_save_text(folder, table, marks, encoding, end, quoting):
    path, (sep, decimal) = folder / "t.txt", marks
    text = table.to_csv(index=False, sep=sep, decimal=decimal, lineterminator=end, quoting=quoting)
    path.write_bytes(text.encode(encoding))
    named = encoding if encoding == "gb18030" else None
    assert_unchanged(read_table(path, decimal=decimal, encoding=named), table)


ROWS = pd.DataFrame(
    {
        "a": [1, 2, np.nan, -3],
        "b": [0, 2, 5, np.nan],
        "site": ["A", None, "B", "A"],
        "a day": pd.to_datetime(["2021-01-01", "2021-02-01", None, "2021-03-01"]),
    }
)
NAMES = ["a", "b", "site", "`a day`", "c", "1", "0", "1e999", "'A'", "'2021-02-01'", "TRUE", "None"]
SIGNS = [*"+-*/^<>=!&|(),[].`'", "**", "==", " in ", " and ", " not ", "%in%", "log(", "missing("]
TERMS = st.recursive(
    st.sampled_from([*NAMES, "()", "(1, 'A')"]),
    lambda term: (
        st.builds("({} {} {})".format, term, st.sampled_from(SIGNS), term)
        | st.builds("{}({})".format, st.sampled_from(["log", "missing", "not ", "-"]), term)
    ),
    max_leaves=5,
)
TEXTS = TERMS | joined(NAMES + SIGNS)


def lookup(name):
    require_columns([name], list(ROWS))
    return code_column(ROWS[name], kind="dates" if name == "a day" else None)


@examples(400)
@given(TEXTS)
@example("missing('A')")
def test_any_condition_gives_rows_or_an_error(text):
    with suppress(InputError):
        found = rows_where(text, lookup, len(ROWS))
        assert found.dtype == bool and found.shape == (len(ROWS),)


@examples(400)
@given(TEXTS)
def test_any_expression_gives_a_value_or_an_error(text):
    with suppress(InputError):
        Expression(*hide_backticks(text))(lambda name: lookup(name)[1])


def combined(operators):
    """Join two (text, value) pairs by one of the operators."""

    def build(sign, x, y):
        return f"({x[0]} {sign} {y[0]})", operators[sign](x[1], y[1])

    return lambda part: st.builds(build, st.sampled_from(list(operators)), part, part)


SUMS = st.recursive(
    st.sampled_from([(name, ROWS[name].astype("Float64")) for name in "ab"]),
    combined({"+": operator.add, "-": operator.sub, "*": operator.mul}),
    max_leaves=3,
)
CONDITIONS = st.recursive(
    combined({"<": operator.lt, ">=": operator.ge, "=": operator.eq, "!=": operator.ne})(SUMS),
    lambda part: (
        combined({"and": operator.and_, "&": operator.and_, "|": operator.or_})(part)
        | part.map(lambda x: (f"(!{x[0]})", ~x[1]))
    ),
    max_leaves=4,
)


@examples(100)
@given(CONDITIONS)
def test_a_condition_has_the_three_valued_logic_of_pandas(condition):
    text, truth = condition
    assert list(rows_where(text, lookup, len(ROWS))) == list(truth.fillna(False))

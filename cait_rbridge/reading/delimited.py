"""Text tables as people save them, and the grid of cells that a spreadsheet shares with them."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from ..base.errors import InputError
from . import cells
from .labels import column_names
from .limits import check_shape

_HEAD = 60  # rows among which the header is sought
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


class EmptyError(InputError):
    """A file or sheet without data."""


def _western(data: bytes) -> str:
    return data.decode("cp1252", "backslashreplace")


def decode(data: bytes, encoding: str | None, notes: list[str]) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), encoding)
    if encoding is None and data[:400].count(0) > len(data[:400]) / 4:
        encoding = "utf-16-be" if data[:400:2].count(0) > data[1:400:2].count(0) else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError as error:
        raise InputError(f"There is no encoding {encoding!r}. Try utf-8 or cp1252.") from error
    except UnicodeDecodeError as error:
        if encoding:
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(f"Line {line} is not {encoding} text. Set encoding.") from error
        text = data.decode("utf-8", "surrogateescape")
        strays = len(re.findall("[\udc80-\udcff]", text))
        if len(re.findall("[^\0-\x7f]", text)) > 5 * strays:  # UTF-8 but for a few bytes
            text = re.sub("[\udc80-\udcff]", lambda m: _western(bytes([ord(m[0]) % 256])), text)
        else:
            text = _western(data)
        notes.append(
            "The file is not UTF-8, and is read as cp1252. If that is wrong, set encoding."
        )
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError("It is neither text nor a format that can be read.")
    return text


def has_names(names: Collection[str], wanted: Collection[str]) -> bool:
    return {name.casefold() for name in wanted} <= {name.casefold() for name in names}


def find_header(rows: Sequence[Sequence[Any]], wanted: Collection[str]) -> int:
    """The header's position, below any title: it names the wanted columns, or is nearly full."""
    filled = [[text for text in map(cells.label_of, row) if text] for row in rows[:_HEAD]]
    if not any(filled):
        raise EmptyError("It holds no table.")
    named = [k for k, row in enumerate(filled) if wanted and has_names(row, wanted)]
    widest = max(map(len, filled))
    full = [k for k, row in enumerate(filled) if len(row) > widest / 2]
    return next((k for k in named if k in full), full[0])


def _rows(text: str, separator: str) -> Any:
    stream = io.StringIO(text, newline="")
    return csv.reader(stream, delimiter=separator, skipinitialspace=True)


def _separator(head: str) -> str:
    def score(separator: str) -> tuple[int, int]:
        widths = Counter(len(row) for row in islice(_rows(head, separator), _HEAD) if len(row) > 1)
        return max(((n, width) for width, n in widths.items()), default=(0, 0))

    best = max("\t;|,", key=score)
    return best if score(best)[0] or not score(" ")[0] or '"' not in head else " "


def read_text(
    data: bytes, encoding: str | None, decimal: str | None, wanted: Collection[str]
) -> pd.DataFrame:
    notes: list[str] = []
    text = decode(data, encoding, notes)
    head = text[: 2**21]
    declared = re.match(r'"?sep=(.)"?\s*[\r\n]', head)
    separator = declared[1] if declared else _separator(head)
    reader = _rows(head, separator)
    top = [(row, reader.line_num) for row in islice(reader, _HEAD)]
    header, line = top[find_header([row for row, _ in top], wanted)]
    body = text[sum(map(len, islice(io.StringIO(head, newline=""), line))) :]
    check_shape(body.count("\n") - 1, len(header))
    columns = _regular(body, separator, len(header))
    if columns is None:
        header, columns = _irregular(body, separator, header, line, notes)
    frame = from_cells(header, columns, decimal, point_is_usual=separator != ";")
    frame.attrs["notes"] = notes
    return frame


def _regular(body: str, separator: str, width: int) -> list[Any] | None:
    """The columns by a fast reader, if every row has the header's width and plain quoting."""
    if f'{separator} "' in body or body.count('"') % 2:
        return None
    names = [str(j) for j in range(width)]
    try:
        return pyarrow.csv.read_csv(
            io.BytesIO(body.encode()),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=2**24),
            pyarrow.csv.ParseOptions(delimiter=separator, newlines_in_values=True),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        ).columns
    except pa.ArrowInvalid:
        return None


def _irregular(
    body: str, separator: str, header: list[str], offset: int, notes: list[str]
) -> tuple[list[str], list[Any]]:
    reader, rows, line = _rows(body + "\n\0", separator), {}, offset + 1
    for row in reader:
        if row and row[-1].endswith("\n\0"):
            raise InputError(f"Line {line} opens a quotation mark that is never closed.")
        if "".join(row).strip("\0 \t"):
            rows[line] = row
        line = offset + reader.line_num + 1
    # R's write.table gives its row names no heading.
    named_rows = {row[0] for row in rows.values() if len(row) == len(header) + 1}
    if len(named_rows) == len(rows) and any(row[-1].strip() for row in rows.values()):
        header = ["", *header] if body.startswith('"') else header
    width = len(header)
    for line, row in rows.items():
        if "".join(row[width:]).strip():
            raise InputError(
                f"Line {line} has {len(row)} cells, but the header has {width}. "
                f"Put quotation marks round any value that holds {separator!r}."
            )
    named = max(j + 1 for j, name in enumerate(header) if name.strip())
    if short := [str(line) for line, row in rows.items() if len(row) < named]:
        notes.append(
            f"Lines with fewer cells than the header ({cells.listing(short, 5)}) are read as "
            "ending in missing values. Check that the file is whole."
        )
    return header, [[row[j] if j < len(row) else "" for row in rows.values()] for j in range(width)]


def from_cells(
    header: Sequence[Any], columns: Sequence[Any], decimal: str | None, point_is_usual: bool = True
) -> pd.DataFrame:
    """A frame from columns of text, without empty rows, in which numbers are numbers."""
    texts = {}
    for name, heading, column in zip(column_names(header), header, columns, strict=True):
        column = pa.chunked_array([column], pa.string()) if isinstance(column, list) else column
        column = pc.utf8_trim_whitespace(column)
        if cells.label_of(heading) or pc.any(pc.not_equal(column, "")).as_py():
            texts[name] = column
    used = np.any([pc.not_equal(column, "").to_numpy() for column in texts.values()], axis=0)
    if not used.any():
        raise EmptyError("It has a header but no rows.")
    texts = texts if used.all() else {name: cut.filter(used) for name, cut in texts.items()}
    proofs = {name: _proven_marks(column) for name, column in texts.items()}
    everywhere = set().union(*proofs.values())
    table, doubtful = {}, {}
    for name, column in texts.items():
        marks = {decimal} if decimal else proofs[name] or everywhere
        if not proofs[name] and not decimal and point_is_usual and marks == {","}:
            marks = set()  # a cell like 1,2 elsewhere may be a list, and so proves too little
        point = marks == {"."} or (point_is_usual and "," not in everywhere and decimal != ",")
        if point and (numbers := _plain_numbers(column)) is not None:
            table[name] = numbers
            continue
        index, distinct = pd.factorize(column.to_pandas())
        tidied = [cells.tidy(text) for text in distinct]
        own, doubt = cells.decimal_marks(tidied)
        marks = marks if decimal else own or marks
        if len(marks) != 1 and doubt and ("," in doubt or not point):
            doubtful[name] = doubt
            table[name] = np.array([text or None for text in tidied], dtype=object)[index]
        else:
            table[name] = _respelt(tidied, "," if marks == {","} else ".", decimal)[index]
    frame = pd.DataFrame(table)
    frame.attrs["doubtful"] = doubtful
    return frame


def _proven_marks(column: Any) -> set[str]:
    """The decimal marks that a column's first cells prove."""
    return cells.decimal_marks(pc.unique(column[:2000]).to_pylist())[0]


def _plain_numbers(column: Any) -> Any:
    if pc.any(pc.match_substring_regex(column, r"^0[0-9]+$")).as_py():
        return None
    try:
        gaps = pc.is_in(column, pa.array(["", "NA", "."]))
        return pc.cast(pc.if_else(gaps, None, column), pa.float64()).to_numpy()
    except pa.ArrowInvalid:
        return None


def _respelt(texts: list[str], mark: str, decimal: str | None) -> np.ndarray:
    """Numbers, if all cells are numbers or missing. Otherwise text, with decimal points."""
    numbers = [None if cells.LEADING_ZERO.fullmatch(t) else cells.number_of(t, mark) for t in texts]
    pairs = list(zip(texts, numbers, strict=True))
    words = [text for text, n in pairs if n is None and text.casefold() not in cells.MISSING]
    if not words and any(number is not None for number in numbers):
        return np.array(numbers, dtype=float)
    if decimal and any(cells.number_of(w) is not None and not w.isdecimal() for w in words):
        return np.array([text or None for text in texts], dtype=object)
    return np.array(
        [repr(n) if n is not None and re.search("[.,]|e-", t) else t or None for t, n in pairs],
        dtype=object,
    )

"""Readers of binary formats. One that may hold several tables returns them by name."""

import io
import zipfile
from collections.abc import Callable, Collection
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..bridge.frames import ATTRIBUTES, Vector
from .cells import label_of
from .delimited import find_header, from_cells
from .labels import with_labels
from .limits import check_bytes, check_shape
from .r_values import frame_of

Tables = dict[str, Callable[[], pd.DataFrame]]


def read_workbook(data: bytes, decimal: str | None, wanted: Collection[str]) -> Tables:
    from python_calamine import CalamineWorkbook

    if data.startswith(b"PK"):
        check_bytes(sum(item.file_size for item in zipfile.ZipFile(io.BytesIO(data)).infolist()))
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))

    def read(name: str) -> pd.DataFrame:
        sheet = book.get_sheet_by_name(name)
        check_shape(sheet.height, sheet.width)
        rows = sheet.to_python()
        top = find_header(rows, wanted)
        columns = [[row[j] for row in rows[top + 1 :]] for j in range(len(rows[top]))]
        return from_cells(rows[top], [list(map(spell, column)) for column in columns], decimal)

    def spell(cell: Any) -> str:
        # Spelt without a mark, a true number says nothing of the marks in cells of text.
        if isinstance(cell, float) and not cell.is_integer():
            digits, exponent = f"{cell:.16e}".split("e")
            return f"{digits.replace('.', '')}e{int(exponent) - 16}"
        return label_of(cell)

    return {name: partial(read, name) for name in book.sheet_names}


def _as_typed(values: Any) -> np.ndarray:
    """Single-precision numbers as the decimals that were typed: 70.3, not 70.30000305."""
    distinct, index = np.unique(np.asarray(values, dtype=np.float32), return_inverse=True)
    return distinct.astype(str).astype(float)[index]


def read_statistical(path: Path, kind: str, encoding: str | None) -> pd.DataFrame:
    """A SAS, SPSS or Stata file. Special and user-defined missing values become missing."""
    import pyreadstat

    reader, notes = getattr(pyreadstat, f"read_{kind}"), []

    def read(encoding: str | None) -> Any:
        options = {"encoding": encoding} if encoding else {}
        about = reader(str(path), metadataonly=True, **options)[1]
        check_shape(about.number_rows or 0, about.number_columns)
        return reader(str(path), **options)

    try:
        frame, about = read(encoding)
    except (UnicodeDecodeError, pyreadstat.ReadstatError):
        if encoding or kind == "por":
            raise
        frame, about = read("WINDOWS-1252")
        notes.append("The file is read as cp1252. If that is wrong, set encoding.")
    for name, stored in about.readstat_variable_types.items():
        if stored == "float" and frame[name].dtype.kind == "f":
            frame[name] = _as_typed(frame[name])
    ordinal = [name for name, measure in about.variable_measure.items() if measure == "ordinal"]
    frame = with_labels(frame, about.column_names_to_labels, about.variable_value_labels, ordinal)
    frame.attrs["notes"] = notes
    return frame


def read_parquet(path: Path) -> pd.DataFrame:
    from pyarrow.parquet import ParquetFile

    with ParquetFile(path) as file:
        check_shape(file.metadata.num_rows, file.metadata.num_columns)
        frame = file.read().to_pandas()
    frame = frame.reset_index(drop=not any(frame.index.names))
    for name in frame.columns[frame.dtypes == np.float32]:
        frame[name] = _as_typed(frame[name])
    return frame


def read_r(data: bytes, encoding: str | None) -> Tables:
    """The data frames of an rds or RData file, parsed without R, so that no code in it can run."""
    from rdata.parser import parse_data

    parsed = parse_data(data, extension=".rda" if data.startswith(b"RD") else ".rds")
    native = encoding or parsed.extra.encoding or "utf-8"

    def resolve(item: Any) -> Any:
        return item.referenced_object if item.info.type.name == "REF" else item

    def pairs(item: Any) -> dict[str, Any]:
        found = {}
        while item is not None and item.info.type.name == "LIST":
            found[text(resolve(item.tag).value) or ""], item = resolve(item.value[0]), item.value[1]
        return found

    def text(item: Any) -> str | None:
        code = "cp1252" if item.info.gp & 4 else "utf-8" if item.info.gp & 8 else native
        try:
            return None if item.value is None else item.value.decode(code)
        except UnicodeDecodeError:
            return label_of(item.value)

    def bare(item: Any) -> np.ndarray:
        if item.info.type.name == "STR":
            return np.array([text(part) for part in item.value], dtype=object)
        values = np.ma.filled(np.ma.asarray(item.value).astype(float), np.nan)
        if item.info.type.name == "LGL":
            return np.where(np.isnan(values), np.array(None), (values == 1).astype(object))
        return values

    def plain(item: Any) -> bool:
        return item.info.type.name in ("STR", "LGL", "INT", "REAL")

    def vector(item: Any) -> Vector:
        given = {key: value for key, value in pairs(item.attributes).items() if plain(value)}
        if not plain(item) or ("dim" in given and bare(given["dim"])[1:].prod() > 1):
            return None
        found: dict[str, Any] = {key: bare(given[key]) for key in ATTRIBUTES if key in given}
        if "labels" in given and (names := pairs(given["labels"].attributes).get("names")):
            found["codes"] = dict(zip(bare(given["labels"]), bare(names), strict=True))
        return bare(item), found

    def frame(item: Any) -> pd.DataFrame:
        names = list(bare(pairs(item.attributes)["names"]))
        return frame_of(names, [vector(column) for column in item.value])

    def is_frame(item: Any) -> bool:
        classes = pairs(item.attributes).get("class")
        return classes is not None and "data.frame" in list(bare(classes))

    objects = pairs(parsed.object) or {"data": parsed.object}
    return {name: partial(frame, item) for name, item in objects.items() if is_frame(item)}

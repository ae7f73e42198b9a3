"""Read a trial's file, in whichever format its first bytes or its name show."""

import bz2
import gzip
import io
import lzma
import os
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from ..base.errors import InputError
from . import formats, limits
from .cells import listing
from .delimited import EmptyError, has_names, read_text
from .frames import as_frame

_PACKED: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ": lzma}
_STATISTICAL = {"xpt": "xport", "xport": "xport", "zsav": "sav"}
_STATISTICAL |= {kind: kind for kind in ("sas7bdat", "sav", "por", "dta")}
_STARTS = {b"HEADER RECORD*": "xport", b"$FL2": "sav", b"$FL3": "sav", b"<stata_dta>": "dta"}
_R_STARTS = (b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n", b"X\n\0", b"A\n2\n", b"A\n3\n")


def read_table(
    path: str | os.PathLike[str],
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    wanted: Collection[str] = (),
) -> pd.DataFrame:
    """The table in a text, Excel, SAS, SPSS, Stata, R or Parquet file, with its labels.

    `sheet` is the name, or the number from 1, of a sheet or of a data frame in an RData file.
    Without it, the one table that has the `wanted` columns is taken. `encoding` and `decimal`
    ("." or ",") are needed only where the file does not show them.
    """
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal must be '.' or ','; got {decimal!r}.")
    try:
        found = _read(Path(path).expanduser(), encoding, decimal, wanted)
        if isinstance(found, dict):
            return as_frame(_choose(found, sheet, wanted))
        if sheet is not None:
            raise InputError("It holds a single table, so it takes no sheet.")
        return as_frame(found)
    except InputError as error:
        raise InputError(f"Cannot read {path}. {error}") from error
    except Exception as error:  # each reader has its own errors for a damaged file
        cause = getattr(error, "strerror", None) or f"it is damaged or of another kind ({error})"
        raise InputError(f"Cannot read {path}: {cause}.") from error


def _read(
    path: Path, encoding: str | None, decimal: str | None, wanted: Collection[str]
) -> pd.DataFrame | formats.Tables:
    limits.check_bytes(path.stat().st_size)
    with path.open("rb") as file:
        data = file.read(16)
        kind = next((kind for start, kind in _STARTS.items() if data.startswith(start)), None)
        if kind := kind or _STATISTICAL.get(path.suffix.lower()[1:]):
            return formats.read_statistical(path, kind, encoding)
        if data.startswith(b"PAR1\x15"):
            return formats.read_parquet(path)
        data += _limited(file)
    for start, module in _PACKED.items():
        if data.startswith(start):
            with module.open(io.BytesIO(data)) as unpacked:
                data = _limited(unpacked)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return formats.read_workbook(data, decimal, wanted)
    if data.startswith(_R_STARTS) or path.suffix.lower() in (".rds", ".rda", ".rdata"):
        return formats.read_r(data, encoding)
    return read_text(data, encoding, decimal, wanted)


def _limited(file: Any) -> bytes:
    parts, size = [], 0
    while part := file.read(2**24):
        limits.check_bytes(size := size + len(part))
        parts.append(part)
    return b"".join(parts)


def _choose(tables: formats.Tables, sheet: str | int | None, wanted: Collection[str]) -> Any:
    names = list(tables)
    if not names:
        raise InputError("It holds no data frame.")
    if sheet is not None:
        known = {str(k + 1): name for k, name in enumerate(names)}
        known |= {name.strip().casefold(): name for name in names}
        name = sheet if sheet in tables else known.get(str(sheet).strip().casefold())
        if name is None:
            raise InputError(f"It has no sheet {sheet!r}. It has: {listing(names, 20)}.")
        return tables[str(name)]()
    if len(names) == 1:
        return tables[names[0]]()
    read = {}
    for name in names:
        with suppress(EmptyError):
            read[name] = tables[name]()
    fitting = [name for name, frame in read.items() if has_names(list(frame.columns), wanted)]
    if len(fitting or read) == 1:
        return read[(fitting or list(read))[0]]
    raise InputError(f"Say which table to use with sheet: {listing(fitting or names, 20)}.")

"""Parquet files, and the Arrow tables of pyarrow and polars."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from .labels import as_typed
from .limits import check_shape


def from_arrow(table: Any) -> pd.DataFrame:
    frame = table.to_pandas()
    for name, column in zip(table.schema.names, table.columns, strict=True):
        # Whole numbers with a gap come as floats, which drop the last digits of long ones.
        has_gap = pa.types.is_integer(column.type) and column.null_count
        if has_gap and name in frame and (frame[name].abs() >= 2**53).any(axis=None):
            frame[name] = pd.arrays.ArrowExtensionArray(column)
    return frame


def read_parquet(source: Path | bytes) -> pd.DataFrame:
    from pyarrow.parquet import ParquetFile

    with ParquetFile(source if isinstance(source, Path) else pa.BufferReader(source)) as file:
        check_shape(file.metadata.num_rows, file.metadata.num_columns)
        frame = from_arrow(file.read())
    frame = frame.reset_index(drop=not any(frame.index.names))
    lossy = frame.attrs.setdefault("lossy", {})
    for name in frame.columns[frame.dtypes == np.float32]:
        frame[name] = as_typed(frame[name], lossy)
    return frame

"""Read a trial's file."""

import os

import pandas as pd

from ..errors import InputError


def read_table(path: str | os.PathLike[str]) -> pd.DataFrame:
    """The table in a CSV file."""
    try:
        return pd.read_csv(path, low_memory=False)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    except ValueError as error:
        raise InputError(f"Cannot read {path} as CSV: {error}") from error

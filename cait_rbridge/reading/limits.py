"""The largest inputs that are taken."""

from ..base.errors import InputError

MAX_ROWS = 5_000_000
MAX_COLUMNS = 20_000
MAX_CELLS = 200_000_000
MAX_LEVELS = 1_000
MAX_BYTES = 2 * 10**9
MAX_MAGNITUDE = 1e60  # fourth powers must not overflow


def check_shape(rows: int, columns: int) -> None:
    for count, most, what in (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (rows * columns, MAX_CELLS, "cells"),
    ):
        if count > most:
            raise InputError(
                f"The table has {count:,} {what}, and the limit is {most:,}. "
                "Keep only the rows and columns to analyse."
            )


def check_bytes(size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"The file holds more than the limit of {MAX_BYTES:,} bytes once unpacked. "
            "Save only the rows and columns to analyse."
        )

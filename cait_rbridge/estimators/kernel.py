"""Load `kernel.c`, which the build compiles where there is a C compiler.

The build runs this file by itself, so it imports nothing of the package.
"""

import ctypes
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path

SOURCE = Path(__file__).with_name("kernel.c")


def library_path() -> Path:
    """Named for its source, so that one compiled from an earlier source is never loaded."""
    return SOURCE.with_name(f"kernel-{zlib.crc32(SOURCE.read_bytes()):08x}.so")


@cache
def compiled_scan() -> Callable[..., None] | None:
    try:
        scan = ctypes.CDLL(str(library_path())).scan_cuts
    except OSError:
        return None
    array, count = ctypes.c_void_p, ctypes.c_int64
    scan.argtypes = [array, *[count] * 4, *[array] * 3, ctypes.c_int, ctypes.c_double, array]
    scan.restype = None
    return scan

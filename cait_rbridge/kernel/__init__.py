"""Load the inner loops in C. Where the build found no compiler, NumPy does their work.

The build runs this file by itself, so it imports nothing of the package.
"""

import ctypes
import zlib
from functools import cache
from pathlib import Path

SOURCES = sorted(Path(__file__).parent.glob("*.c"))


def library_path() -> Path:
    """Named for its sources, so that one compiled from earlier ones is never loaded."""
    checksum = zlib.crc32(b"".join(source.read_bytes() for source in SOURCES))
    return Path(__file__).with_name(f"kernel-{checksum:08x}.so")


@cache
def compiled() -> ctypes.CDLL | None:
    try:
        kernel = ctypes.CDLL(str(library_path()))
    except OSError:
        return None
    array, count, real = ctypes.c_void_p, ctypes.c_int64, ctypes.c_double
    kernel.scan_cuts.argtypes = [array, *[count] * 4, *[array] * 3, ctypes.c_int, real, array]
    kernel.refit_sides.argtypes = [*[array] * 5, *[count] * 5, real, real]
    kernel.sweep_all.argtypes = [array, array, count, count, real]
    kernel.shuffle_rows.argtypes = [array, count, count, array, array]
    for function in (kernel.scan_cuts, kernel.refit_sides, kernel.sweep_all, kernel.shuffle_rows):
        function.restype = None
    return kernel

"""Find R without starting it, and say which rpy2 works with it.

The build runs this file by itself, so it imports only the standard library.
"""

import os
import re
import shutil
import subprocess
from pathlib import Path

Version = tuple[int, ...]


def r_version() -> Version | None:
    """The version of the R that rpy2 would use: the one in R_HOME, else the one on PATH."""
    home = os.environ.get("R_HOME")
    program = shutil.which("R", path=Path(home, "bin") if home else None)
    if program is None:
        return None
    try:
        done = subprocess.run(
            [program, "--version"], capture_output=True, text=True, errors="replace", timeout=60
        )
    except (OSError, subprocess.TimeoutExpired):
        return None
    text = done.stdout + done.stderr
    if found := re.search(r"R version (\d+)\.(\d+)\.(\d+)", text):
        return tuple(int(part) for part in found.groups())
    # A development build prints no number, and is newer than every release.
    return (99, 0, 0) if "R Under development" in text else None


def rpy2_requirement(version: Version) -> str:
    """The releases of rpy2 that work with this R."""
    if version < (4, 5):
        # Any rpy2 3.6 brings the newest rpy2-rinterface, which needs R 4.5.
        return "rpy2>=3.5.17,<3.6"
    return "rpy2>=3.5.17" if version < (4, 6) else "rpy2>=3.6.7"

"""Find R without starting it, and say which rpy2 works with it.

The build runs this file by itself, so it imports only the standard library.
"""

import os
import re
import shutil
import subprocess
from pathlib import Path

Version = tuple[int, ...]

# Variables under which R reads none of the site's or the user's start-up files.
WITHOUT_STARTUP_FILES = dict.fromkeys(
    ["R_ENVIRON", "R_ENVIRON_USER", "R_PROFILE", "R_PROFILE_USER"], os.devnull
)


def _ask_r(word: str) -> subprocess.CompletedProcess[str] | None:
    """Run the R that rpy2 would use: the one in R_HOME, else the one on PATH."""
    others = dict(os.environ)
    home = others.pop("R_HOME", None)
    program = shutil.which("R", path=Path(home, "bin") if home else None)
    if program is None:
        return None
    try:
        return subprocess.run(
            [program, word],
            env=others,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=60,
        )
    except (OSError, subprocess.TimeoutExpired):
        return None


def r_home() -> str | None:
    """R's folder, as R itself spells it."""
    done = _ask_r("RHOME")
    home = done.stdout.strip() if done else ""
    return home if os.path.isdir(home) else None


def r_version() -> Version | None:
    """R's version, or None if there is no R that runs."""
    done = _ask_r("--version")
    text = done.stdout + done.stderr if done else ""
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

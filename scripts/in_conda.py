"""Run the demo or the tests in environment.yml, which is built in .venv-conda/ when needed.

    python scripts/in_conda.py demo
    python scripts/in_conda.py test [ARGUMENTS OF PYTEST]

This file runs under any Python from 3.8, with only its standard library.
"""

from __future__ import annotations

import hashlib
import os
import platform
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PREFIX = ROOT / ".venv-conda"
JOBS = {"demo": ["examples/demo.py", "demo-output"], "test": ["-m", "pytest", "-n", "2"]}
INPUTS = ["environment.yml", "pyproject.toml", "hatch_build.py"]
INPUTS += sorted(path.relative_to(ROOT).as_posix() for path in ROOT.glob("cait_rbridge/kernel/*.c"))
SETTINGS = {
    "CONDA_ALWAYS_YES": "true",
    "MAMBA_ALWAYS_YES": "true",
    # Keeps Anaconda's channels out. conda 26.7 takes the file's usual `nodefaults` for a channel.
    "CONDA_DEFAULT_CHANNELS": "conda-forge",
}
NO_CONDA = """This needs conda, mamba or micromamba, and none is on PATH.
Miniforge has the first two: https://conda-forge.org/download/
To use your own R and its packages instead, run: make {job} ROUTE=system"""


def find_conda() -> str | None:
    # These programs are often shell functions, whose files the two variables name.
    named = [os.environ.get(name) for name in ("MAMBA_EXE", "CONDA_EXE")]
    found = map(shutil.which, filter(None, [*named, "micromamba", "mamba", "conda"]))
    return next(filter(None, found), None)


def for_this_machine(environment: str) -> str:
    """The file, less the lines whose comment says that conda-forge has no build for this system."""
    lacking = ["# not on Windows"] if platform.system() == "Windows" else []
    if platform.machine().lower() not in ("x86_64", "amd64"):
        lacking.append("# x86-64 only")
    lines = environment.splitlines(keepends=True)
    return "".join(line for line in lines if not any(mark in line for mark in lacking))


def build(conda: str) -> None:
    """Build the environment, unless it was built in this folder from the same files."""
    inputs = [os.fsencode(PREFIX), *((ROOT / name).read_bytes() for name in INPUTS)]
    stamp, digest = PREFIX / ".installed", hashlib.sha256(b"".join(inputs)).hexdigest()
    if stamp.is_file() and stamp.read_text() == digest:
        return
    print(f"Building {PREFIX} with {conda}. This takes a few minutes.", flush=True)
    if PREFIX.exists():
        shutil.rmtree(PREFIX)
    file = ROOT / ".venv-conda.yml"  # pip's "." is this file's folder
    file.write_text(for_this_machine((ROOT / "environment.yml").read_text("utf-8")), "utf-8")
    command = [conda, "env", "create", "--quiet", "--prefix", str(PREFIX), "--file", str(file)]
    try:
        failed = subprocess.call(command, cwd=ROOT, env={**os.environ, **SETTINGS})
    finally:
        file.unlink()
    if failed:
        sys.exit(f"{conda} could not build environment.yml. Its reason is above.")
    stamp.write_text(digest)


def main(job: str = "", *more: str) -> int:
    if job not in JOBS:
        sys.exit(__doc__)
    if (conda := find_conda()) is None:
        sys.exit(NO_CONDA.format(job=job))
    build(conda)
    # Only conda holds back a command's output unless told not to.
    live = ["--no-capture-output"] if Path(conda).stem.lower() == "conda" else []
    command = [conda, "run", *live, "--prefix", str(PREFIX), "python", *JOBS[job], *more]
    return subprocess.call(command, cwd=ROOT)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))

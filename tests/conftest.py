"""Fixtures for what may be absent. A user sees a skip; in CI, absence is a failure."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import NoReturn

import pytest

# Set before NumPy or R loads, and inherited by subprocesses.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"

NOT_IN_DEBIAN = {"randomForestSRC", "rpart.plot"}


def absent(reason: str) -> NoReturn:
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


@pytest.fixture(scope="session")
def shared() -> Path:
    """The folder of real trials and reference results, kept beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        absent(f"the real trials and reference results are not in {folder}")
    return folder


@pytest.fixture(scope="session")
def needs_r_package() -> Callable[[str], None]:
    """A function that lets a test go on only if R can load the named package."""
    from cait_rbridge.bridge import session

    def need(name: str) -> None:
        if not session.has_package(name):
            stop = pytest.skip if name in NOT_IN_DEBIAN else absent
            stop(f"the R package {name} is not installed")

    return need

"""Covariate Adjusted Interaction Trees, grown by R's rpart."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import CaitError, CaitWarning, InputError, RError, RUnavailableError

if TYPE_CHECKING:
    from .data.files import read_table
    from .formula import cait
    from .model import CAIT, load

__all__ = [
    "CAIT",
    "CaitError",
    "CaitWarning",
    "InputError",
    "RError",
    "RUnavailableError",
    "cait",
    "load",
    "read_table",
]

# Imported on first use, so that `cait --help` waits for neither pandas nor scikit-learn.
_HOMES = {"CAIT": ".model", "load": ".model", "cait": ".formula", "read_table": ".data.files"}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(_HOMES[name], __name__), name)
    if name == "__version__":
        return import_module("importlib.metadata").version("cait-rbridge")
    if name in ("baselines", "plugin", "study"):
        return import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

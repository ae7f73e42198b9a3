"""The model that users hold: thin methods over an analysis and its views."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .formula import cait
    from .scikit import CAIT, load

__all__ = ["CAIT", "cait", "load"]


def __getattr__(name: str) -> Any:
    # Imported on first use, so that the commands do not wait for scikit-learn.
    if name in __all__:
        return getattr(import_module(".formula" if name == "cait" else ".scikit", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

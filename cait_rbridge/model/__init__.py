"""The model that users hold: thin methods over an analysis and its views."""

from .estimator import CAIT, load
from .formula import cait

__all__ = ["CAIT", "cait", "load"]

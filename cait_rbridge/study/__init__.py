"""Simulation studies: many trials with a known truth, and how each method does on them."""

from .benchtm import benchtm_setting
from .methods import METHODS
from .redraw import redrawn_arms
from .results import Study, read_study
from .runner import run_study
from .sample import Sample, Setting
from .settings import SETTINGS

__all__ = [
    "METHODS",
    "SETTINGS",
    "Sample",
    "Setting",
    "Study",
    "benchtm_setting",
    "read_study",
    "redrawn_arms",
    "run_study",
]

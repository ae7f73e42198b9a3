"""The methods that CAIT is compared with. Each has CAIT's `fit`, `predict`, `nodes` and `plot`."""

from .ctree import CTree
from .mob import MOB
from .twins import VirtualTwins

__all__ = ["MOB", "CTree", "VirtualTwins"]

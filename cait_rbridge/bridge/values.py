"""Python stand-ins for R values that NumPy has no type for."""

from dataclasses import dataclass

from ..arrays import Floats


@dataclass(frozen=True)
class Factor:
    """An R factor: `codes` index `levels` from zero, and NaN is missing."""

    codes: Floats
    levels: tuple[str, ...]
    ordered: bool = False

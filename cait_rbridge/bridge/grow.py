"""Run rpart with a Python function as its method. `r_scripts/grow.R` gives the protocol."""

import atexit
from collections.abc import Callable, Sequence
from dataclasses import asdict
from functools import cache
from typing import Any

import numpy as np

from ..arrays import Floats, Ints
from ..tree.model import Control
from . import session
from .interrupts import Relay

_current: list[Callable[[Any], Any]] = []


def _dispatch(rows: Any, /) -> Any:
    return _current[-1](rows)


@cache
def _callback() -> Any:
    # One for the life of the process: R does not keep a Python function alive.
    from rpy2 import rinterface as ri

    atexit.register(_callback.cache_clear)  # or rpy2 may release it after its own teardown
    return ri.rternalize(_dispatch)


def run_rpart(
    columns: Sequence[Floats],
    level_counts: Sequence[int],
    visit: Callable[[Ints], list[float]],
    control: Control,
) -> dict[str, np.ndarray]:
    """Grow one tree, and return each node's `number`, `n`, `visit` and `column` (-1: a leaf)."""
    session.require("rpart")
    from rpy2 import rinterface as ri

    relay = Relay()
    # After a failure every node is a leaf, so rpart ends by itself and frees its memory.
    leaf = [1.0] + [0.0] * (2 + 2 * len(columns))

    def answer(rows: Any) -> Any:
        numbers = relay.shield(lambda: visit(np.asarray(rows).astype(np.intp)))
        return ri.FloatSexpVector.from_memoryview(np.array(numbers or leaf, float).data)

    with session.exclusive():
        _current.append(answer)
        try:
            arguments = tuple(columns), list(level_counts), _callback(), asdict(control)
            return session.call("grow_tree", *arguments, relay=relay)
        finally:
            _current.pop()

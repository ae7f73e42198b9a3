"""Run rpart with a Python function as its method. `r_scripts/grow.R` gives the protocol."""

import atexit
import inspect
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
    # rpy2 inspects the signature on every call, unless it finds it ready-made.
    _dispatch.__dict__["__signature__"] = inspect.signature(_dispatch)
    return ri.rternalize(_dispatch)


def run_rpart(
    columns: Sequence[Floats],
    level_counts: Sequence[int],
    visit: Callable[[Ints, Floats], None],
    control: Control,
) -> dict[str, np.ndarray]:
    """Grow one tree, and return each node's `number`, `n`, `visit` and `column` (-1: a leaf).

    `visit(rows, answer)` fills in `answer`, which it gets as zeros.
    """
    session.require("rpart")
    from rpy2 import rinterface as ri

    relay = Relay()
    width = 3 + 2 * len(columns) + sum(level_counts)

    def fill(rows: Any) -> None:
        answer[:] = 0
        visit(np.asarray(rows).astype(np.intp), answer)

    def reply(rows: Any) -> Any:
        relay.shield(lambda: fill(rows))
        if relay.error is not None:
            answer[:] = 0  # every node is now a leaf, so rpart ends by itself and frees its memory
        return shared

    with session.exclusive():
        # One R vector carries every answer, as making one costs more than scoring a small node.
        shared = ri.FloatSexpVector.from_memoryview(np.zeros(width).data)
        answer = np.asarray(shared)
        _current.append(reply)
        try:
            arguments = np.array(columns).T, list(level_counts), _callback(), asdict(control)
            return session.call("grow_tree", *arguments, relay=relay)
        finally:
            _current.pop()
            shared, answer = None, np.empty(0)  # R objects must be released under the lock

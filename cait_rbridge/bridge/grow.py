"""Run rpart with a Python function as its method. `r_scripts/grow.R` gives the protocol."""

import atexit
import inspect
from collections.abc import Callable, Sequence
from dataclasses import asdict
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import Floats, Ints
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


class Answer(NamedTuple):
    """The parts of the vector that answers rpart for one node. `r_scripts/grow.R` explains them."""

    deviance: np.ndarray
    value: np.ndarray
    visit: np.ndarray
    goodness: np.ndarray
    below: np.ndarray
    left: np.ndarray

    @classmethod
    def within(cls, vector: np.ndarray, columns: int) -> "Answer":
        return cls(*np.split(vector, np.cumsum([1, 1, 1, columns, columns])))


def run_rpart(
    columns: Sequence[Floats],
    level_counts: Sequence[int],
    visit: Callable[[Ints, Answer], None],
    control: Control,
    weights: Floats | None = None,
) -> dict[str, np.ndarray]:
    """Grow one tree, and return rpart's account of it.

    `visit(rows, answer)` fills in `answer`, which it gets as zeros.
    """
    session.require("rpart")
    from rpy2 import rinterface as ri

    relay = Relay()
    width = 3 + 2 * len(columns) + sum(level_counts)
    positions = Answer.within(np.arange(1, width + 1), len(columns))._asdict()

    def fill(rows: Any) -> None:
        vector[:] = 0
        visit(np.asarray(rows).astype(np.intp), answer)

    def reply(rows: Any) -> Any:
        relay.shield(lambda: fill(rows))
        if relay.error is not None:
            vector[:] = 0  # every node is now a leaf, so rpart ends by itself and frees its memory
        return shared

    with session.exclusive():
        # One R vector carries every answer, as making one costs more than scoring a small node.
        shared = ri.FloatSexpVector.from_memoryview(np.zeros(width).data)
        vector = np.asarray(shared)
        answer = Answer.within(vector, len(columns))
        _current.append(reply)
        try:
            data = tuple(columns), list(level_counts)
            arguments = *data, _callback(), positions, asdict(control), weights
            return session.call("grow_tree", *arguments, relay=relay)
        finally:
            _current.pop()
            # R objects must be released under the lock.
            shared, vector = None, np.empty(0)
            answer = Answer.within(vector, 0)

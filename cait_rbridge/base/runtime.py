"""How long work runs: on one BLAS thread, and with a progress bar once it takes a while."""

import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController
from tqdm import tqdm

PROGRESS_DELAY = 3.0  # seconds

_lock = threading.Lock()
_limits: list[Any] = []


def progress(what: str, total: int, items: Iterable[Any] | None = None) -> Any:
    """A bar on standard error that appears only after a few seconds."""
    style = {"leave": False, "delay": PROGRESS_DELAY, "mininterval": 0.5, "miniters": 0}
    return tqdm(items, what, total, disable=not is_watched(), **style)


def is_watched() -> bool:
    """Whether standard error is a terminal or a notebook. In a log, a bar is only noise."""
    in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    return in_notebook or bool(getattr(sys.stderr, "isatty", bool)())


@cache
def _controller() -> Any:
    return ThreadpoolController()


@contextmanager
def one_thread() -> Iterator[None]:
    """Our matrices are too small to gain from threads, and sums then add up alike everywhere."""
    with _lock:
        _limits.append(_controller().limit(limits=1, user_api="blas"))
    try:
        yield
    finally:
        with _lock:  # last in, first out, so that the user's own limit is what comes back
            _limits.pop().restore_original_limits()

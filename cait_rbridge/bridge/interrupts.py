"""Carry exceptions and Ctrl-C past R's frames, which would swallow them."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType
from typing import TypeVar

T = TypeVar("T")


class Relay:
    """Holds the first exception of one call into R, to raise once R has returned."""

    def __init__(self) -> None:
        self.error: BaseException | None = None
        self._may_raise = False

    def shield(self, work: Callable[[], T]) -> T | None:
        """Run Python code that R called. Returns None once anything has failed."""
        if self.error is not None:
            return None
        try:
            try:
                self._may_raise = True
                return work()
            finally:
                self._may_raise = False
        except BaseException as error:
            self.error = error
            return None

    @contextmanager
    def active(self) -> Iterator[None]:
        """Hold back Ctrl-C outside `shield`, and raise what was held on the way out."""
        previous = signal.getsignal(signal.SIGINT)
        ours = callable(previous) and threading.current_thread() is threading.main_thread()

        def handler(number: int, frame: FrameType | None) -> None:
            assert callable(previous)
            try:
                previous(number, frame)
            except BaseException as error:
                if self._may_raise:
                    raise
                # Its traceback would pin rpy2's frames, whose buffers crash the cycle collector.
                self.error = self.error or error.with_traceback(None)

        if ours:
            signal.signal(signal.SIGINT, handler)
        try:
            yield
        finally:
            if ours:
                signal.signal(signal.SIGINT, previous)
        if self.error is not None:
            raise self.error

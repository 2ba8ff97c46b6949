"""Ends a search that cannot ask for its stop, or whose callback has failed."""

import contextlib
import threading
from collections.abc import Callable, Iterator

from anysched.solver.problem import Run

_POLL = 0.005


@contextlib.contextmanager
def relayed_stop(run: Run, stop: Callable[[], object]) -> Iterator[None]:
    """Calls `stop` again and again, since a search that has not begun may forget it."""
    ended = threading.Event()

    def relay() -> None:
        while not ended.wait(_POLL):
            if run.should_stop():
                stop()

    run.should_stop()  # A solver that asks is never interrupted by an exception.
    thread = threading.Thread(target=relay, daemon=True)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join()


class Failures:
    """An exception cannot pass through the library, so it ends the search and is raised after."""

    def __init__(self, stop: Callable[[], object]) -> None:
        self._stop = stop
        self._errors: list[Exception] = []

    @contextlib.contextmanager
    def kept(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self._errors.append(error)
            self._stop()

    def raise_first(self) -> None:
        if self._errors:
            raise self._errors[0]

"""Sends a run's solutions at a pace that leaves the solver its time."""

import math
import threading
import time
from collections.abc import Callable
from typing import Any, NamedTuple

from anysched.solver.problem import Run, Solution
from anysched.solver.protocol import frame

_INTERVAL = 0.02
_BURST = 0.1
"""Cheap solutions may run this far ahead of the pace, so that a crash rarely loses one."""
_COST_FACTOR = 20
"""Making and writing solutions takes about one part in this many of a run."""
_POINT_STEP = 1.01
_LEAST_POINT_GAP = 0.0001


class _Found(NamedTuple):
    objective: float
    solution: Solution
    time: float
    cpu_time: float


class Reporter:
    """Takes solutions from any thread. A thread of its own sends those that had to wait."""

    def __init__(self, write: Callable[[list[bytes]], None]) -> None:
        self._write = write
        self._changed = threading.Condition()
        self.begin(0, None)
        threading.Thread(target=self._send_trailing, daemon=True).start()

    def begin(self, number: int, run: Run | None) -> None:
        with self._changed:
            self._number, self._run = number, run
            self._began = self._next_point = self._paid_until = time.monotonic()
            self._best: float | None = None
            self._unsent: _Found | None = None
            self._unplotted: _Found | None = None
            self._faults: set[str] = set()
            self._error: Exception | None = None

    def offer(self, run: Run, objective: float, solution: Solution) -> None:
        objective = float(objective)
        if not callable(solution) and not isinstance(solution, str):
            solution = _as_bytes(solution)
        with self._changed:
            if run is not self._run:
                return  # From a thread that outlived its run.
            if self._error is not None:
                raise self._error
            if not math.isfinite(objective):
                self._show_fault("not finite", None)
            elif self._best is None or _gain(objective, self._best, run) > 0:
                self._improve(_Found(objective, solution, time.monotonic(), time.process_time()))
            elif objective != self._best:
                self._show_fault("worse", objective)

    def finish(self) -> None:
        """Send the best solution if it is still waiting, and take no more."""
        with self._changed:
            try:
                if self._error is not None:
                    raise self._error
                self._send_solution()
            finally:
                self._run = self._unsent = None

    def _improve(self, found: _Found) -> None:
        waiting = self._unsent is not None
        # The last point of a burst is the one that shapes the curve.
        if self._unplotted is not None and found.time >= self._next_point:
            self._send_point(self._unplotted)
        self._best = found.objective
        self._unsent = self._unplotted = found
        if found.time >= self._paid_until - _BURST:
            self._send_solution()
            return
        if found.time >= self._next_point:
            self._send_point(found)
        if not waiting:
            self._changed.notify()

    def _send_point(self, found: _Found) -> None:
        self._unplotted = None
        step = max((found.time - self._began) * (_POINT_STEP - 1), _LEAST_POINT_GAP)
        self._next_point = max(found.time, self._next_point) + step
        self._write(frame(self._header("progress", found)))

    def _send_solution(self) -> None:
        found, self._unsent, self._unplotted = self._unsent, None, None
        if found is not None:
            # CPU time, so that a busy machine does not pass for a slow serialiser.
            before = time.thread_time()
            solution = _as_bytes(found.solution() if callable(found.solution) else found.solution)
            self._write(frame(self._header("incumbent", found), solution=solution))
            price = max(_INTERVAL, _COST_FACTOR * (time.thread_time() - before))
            self._paid_until = max(self._paid_until, time.monotonic()) + price

    def _show_fault(self, kind: str, objective: float | None) -> None:
        """Pass on the first of each kind. A supervisor ignores it, and check-solver explains it."""
        if kind not in self._faults:
            self._faults.add(kind)
            if self._unplotted is not None:
                self._send_point(self._unplotted)
            self._write(frame(self._header("progress", None) | {"objective": objective}))

    def _header(self, kind: str, found: _Found | None) -> dict[str, Any]:
        assert self._run is not None
        header: dict[str, Any] = {"type": kind, "run": self._number, "sense": self._run.sense}
        if found is not None:
            header["objective"] = found.objective
            header["age_ms"] = round((time.monotonic() - found.time) * 1e3, 3)
            header["cpu_ms"] = round(found.cpu_time * 1e3, 6)
        return header

    def _send_trailing(self) -> None:
        with self._changed:
            while True:
                wait = self._paid_until - _BURST - time.monotonic()
                if self._unsent is None or wait > 0:
                    self._changed.wait(None if self._unsent is None else wait)
                    continue
                try:
                    self._send_solution()
                except Exception as error:
                    self._error = error


def _gain(objective: float, best: float, run: Run) -> float:
    return objective - best if run.sense == "max" else best - objective


def _as_bytes(solution: object) -> bytes:
    if isinstance(solution, str):
        return solution.encode()
    if isinstance(solution, bytes | bytearray | memoryview):
        return bytes(solution)
    raise TypeError(f"a solution must be bytes or text, not {type(solution).__name__}")

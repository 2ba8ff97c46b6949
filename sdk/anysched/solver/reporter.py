"""Sends a run's solutions and bounds at a pace that leaves the solver its time."""

import math
import sys
import threading
import time
from collections.abc import Callable, Container
from typing import Any, NamedTuple

from anysched.solver.answers import Score, as_bytes, is_solution
from anysched.solver.problem import Objective, Run, Solution
from anysched.solver.protocol import frame

_INTERVAL = 0.02
_BURST = 0.1
"""Cheap solutions may run this far ahead of the pace, so that a crash rarely loses one."""
_COST_FACTOR = 20
"""Making and writing solutions takes about one part in this many of a run."""
_TIE_INTERVAL = 0.5
"""A search on a plateau finds equal solutions without end."""
_BOUND_INTERVAL = 0.05
_POINT_STEP = 1.01
_LEAST_POINT_GAP = 0.0001


class _Found(NamedTuple):
    score: Score
    time: float
    cpu_time: float


class Reporter:
    """Takes solutions from any thread. A thread of its own sends those that had to wait."""

    def __init__(self, write: Callable[[list[bytes]], None]) -> None:
        self._write = write
        self._changed = threading.Condition()
        self.begin(0, None, ())
        threading.Thread(target=self._send_trailing, daemon=True).start()

    def begin(self, number: int, run: Run | None, understood: Container[str]) -> None:
        with self._changed:
            self._number, self._run, self._understood = number, run, understood
            self._began = self._next_point = self._paid_until = time.monotonic()
            self._next_tie = self._next_bound = self._began
            self._best: _Found | None = None
            self._sent: tuple[_Found | None, bytes] = None, b""
            self._unsent: Solution | None = None
            self._unplotted: _Found | None = None
            self._unsent_bound: float | None = None
            self._faults: set[str] = set()
            self._error: Exception | None = None

    @property
    def breaks_rules(self) -> bool:
        return self._best is not None and not self._best.score.feasible

    def offer(self, run: Run, objective: Objective, solution: Solution) -> None:
        score = Score.of(objective)
        if not is_solution(solution):
            as_bytes(solution)  # It raises, and says why.
        with self._changed:
            if run is not self._run:
                return  # From a thread that outlived its run.
            if self._error is not None:
                raise self._error
            best = self._best
            if not score.finite:
                self._show_fault("not finite", None)
            elif best is None or score.rank(run.sense) < best.score.rank(run.sense):
                self._improve(_Found(score, time.monotonic(), time.process_time()), solution)
            elif score.rank(run.sense) == best.score.rank(run.sense):
                self._hold(solution)
            elif score.feasible:
                self._show_fault("worse", score.objective)

    def note(self, run: Run, key: str, value: float | str) -> None:
        with self._changed:
            if run is not self._run:
                return
            if "note" not in self._understood:
                if key == "warning":
                    print(f"warning: {value}", file=sys.stderr)
            elif key != "bound":
                self._write(frame(self._header("note") | {key: value}))
            else:
                waiting, self._unsent_bound = self._unsent_bound is not None, float(value)
                if time.monotonic() >= self._next_bound:
                    self._send_bound()
                elif not waiting:
                    self._changed.notify()

    def finish(self) -> None:
        """Send what is still waiting, and take no more."""
        with self._changed:
            try:
                if self._error is not None:
                    raise self._error
                self._send_solution()
                self._send_bound()
            finally:
                self._run = self._unsent = self._unsent_bound = None
                self._sent = None, b""

    def _improve(self, found: _Found, solution: Solution) -> None:
        # The last point of a burst is the one that shapes the curve.
        if self._unplotted is not None and found.time >= self._next_point:
            self._send_point(self._unplotted)
        if self.breaks_rules and found.score.feasible:
            self._paid_until = found.time  # The first real solution never waits.
        if self._best is self._sent[0]:
            self._unsent = None  # A tie, for which the sender has set a later alarm.
        self._best = found
        self._unplotted = found if found.score.feasible else None
        self._hold(solution)
        if self._unplotted is not None and found.time >= self._next_point:
            self._send_point(found)

    def _hold(self, solution: Solution) -> None:
        if self.breaks_rules and "violations" not in self._understood:
            return  # This supervisor would take it for a good one.
        waiting = self._unsent is not None
        # The solver may go on to change a dict or a buffer.
        self._unsent = (
            solution if callable(solution) or isinstance(solution, str) else as_bytes(solution)
        )
        if time.monotonic() >= self._solution_due():
            self._send_solution()
        elif not waiting:
            self._changed.notify()

    def _solution_due(self) -> float:
        if self._unsent is None:
            return math.inf
        return max(self._paid_until - _BURST, self._next_tie if self._best is self._sent[0] else 0)

    def _send_point(self, found: _Found) -> None:
        self._unplotted = None
        step = max((found.time - self._began) * (_POINT_STEP - 1), _LEAST_POINT_GAP)
        self._next_point = max(found.time, self._next_point) + step
        self._write(frame(self._header("progress", found)))

    def _send_solution(self) -> None:
        unsent, self._unsent, self._unplotted = self._unsent, None, None
        if unsent is None:
            return
        # CPU time, so that a busy machine does not pass for a slow serialiser.
        before = time.thread_time()
        solution = as_bytes(unsent() if callable(unsent) else unsent)
        if self._best is self._sent[0]:
            self._next_tie = time.monotonic() + _TIE_INTERVAL
        if (self._best, solution) != self._sent:
            self._sent = self._best, solution
            self._write(frame(self._header("incumbent", self._best), solution=solution))
        price = max(_INTERVAL, _COST_FACTOR * (time.thread_time() - before))
        self._paid_until = max(self._paid_until, time.monotonic()) + price

    def _send_bound(self) -> None:
        bound, self._unsent_bound = self._unsent_bound, None
        if bound is not None:
            self._next_bound = time.monotonic() + _BOUND_INTERVAL
            self._write(frame(self._header("note") | {"bound": bound}))

    def _show_fault(self, kind: str, objective: float | None) -> None:
        """Pass on the first of each kind. A supervisor ignores it, and check-solver explains it."""
        if kind not in self._faults:
            self._faults.add(kind)
            if self._unplotted is not None:
                self._send_point(self._unplotted)
            self._write(frame(self._header("progress") | {"objective": objective}))

    def _header(self, kind: str, found: _Found | None = None) -> dict[str, Any]:
        assert self._run is not None
        header: dict[str, Any] = {"type": kind, "run": self._number, "sense": self._run.sense}
        if found is not None:
            header["objective"] = found.score.objective
            if found.score.violations:
                header["violations"] = found.score.violations
            header["age_ms"] = round((time.monotonic() - found.time) * 1e3, 3)
            header["cpu_ms"] = round(found.cpu_time * 1e3, 6)
        return header

    def _send_trailing(self) -> None:
        with self._changed:
            while True:
                now = time.monotonic()
                bound_due = math.inf if self._unsent_bound is None else self._next_bound
                if (due := min(bound_due, self._solution_due())) > now:
                    self._changed.wait(None if due == math.inf else due - now)
                    continue
                try:
                    (self._send_bound if due == bound_due else self._send_solution)()
                except Exception as error:
                    self._error = error

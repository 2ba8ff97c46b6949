"""Speaks the pipe protocol for a Python problem.

The main thread solves. Another reads the pipe, so that a stop is seen while it does.
"""

import _thread
import contextlib
import io
import math
import os
import signal
import sys
import threading
import time
import traceback
from collections import deque
from types import FrameType
from typing import Any, BinaryIO, NoReturn

from anysched.solver.incoming import open_incoming
from anysched.solver.loading import Problem
from anysched.solver.pools import helper_pids
from anysched.solver.problem import MESSAGE_LENGTH, Infeasible, InvalidInstance, Run, Unbounded
from anysched.solver.protocol import ROLE_VARIABLE, VERSION, frame
from anysched.solver.reporter import Reporter
from anysched.solver.streams import flush_output, take_pipes

if sys.platform == "win32":
    _INTERRUPT = signal.SIGINT
else:
    _INTERRUPT = signal.SIGUSR1
_PATIENCE = 0.02
"""How long a solver has to ask for the stop before each interruption."""
_STATUSES = {InvalidInstance: "invalid", Infeasible: "infeasible", Unbounded: "unbounded"}
_UNPLANNED_LIMIT_MS = 1000.0
"""For a one-shot solver under a supervisor that knows of none."""
_LAST_STRETCH = 0.5
_WRITING = (Reporter.offer.__code__, Reporter.note.__code__)


class _Interrupted(BaseException):
    """Not an Exception, so that a solver's own handlers let it pass."""


def serve(target: str) -> NoReturn:
    requests, replies = take_pipes()
    problem = Problem(target)
    if os.environ.get(ROLE_VARIABLE) != "describe":
        problem.prepare()
    _Host(problem, requests, replies).serve()


class _Host:
    def __init__(self, problem: Problem, requests: io.BufferedReader, replies: BinaryIO) -> None:
        self._problem = problem
        self._incoming, self._replies = open_incoming(requests, self._receive), replies
        self._work: deque[tuple[dict[str, Any], _Job | None]] = deque()
        self._latest: _Job | None = None
        self._reporter = Reporter(self._write)
        self._running: Run | None = None
        self._has_cooperated = False

    def serve(self) -> NoReturn:
        # The reader needs the interpreter's lock to see a stop, and would wait 5 ms for it.
        sys.setswitchinterval(0.001)
        if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
            # As after a shell's `&`. A solver's commands would inherit it, and not hear their stop.
            signal.signal(signal.SIGINT, lambda *_: None)
        signal.signal(_INTERRUPT, self._interrupt)
        flush_output()
        self._write(frame({"type": "ready", "protocol": VERSION, **self._problem.traits}))
        try:
            while True:
                while not self._work:
                    self._incoming.read()
                answer = self._answer(*self._work.popleft())
                flush_output()
                if helpers := helper_pids():
                    answer["helpers"] = helpers
                self._write(frame(answer))
        finally:
            # An orderly exit would wait for threads that the solver left.
            traceback.print_exc()
            os._exit(1)

    def _answer(self, request: dict[str, Any], job: "_Job | None") -> dict[str, Any]:
        with self._incoming.watched():
            if job is None:
                return {"type": "description", **self._describe(request["instance"])}
            status, message = self._solve(request["instance"], job)
        job.end()
        return {"type": "done", "run": job.number, "status": status, **message}

    def _write(self, pieces: list[bytes]) -> None:
        try:
            self._replies.writelines(pieces)
            self._replies.flush()
        except BrokenPipeError:
            os._exit(0)

    def _receive(self, request: dict[str, Any]) -> None:
        job = self._latest
        if request["type"] == "describe":
            self._work.append((request, None))
        elif request["type"] == "solve":
            self._latest = _Job(request, self._problem, self._reporter)
            self._work.append((request, self._latest))
        elif request["type"] == "stop" and job and job.number == request["run"]:
            job.run.stop()
            cooperates = self._has_cooperated or job.run._cooperates
            if not (cooperates or job.about_to_answer or job.ended.is_set()):
                threading.Thread(target=self._insist, args=(job,), daemon=True).start()

    def _insist(self, job: "_Job") -> None:
        delay = _PATIENCE if self._problem.takes_run else 0.0
        while not job.ended.wait(delay) and not job.run._cooperates:
            if sys.platform == "win32":
                _thread.interrupt_main(_INTERRUPT)
            else:
                signal.pthread_kill(threading.main_thread().ident or 0, _INTERRUPT)
            delay = _PATIENCE

    def _interrupt(self, number: int, top: FrameType | None) -> None:
        """Raise in the solver's own code only: never halfway through a message or an import."""
        run, current = self._running, top
        if run is None or run._cooperates or not run._stop.is_set():
            return
        while current is not None:
            code = current.f_code
            if code is _Host._drive.__code__ and current is not top:
                raise _Interrupted
            if code in _WRITING or code.co_filename.startswith("<frozen importlib"):
                return
            current = current.f_back

    def _describe(self, instance: bytes) -> dict[str, Any]:
        try:
            description = self._problem.describe(instance)
            features = {str(name): float(value) for name, value in description.features.items()}
            if description.worst_case_time is None:
                return {"features": features}
            return {"features": features, "worst_case_ms": float(description.worst_case_time) * 1e3}
        except InvalidInstance as error:
            return {"invalid": str(error)[:MESSAGE_LENGTH] or "the instance is malformed"}
        except (Infeasible, Unbounded):
            return {}  # The run will say so.
        except Exception as error:
            return {"error": _explain(error)}

    def _solve(self, instance: bytes, job: "_Job") -> tuple[str, dict[str, str]]:
        run = self._running = job.run
        self._reporter.begin(job.number, run, job.understood)
        try:
            try:
                with contextlib.suppress(_Interrupted):
                    self._drive(instance, run)
            finally:
                self._running = None
                self._has_cooperated |= run._cooperates
                self._reporter.finish()
        except (Exception, SystemExit) as error:
            for kind, status in _STATUSES.items():
                if isinstance(error, kind):
                    return status, {"message": str(error)[:MESSAGE_LENGTH]}
            return "error", {"message": _explain(error)}
        if run.optimal and not self._reporter.breaks_rules:
            return "optimal", {}
        return "stopped" if run._stop.is_set() else "finished", {}

    def _drive(self, instance: bytes, run: Run) -> None:
        if run._stop.is_set():
            return
        for found in self._problem.solve(instance, run):
            if not isinstance(found, tuple | list) or len(found) != 2:
                raise TypeError("`solve` must yield (objective, solution) pairs")
            self._reporter.offer(run, *found)
            # A solver that watches for the stop may have a last solution to hand over.
            if run._stop.is_set() and not run._cooperates:
                return


class _Job:
    """Made as the request is read, so that a stop which follows it at once is not lost."""

    def __init__(self, request: dict[str, Any], problem: Problem, reporter: Reporter) -> None:
        self.number: int = request["run"]
        self.understood: list[str] = request.get("understands", [])
        self.ended = threading.Event()
        limit, self._due = None, math.inf
        if problem.traits.get("one_shot"):
            limit = request.get("time_limit_ms", _UNPLANNED_LIMIT_MS) / 1e3
            self._due = time.monotonic() + limit
        self.run: Run = Run(
            seed=request.get("seed", 0),
            parameters=request.get("parameters"),
            warm_start=request.get("warm_start"),
            resume=request.get("resume"),
            speed=request.get("speed", 1.0),
            sense=problem.sense,
            time_limit=limit,
            threads=request.get("threads", 1),
            directory=request.get("directory"),
            paused_file=request.get("paused_file"),
            on_report=lambda objective, solution: reporter.offer(self.run, objective, solution),
            on_note=lambda key, value: reporter.note(self.run, key, value),
        )

    @property
    def about_to_answer(self) -> bool:
        """An interruption would lose a one-shot solver's only solution."""
        return time.monotonic() - self.run.paused_time > self._due - _LAST_STRETCH

    def end(self) -> None:
        self.ended.set()
        if self.run._own_directory is not None:
            self.run._own_directory.cleanup()


def _explain(error: BaseException) -> str:
    traceback.print_exception(error)
    return f"{type(error).__name__}: {error}".removesuffix(": ")[:MESSAGE_LENGTH]

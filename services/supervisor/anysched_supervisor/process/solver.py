"""One solver process, held to the pipe protocol."""

import asyncio
import contextlib
import math
import os
import signal
import subprocess
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Literal

from anysched.errors import AnyschedError
from anysched.internal.limits import MAX_DURATION_MS
from anysched.solver.protocol import ADDITIONS, ROLE_VARIABLE, frame
from anysched_common.runtime.clock import Alarm
from anysched_supervisor.core.job import Job
from anysched_supervisor.core.replies import (
    Decoder,
    Described,
    Done,
    Exited,
    Found,
    Noted,
    ProtocolError,
    Ready,
    Reply,
    one_line,
)
from anysched_supervisor.process.environment import solver_environment
from anysched_supervisor.process.family import MARK_VARIABLE, Family
from anysched_supervisor.process.freezer import Freezer
from anysched_supervisor.process.guard import GUARD
from anysched_supervisor.process.memory import used_bytes
from anysched_supervisor.process.pipes import Reader, Writer
from anysched_supervisor.process.printing import Printing
from anysched_supervisor.process.scratch import Scratch
from anysched_supervisor.process.strays import Strays
from anysched_supervisor.process.tripwire import Tripwire

Role = Literal["solve", "describe"]

START_SECONDS = 300.0
"""Enough to compile a solver on a busy machine."""
_FLOOD_REPLIES = 50
_IDLE_LOOK = 0.5


class SolverProcess:
    """Gives `listener` every valid reply after Ready, and last of all Exited."""

    def __init__(self, command: Sequence[str], role: Role, threads: int = 1) -> None:
        self.listener: Callable[[Reply], None] = lambda reply: None
        self.kill_cause: str | None = None
        self.fault = ""
        """Why it ended, completing "the solver ..."."""
        self.status: int | None = None
        """Its exit status, if it ended by no doing of ours."""
        self.was_used = False
        self.traits = Ready()
        """What it said of itself, once it is ready."""
        self._loop = asyncio.get_running_loop()
        self._threads = threads
        self._decoder = Decoder()
        self._expected: tuple[type, ...] = (Ready,)
        self._run = 0
        self._idle_look = Alarm(self._check_helpers)
        self._started = asyncio.Event()
        self._exited = asyncio.Event()

        mark = GUARD.new_mark()
        self._scratch = Scratch(GUARD.scratch)
        environment = solver_environment(os.environ, threads) | self._scratch.environment()
        try:
            # Not the event loop's own spawn, which forks and so runs gRPC's fork handlers.
            self._popen = popen = subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                bufsize=0,
                env=environment | {ROLE_VARIABLE: role, MARK_VARIABLE: mark},
                start_new_session=True,
            )
        except OSError as error:
            self._scratch.close()
            raise AnyschedError(f"cannot run {command[0]}: {error.strerror}") from None
        assert popen.stdin and popen.stdout and popen.stderr
        self.pid = popen.pid
        GUARD.watch(self.pid)
        self._family = Family(self.pid, mark, GUARD.groups)
        self._freezer = Freezer(self.pid, self._family, self._scratch.add_pause)
        self._strays, self._tripwire = Strays(self._family), Tripwire(self.pid)
        self._input = Writer(popen.stdin)
        self._replies = Reader(popen.stdout, self._on_replies)
        self._printing = Printing(popen.stderr)
        self._exit_watch: int | None = None
        with contextlib.suppress(AttributeError, OSError):
            # A child can hold the pipes open after the solver has died.
            self._exit_watch = os.pidfd_open(self.pid)
            self._loop.add_reader(self._exit_watch, self._end)
        with contextlib.suppress(OSError):
            # If the machine runs out of memory, the kernel should spare who holds the incumbents.
            Path(f"/proc/{self.pid}/oom_score_adj").write_text("1000")

    @property
    def alive(self) -> bool:
        return not self.fault

    async def ready(self, seconds: float = START_SECONDS) -> None:
        """Raises AnyschedError, with the process gone, if it does not get that far."""
        late = f'did not send "ready" within {seconds:g} s'
        timer = self._loop.call_later(seconds, self.kill, "start", late)
        try:
            await self._started.wait()
        finally:
            timer.cancel()
        if not self.alive:
            await self._exited.wait()
            last = one_line(self.output().rstrip().rpartition("\n")[2])
            raise AnyschedError(f"the solver {self.fault}" + (f": {last}" if last else ""))

    def describe(self, instance: bytes) -> None:
        self._begin(Described)
        self._input.write(frame({"type": "describe"}, instance=instance))

    def solve(self, job: Job, speed: float, time_limit_ms: float | None = None) -> None:
        """The time limit is for a one-shot solver, on the wall clock."""
        self._begin(Found, Noted, Done)
        self._run += 1
        header = {
            "type": "solve",
            "run": self._run,
            "seed": job.seed,
            "speed": speed,
            "parameters": dict(job.parameters),
            "threads": self._threads,
            "understands": ADDITIONS,
        }
        if time_limit_ms is not None:
            header["time_limit_ms"] = min(max(time_limit_ms, 1.0), MAX_DURATION_MS)
        if self.alive:
            header |= self._scratch.begin_run()
        resume = job.resume.solution if job.resume else None
        self._input.write(
            frame(header, instance=job.instance, warm_start=job.warm_start, resume=resume)
        )

    def stop(self) -> None:
        """A paused solver is resumed, or it could not answer."""
        self._input.write(frame({"type": "stop", "run": self._run}))
        self.resume()

    def pause(self) -> None:
        """Replies that it had already written still arrive, and may end the run."""
        if self.alive and self._expected:
            self._freezer.freeze()

    def resume(self) -> None:
        self._freezer.thaw()

    def memory_bytes(self, cap: float = math.inf) -> int:
        return used_bytes([self.pid, *self._family.members()], cap) if self.alive else 0

    def kill(self, cause: str, fault: str) -> None:
        """`cause` is one word for metrics. `fault` completes "the solver ..."."""
        if self.alive:
            self.kill_cause, self.fault = cause, fault
            self._kill_family()
            self._loop.call_soon(self._reap, 0.001)

    async def close(self) -> None:
        self.kill("shutdown", "was shut down")
        await self._exited.wait()

    async def exited(self) -> None:
        await self._exited.wait()

    def has_strays(self) -> bool:
        """Whether processes that it started after Ready are still there, other than idle pools."""
        return self._strays.exist()

    def output(self) -> str:
        """The end of its error output since the last request."""
        return self._printing.tail()

    def _begin(self, *expected: type) -> None:
        self._printing.begin((lambda printed: self.listener(printed)) if Done in expected else None)
        self._idle_look.cancel()
        self._family.skip_ahead()
        self._expected, self.was_used = expected, True

    def _on_replies(self, data: bytes) -> None:
        if not data:
            # Leave a dying process a moment to exit with its own status.
            self._loop.call_later(0.2, self._end)
        count = 0
        try:
            for reply in self._decoder.feed(data):
                count += 1
                self._on_reply(reply)
        except ProtocolError as error:
            self._replies.close()
            self.kill("protocol", str(error))
        if count > _FLOOD_REPLIES:
            self._replies.rest(0.02)

    def _on_reply(self, reply: Reply) -> None:
        if not isinstance(reply, self._expected):
            raise ProtocolError(f'sent "{_type_of(reply)}" out of turn')
        if isinstance(reply, Found | Noted | Done) and reply.run != self._run:
            raise ProtocolError(f"sent a message for run {reply.run} during run {self._run}")
        if isinstance(reply, Found | Noted):
            self.listener(reply)
            return
        self._expected = ()
        self.resume()
        if isinstance(reply, Ready):
            self.traits = reply
            self._strays.keep_present()
            self._scratch.keep_present()
            self._started.set()
            return
        if isinstance(reply, Done):
            self._printing.end()
            self._scratch.end_run()
        if isinstance(reply, Done | Described):
            self._strays.keep_while_idle(reply.helpers)
            if self._strays.need_watching:
                self._idle_look.ring_in(_IDLE_LOOK)
        self.listener(reply)

    def _check_helpers(self) -> None:
        if self.alive and self.has_strays():
            self.kill("children", "left child processes working")
        elif self.alive:
            self._idle_look.ring_in(_IDLE_LOOK)

    def _end(self) -> None:
        """The process has exited, or closed its output."""
        self._stop_watching()
        if self.alive:
            self.status = self._popen.poll()
            self.fault = _exit_fault(self.status)
            self._kill_family()
            self._reap(0.001)

    def _kill_family(self) -> None:
        self._family.kill()
        self._freezer.forget()
        self._tripwire.remove()

    def _reap(self, delay: float) -> None:
        self._stop_watching()
        if self._popen.poll() is None:
            self._loop.call_later(delay, self._reap, min(2 * delay, 0.05))
            return
        GUARD.forget(self.pid)
        if os.getpid() == 1:
            self._loop.call_later(1.0, self._family.reap_orphans)
        self._replies.drain()
        self._replies.close()
        self._printing.close()
        self._scratch.close()
        self._input.close()
        self._started.set()
        self._exited.set()
        self.listener(Exited(f"the solver {self.fault}"))

    def _stop_watching(self) -> None:
        if self._exit_watch is not None:
            self._loop.remove_reader(self._exit_watch)
            os.close(self._exit_watch)
            self._exit_watch = None


def _type_of(reply: Reply) -> str:
    if isinstance(reply, Found):
        return "progress" if reply.solution is None else "incumbent"
    names: dict[type, str] = {Described: "description", Noted: "note"}
    return names.get(type(reply), type(reply).__name__.lower())


def _exit_fault(status: int | None) -> str:
    if status is None:
        return "closed its standard output"
    if status < 0:
        return f"died of signal {-status} ({signal.strsignal(-status)})"
    return f"exited with status {status}"

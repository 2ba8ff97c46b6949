"""One solver process, held to the pipe protocol and to its memory cap."""

import asyncio
import contextlib
import functools
import os
import signal
import subprocess
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Literal

import psutil

from anysched.errors import AnyschedError
from anysched.internal.limits import MAX_SLOTS, MIB
from anysched.solver.protocol import ROLE_VARIABLE, frame
from anysched_supervisor.core.job import Job
from anysched_supervisor.core.replies import (
    Decoder,
    Described,
    Done,
    Exited,
    Found,
    ProtocolError,
    Ready,
    Reply,
    one_line,
)
from anysched_supervisor.process.environment import solver_environment
from anysched_supervisor.process.family import MARK_VARIABLE, Family
from anysched_supervisor.process.guard import GUARD
from anysched_supervisor.process.pipes import Reader, Writer

Role = Literal["solve", "describe"]

START_SECONDS = 300.0
"""Enough to compile a solver on a busy machine."""
_TAIL_BYTES = 4096
_FLOOD_REPLIES = 50
_FLOOD_BYTES = 16 * 1024
_FILL_RATE = 2048 * MIB
"""Bytes a second that a process can fill, which says how soon to look at its memory again."""


class SolverProcess:
    """Gives `listener` every valid reply after Ready, and last of all Exited."""

    def __init__(self, command: Sequence[str], role: Role, memory_cap: int | None = None) -> None:
        self.listener: Callable[[Reply], None] = lambda reply: None
        self.kill_cause: str | None = None
        self.fault = ""
        """Why it ended, completing "the solver ..."."""
        self.was_used = False
        self._loop = asyncio.get_running_loop()
        self._memory_cap = memory_cap
        self._decoder = Decoder()
        self._expected: tuple[type, ...] = (Ready,)
        self._run = 0
        self._tail = b""
        self._helpers: set[int] = set()
        self._memory_timer: asyncio.TimerHandle | None = None
        self._started = asyncio.Event()
        self._exited = asyncio.Event()

        mark = GUARD.new_mark()
        try:
            # Not the event loop's own spawn, which forks and so runs gRPC's fork handlers.
            self._popen = popen = subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                bufsize=0,
                env=solver_environment(os.environ) | {ROLE_VARIABLE: role, MARK_VARIABLE: mark},
                start_new_session=True,
            )
        except OSError as error:
            raise AnyschedError(f"cannot run {command[0]}: {error.strerror}") from None
        assert popen.stdin and popen.stdout and popen.stderr
        self.pid = popen.pid
        GUARD.watch(self.pid)
        self._family = Family(self.pid, mark, GUARD.groups)
        self._input = Writer(popen.stdin)
        self._replies = Reader(popen.stdout, self._on_replies)
        self._errors = Reader(popen.stderr, self._on_errors)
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

    def solve(self, job: Job, speed: float) -> None:
        self._begin(Found, Done)
        self._run += 1
        header = {"type": "solve", "run": self._run, "seed": job.seed, "speed": speed}
        self._input.write(
            frame(
                header | {"parameters": dict(job.parameters)},
                instance=job.instance,
                warm_start=job.warm_start,
                resume=job.resume.solution if job.resume else None,
            )
        )

    def stop(self) -> None:
        self._input.write(frame({"type": "stop", "run": self._run}))

    def kill(self, cause: str, fault: str) -> None:
        """`cause` is one word for metrics. `fault` completes "the solver ..."."""
        if self.alive:
            self.kill_cause, self.fault = cause, fault
            self._family.kill()
            self._loop.call_soon(self._reap, 0.001)

    async def close(self) -> None:
        self.kill("shutdown", "was shut down")
        await self._exited.wait()

    async def exited(self) -> None:
        await self._exited.wait()

    def has_strays(self) -> bool:
        """Whether processes that it started after Ready are still there."""
        return not self._family.members() <= self._helpers

    def output(self) -> str:
        """The end of its error output since the last request."""
        self._errors.drain()
        return self._tail.decode(errors="replace").replace("\0", "")

    def _begin(self, *expected: type) -> None:
        # What an earlier task printed may be another tenant's business.
        self._errors.drain()
        self._family.skip_ahead()
        self._expected, self._tail, self.was_used = expected, b"", True
        if self._memory_cap is not None:
            self._memory_timer = self._loop.call_later(0.02, self._check_memory, self._memory_cap)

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
        if isinstance(reply, Found | Done) and reply.run != self._run:
            raise ProtocolError(f"sent a message for run {reply.run} during run {self._run}")
        if not isinstance(reply, Found):
            self._expected = ()
            if self._memory_timer is not None:
                self._memory_timer.cancel()
        if isinstance(reply, Ready):
            self._helpers = self._family.members()
            self._started.set()
        else:
            self.listener(reply)

    def _on_errors(self, data: bytes) -> None:
        self._tail = (self._tail + data[-_TAIL_BYTES:])[-_TAIL_BYTES:]
        self._errors.rest(0.002 if len(data) > _FLOOD_BYTES else 0.01)

    def _check_memory(self, cap: int) -> None:
        if not self.alive:
            return
        used = sum(map(_resident_bytes, (self.pid, *self._family.members())))
        if used > cap:
            self.kill("memory", f"used more than its {cap // MIB:,} MiB of memory")
        else:
            delay = min(max((cap - used) / _FILL_RATE, 0.02), 1.0)
            self._memory_timer = self._loop.call_later(delay, self._check_memory, cap)

    def _end(self) -> None:
        """The process has exited, or closed its output."""
        self._stop_watching()
        if self.alive:
            status = self._popen.poll()
            self.fault = _exit_fault(status)
            self._family.kill()
            self._reap(0.001)

    def _reap(self, delay: float) -> None:
        self._stop_watching()
        if self._popen.poll() is None:
            self._loop.call_later(delay, self._reap, min(2 * delay, 0.05))
            return
        GUARD.forget(self.pid)
        if os.getpid() == 1:
            self._loop.call_later(1.0, self._family.reap_orphans)
        for reader in (self._replies, self._errors):
            reader.drain()
            reader.close()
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
    return "description" if isinstance(reply, Described) else type(reply).__name__.lower()


def _exit_fault(status: int | None) -> str:
    if status is None:
        return "closed its standard output"
    if status < 0:
        return f"died of signal {-status} ({signal.strsignal(-status)})"
    return f"exited with status {status}"


def _resident_bytes(pid: int) -> int:
    try:
        return int(_inspected(pid).memory_info().rss)
    except psutil.Error:
        return 0


# Making one takes as long as asking it. It reads by id each time, so a reused id does no harm.
_inspected = functools.lru_cache(maxsize=MAX_SLOTS)(psutil.Process)

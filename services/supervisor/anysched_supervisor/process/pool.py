"""A problem's warm processes, lent out one request at a time and replaced when they end."""

import asyncio
import bisect
import logging
import signal
from collections.abc import Callable, Coroutine, Iterable
from typing import Any, Protocol

from anysched.errors import AnyschedError
from anysched_common.model.slots import Solver
from anysched_common.runtime.clock import Alarm
from anysched_supervisor import metrics
from anysched_supervisor.process.solver import SolverProcess

log = logging.getLogger(__name__)

_STARTS_AT_ONCE = 8
_LONGEST_BACKOFF = 5.0
_SURPLUS_SECONDS = 60.0
_RETIRED = "retired"


class Borrower(Protocol):
    @property
    def rank(self) -> float:
        """Of those that wait, the lowest is served first."""

    def granted(self, process: SolverProcess, pool: "Pool") -> None:
        """The borrower has the process until it exits, or is given back to that pool."""

    def refused(self, message: str) -> None: ...


class Pool:
    """It keeps `size` processes, or as many as are borrowed, and `spares` more.

    If `spares` is None it never grows. A process that no borrower waits for starts only if
    `take_room` grants its bytes.
    """

    def __init__(
        self,
        problem: str,
        start: Callable[[], SolverProcess],
        take_room: Callable[[int], bool],
        size: int,
        spares: int | None = None,
    ) -> None:
        self.problem, self.solver = problem, Solver()
        self.processes: set[SolverProcess] = set()
        self._start, self._take_room, self._size, self._spares = start, take_room, size, spares
        self._warm = False
        self._successor: Pool | None = None
        self._waiting: list[Borrower] = []
        self._starting = self._failures = self._fresh_bytes = 0
        self._starts = asyncio.Semaphore(_STARTS_AT_ONCE)
        self._idle: list[SolverProcess] = []
        self._idle_bytes: dict[SolverProcess, int] = {}
        self.lent: set[SolverProcess] = set()
        self._tasks: set[asyncio.Task[None]] = set()
        self._trimming = Alarm(self._trim)

    @property
    def starting_bytes(self) -> int:
        return self._starting * self._fresh_bytes

    def sizes(self, cap: int) -> dict[SolverProcess, int]:
        """Measures each process, but an idle one only once."""
        known = self._idle_bytes
        sizes = {p: known.get(p) or p.memory_bytes(cap) for p in self.processes if p.alive}
        self._idle_bytes = {each: sizes[each] for each in self._idle if each in sizes}
        return sizes

    async def warm(self, turns: asyncio.Semaphore) -> None:
        # The first process fills the compiler's cache for the others, and shows their size.
        async with turns:
            self._starting = 1
            said = (await self._spawn()).traits
        pausable = said.pausable and not said.one_shot
        self.solver = Solver(pausable, said.resumes, said.one_shot, said.version)
        # It may have grown since the room was last measured.
        self._take_room(self._fresh_bytes)
        self._starting = sum(self._take_room(self._fresh_bytes) for _ in range(self._size - 1))
        await together(self._spawn() for _ in range(self._starting))
        self._warm = True
        self.top_up()

    def borrow(self, borrower: Borrower) -> None:
        bisect.insort(self._waiting, borrower, key=lambda each: each.rank)
        self._lend()

    def withdraw(self, borrower: Borrower) -> None:
        if borrower in self._waiting:
            self._waiting.remove(borrower)
        elif self._successor is not None:
            self._successor.withdraw(borrower)

    def give_back(self, process: SolverProcess) -> None:
        self.lent.discard(process)
        process.listener = lambda reply: None
        if process.alive and process.has_strays():
            # Killing only the children could leave their parent waiting for them.
            process.kill("children", "left child processes behind")
        if process.alive:
            self._idle.insert(len(self._idle) if process.was_used else 0, process)
        if process.was_used:
            self._failures = 0
        self._lend()
        if self._successor is not None:
            self._trim()
        elif len(self.processes) > self._wanted():
            self._trimming.ring_in(_SURPLUS_SECONDS)

    def retire(self, process: SolverProcess) -> bool:
        """Only if it is idle here."""
        if idle := process in self._idle:
            self._idle.remove(process)
            process.kill(_RETIRED, "was no longer needed")
        return idle

    def top_up(self) -> None:
        while self._warm:
            count = len(self._idle) + len(self.lent) + self._starting
            if count >= self._wanted():
                return
            if count >= len(self.lent) + len(self._waiting) and not self._take_room(
                self._fresh_bytes
            ):
                return
            self._starting += 1
            self._keep(self._replace())

    def hand_over(self, successor: "Pool") -> None:
        """Serve nobody else. The processes that are lent out end when they come back."""
        self._successor, self._warm, waiting, self._waiting = successor, False, self._waiting, []
        self._trim()
        for borrower in waiting:
            successor.borrow(borrower)

    async def close(self) -> None:
        self._warm, self._waiting = False, []
        self._trimming.cancel()
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        await asyncio.gather(*(process.close() for process in self.processes))

    def _lend(self) -> None:
        while self._waiting and self._idle:
            # The last one used has the warmest caches.
            if (process := self._idle.pop()).alive:
                self.lent.add(process)
                self._idle_bytes.pop(process, None)
                self._waiting.pop(0).granted(process, self)
        self.top_up()

    def _wanted(self) -> int:
        if self._spares is None:
            return self._size
        spares = self._spares if self.solver.pausable else 0
        return max(self._size, len(self.lent) + len(self._waiting)) + spares

    def _trim(self) -> None:
        kept = 0 if self._successor else self._wanted() - len(self.lent)
        for process in self._idle[::-1][kept:]:
            self.retire(process)

    def _keep(self, work: Coroutine[Any, Any, None]) -> None:
        self._tasks.add(task := asyncio.create_task(work))
        task.add_done_callback(self._tasks.discard)

    async def _replace(self) -> None:
        await asyncio.sleep(min(0.1 * (2 ** min(self._failures, 8) - 1), _LONGEST_BACKOFF))
        try:
            await self._spawn()
        except AnyschedError as error:
            self._failures += 1
            log.error("cannot replace a solver process", extra={"error": str(error)})
            while self._waiting:
                self._waiting.pop(0).refused(str(error))
        self.top_up()

    async def _spawn(self) -> SolverProcess:
        async with self._starts:
            try:
                process = await self._ready_process()
            except AnyschedError as error:
                raise AnyschedError(f"the problem {self.problem} cannot start: {error}") from None
            finally:
                self._starting -= 1
        self._fresh_bytes = process.memory_bytes()
        self.give_back(process)
        return process

    async def _ready_process(self, again: bool = True) -> SolverProcess:
        """One that someone else kills as it starts says nothing of its problem: try once more."""
        self.processes.add(process := self._start())
        self._keep(self._mourn(process))
        try:
            await process.ready()
        except AnyschedError:
            if again and process.status == -signal.SIGKILL:
                return await self._ready_process(again=False)
            raise
        return process

    async def _mourn(self, process: SolverProcess) -> None:
        await process.exited()
        self.processes.discard(process)
        self.lent.discard(process)
        if process in self._idle:
            self._idle.remove(process)
        if process.kill_cause != _RETIRED:
            # A death that a task caused is no reason to keep the next task waiting.
            self._failures = 0 if process.was_used else self._failures + 1
            metrics.RESTARTS.labels(self.problem).inc()
            fields = {"problem": self.problem, "reason": process.fault}
            if process.kill_cause is not None:
                metrics.KILLS.labels(self.problem, process.kill_cause).inc()
            elif output := process.output():
                fields["output"] = output
            log.warning("solver process ended", extra=fields)
        self.top_up()


async def together(work: Iterable[Coroutine[Any, Any, object]]) -> None:
    """The first error cancels the rest, and is raised by itself."""
    try:
        async with asyncio.TaskGroup() as group:
            for each in work:
                group.create_task(each)
    except ExceptionGroup as errors:
        raise errors.exceptions[0] from None

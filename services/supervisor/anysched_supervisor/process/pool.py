"""A problem's warm processes, lent out one request at a time and replaced when they end."""

import asyncio
import logging
from collections import deque
from collections.abc import Sequence
from typing import Protocol

from anysched.errors import AnyschedError
from anysched_supervisor import metrics
from anysched_supervisor.process.solver import Role, SolverProcess

log = logging.getLogger(__name__)

_STARTS_AT_ONCE = 8
_LONGEST_BACKOFF = 5.0


class Borrower(Protocol):
    def granted(self, process: SolverProcess) -> None:
        """The borrower has the process until it exits, or is given back."""

    def refused(self, message: str) -> None: ...


class Pool:
    def __init__(
        self, problem: str, command: Sequence[str], role: Role, size: int, memory_cap: int
    ) -> None:
        self.problem = problem
        self._command, self._size, self._memory_cap = command, size, memory_cap
        self._role: Role = role
        self._idle: list[SolverProcess] = []
        self._waiting: deque[Borrower] = deque()
        self._starting = asyncio.Semaphore(_STARTS_AT_ONCE)
        self._keepers: list[asyncio.Task[None]] = []
        self._processes: set[SolverProcess] = set()

    async def warm(self) -> None:
        async def add() -> None:
            self._keepers.append(asyncio.create_task(self._keep(await self._spawn())))

        # The first process fills the compiler's cache for the others.
        await add()
        async with asyncio.TaskGroup() as group:
            for _ in range(self._size - 1):
                group.create_task(add())

    def borrow(self, borrower: Borrower) -> None:
        while self._idle:
            # The last one used has the warmest caches.
            if (process := self._idle.pop()).alive:
                borrower.granted(process)
                return
        self._waiting.append(borrower)

    def withdraw(self, borrower: Borrower) -> None:
        if borrower in self._waiting:
            self._waiting.remove(borrower)

    def give_back(self, process: SolverProcess) -> None:
        process.listener = lambda reply: None
        if process.alive and process.has_strays():
            # Killing only the children could leave their parent waiting for them.
            process.kill("children", "left child processes behind")
        if process.alive:
            if self._waiting:
                self._waiting.popleft().granted(process)
            else:
                self._idle.append(process)

    async def close(self) -> None:
        self._waiting.clear()
        for keeper in self._keepers:
            keeper.cancel()
        await asyncio.gather(*self._keepers, return_exceptions=True)
        await asyncio.gather(*(process.close() for process in self._processes))

    async def _spawn(self) -> SolverProcess:
        async with self._starting:
            try:
                process = SolverProcess(self._command, self._role, self._memory_cap)
            except AnyschedError as error:
                raise self._cannot_start(error) from None
            self._processes.add(process)
            try:
                await process.ready()
            except AnyschedError as error:
                self._forget(process, with_output=True)
                raise self._cannot_start(error) from None
        self.give_back(process)
        return process

    async def _keep(self, process: SolverProcess) -> None:
        failures = 0
        while True:
            await process.exited()
            self._forget(process, with_output=process.kill_cause is None)
            # A death that a task caused is no reason to keep the next task waiting.
            failures = 0 if process.was_used else failures + 1
            while True:
                await asyncio.sleep(min(0.1 * (2 ** min(failures, 8) - 1), _LONGEST_BACKOFF))
                metrics.RESTARTS.labels(self.problem).inc()
                try:
                    process = await self._spawn()
                    break
                except AnyschedError as error:
                    failures += 1
                    log.error("cannot replace a solver process", extra={"error": str(error)})
                    while self._waiting:
                        self._waiting.popleft().refused(str(error))

    def _forget(self, process: SolverProcess, with_output: bool) -> None:
        self._processes.discard(process)
        if process in self._idle:
            self._idle.remove(process)
        if process.kill_cause is not None:
            metrics.KILLS.labels(self.problem, process.kill_cause).inc()
        fields = {"problem": self.problem, "reason": process.fault}
        if with_output and (output := process.output()):
            fields["output"] = output
        log.warning("solver process ended", extra=fields)

    def _cannot_start(self, error: AnyschedError) -> AnyschedError:
        return AnyschedError(f"the problem {self.problem} cannot start: {error}")

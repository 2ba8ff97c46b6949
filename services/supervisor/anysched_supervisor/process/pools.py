"""Every problem's processes, kept together within the supervisor's memory."""

import asyncio
import functools
from collections.abc import Callable, Iterable

from anysched.internal.limits import MIB
from anysched_common.model.slots import Solver
from anysched_supervisor import metrics
from anysched_supervisor.process.pool import Pool
from anysched_supervisor.process.solver import Role, SolverProcess
from anysched_supervisor.settings import Machine, Settings

_MOST_SPARES = 4
_ROOMY, _SHORT = 0.7, 0.85
"""Shares of the limit: above the first no spare starts, and above the second memory is freed."""
_FILL_RATE = 1024 * MIB
"""Bytes a second that a slot can fill, which says how soon to look again."""


class Pools:
    def __init__(self, settings: Settings, machine: Machine, displace: Callable[[], bool]) -> None:
        """`displace` gives up a paused attempt, or says that there is none."""
        self._settings, self._machine, self._displace = settings, machine, displace
        self.solving: dict[str, Pool] = {}
        self.describing: dict[str, Pool] = {}
        self._all: list[Pool] = []
        self._timer: asyncio.TimerHandle | None = None

    async def load(self) -> dict[str, Solver]:
        """Start every solver anew. If one cannot start, those that were there stay."""
        slots, names = self._machine.slots, self._settings.problems
        spares = min(slots, _MOST_SPARES) if self._settings.paused_per_slot else 0
        solving = {name: self._pool(name, "solve", slots, spares) for name in names}
        describing = {name: self._pool(name, "describe", 1, None) for name in names}
        new = [*solving.values(), *describing.values()]
        self._all = [*(pool for pool in self._all if pool.processes or self._serves(pool)), *new]
        try:
            await _warm(new)
        except BaseException:
            await asyncio.gather(*(pool.close() for pool in new))
            raise
        for old, fresh in ((self.solving, solving), (self.describing, describing)):
            for name, pool in old.items():
                pool.hand_over(fresh[name])
            old.update(fresh)
        self.check_memory()
        return {
            name: Solver(t.pausable and not t.one_shot, t.resumes, t.one_shot, t.version)
            for name, pool in solving.items()
            for t in [pool.traits]
        }

    async def close(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
        await asyncio.gather(*(pool.close() for pool in self._all))

    def check_memory(self) -> None:
        """Free the cheapest first: idle processes, then paused ones, then the largest that runs."""
        if self._timer is not None:
            self._timer.cancel()
        sizes = {each: each.memory_bytes() for p in self._all for each in p.processes if each.alive}
        used, limit = sum(sizes.values()), self._machine.memory_limit
        metrics.MEMORY.set(used)
        for pool in self._all:
            pool.be_frugal(used > _ROOMY * limit)
        while used > _SHORT * limit and (fullest := max(self._all, key=lambda p: len(p.idle))).idle:
            used -= sizes.get(fullest.idle[0], 0)
            fullest.retire_idle(1)
        if used > _SHORT * limit and not self._displace() and used > limit:
            fault = f"was the largest when solvers used over {limit // MIB:,} MiB of memory in all"
            max(sizes, key=sizes.__getitem__).kill("memory", fault)
        room_seconds = (_SHORT * limit - used) / (_FILL_RATE * self._machine.slots)
        seconds = max(min(room_seconds, 2.0), 0.05, 0.002 * len(sizes))
        self._timer = asyncio.get_running_loop().call_later(seconds, self.check_memory)

    def _serves(self, pool: Pool) -> bool:
        return pool in (self.solving.get(pool.problem), self.describing.get(pool.problem))

    def _pool(self, name: str, role: Role, size: int, spares: int | None) -> Pool:
        metrics.declare(name)
        threads = self._settings.threads_per_slot if role == "solve" else 1
        command, cap = self._settings.problems[name], self._machine.memory_per_slot
        return Pool(
            name, functools.partial(SolverProcess, command, role, cap, threads), size, spares
        )


async def _warm(pools: Iterable[Pool]) -> None:
    try:
        async with asyncio.TaskGroup() as group:
            for pool in pools:
                group.create_task(pool.warm())
    except ExceptionGroup as errors:
        first: BaseException = errors
        while isinstance(first, ExceptionGroup):
            first = first.exceptions[0]
        raise first from None

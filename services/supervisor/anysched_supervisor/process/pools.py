"""Every problem's processes, kept together within the supervisor's memory."""

import asyncio
import functools
import itertools
from collections.abc import Callable, Iterator

from anysched.internal.limits import MIB
from anysched_common.model.slots import Solver
from anysched_common.runtime.clock import Alarm
from anysched_supervisor import metrics
from anysched_supervisor.process import host
from anysched_supervisor.process.pool import Pool, together
from anysched_supervisor.process.solver import Role, SolverProcess
from anysched_supervisor.settings import Machine, Settings

_MOST_SPARES = 4
_ROOMY, _SHORT = 0.7, 0.85
"""Shares of the limit: spares start only within the first, and above the second memory is freed."""
_FILL_RATE = 1024 * MIB
"""Bytes a second that a slot or a describer can fill, which says how soon to look again."""
_UNTRIED_BYTES = 256 * MIB
"""A guess at what a solver needs to start, before one has."""


class Pools:
    def __init__(
        self, settings: Settings, machine: Machine, displace: Callable[[], Iterator[SolverProcess]]
    ) -> None:
        """`displace` ends the attempts that have no slot one by one, and gives their processes."""
        self._settings, self._machine, self._displace = settings, machine, displace
        self.solving: dict[str, Pool] = {}
        self.describing: dict[str, Pool] = {}
        self._all: list[Pool] = []
        self._room = 0.0
        self._alarm = Alarm(self._check_memory)

    async def load(self, offer: Callable[[str, Solver], None]) -> None:
        """Offer each problem once it is ready. A later load replaces all of them, or none."""
        slots, names = self._machine.slots, self._settings.problems
        spares = min(slots, _MOST_SPARES) if self._settings.paused_per_slot else 0
        solving = {name: self._pool(name, "solve", slots, spares) for name in names}
        describing = {name: self._pool(name, "describe", 1, None) for name in names}
        old, new = _pools(self.solving, self.describing), _pools(solving, describing)
        self._all = [*(pool for pool in self._all if pool.processes or pool in old), *new]
        self._check_memory()
        turns = asyncio.Semaphore(max(int(self._room / _UNTRIED_BYTES), 1))

        async def warm(name: str) -> None:
            await together([solving[name].warm(turns), describing[name].warm(turns)])
            if not old:
                offer(name, solving[name].solver)

        if not old:
            self.solving, self.describing = solving, describing
            await together(map(warm, names))
            return
        try:
            await together(map(warm, names))
        except BaseException:
            await asyncio.gather(*(pool.close() for pool in new))
            raise
        self.solving, self.describing = solving, describing
        for name in names:
            offer(name, solving[name].solver)
        for pool, successor in zip(old, new, strict=True):
            pool.hand_over(successor)

    async def close(self) -> None:
        self._alarm.cancel()
        await asyncio.gather(*(pool.close() for pool in self._all))

    def _check_memory(self) -> None:
        cap = self._machine.memory_per_slot
        sizes = {each: size for pool in self._all for each, size in pool.sizes(cap).items()}
        for process in [each for pool in self._all for each in pool.lent]:
            if sizes.get(process, 0) > cap:
                del sizes[process]
                process.kill("memory", f"used more than its {cap // MIB:,} MiB of memory")
        used, limit = sum(sizes.values()), max(self._machine.memory_limit - host.own_excess(), 0)
        limit = min(limit, self._settings.memory_limit or limit)
        each_room = (_SHORT * limit - used) / (self._machine.slots + 1)
        room = min(each_room, (cap - max(sizes.values(), default=0)) / 2)
        self._alarm.ring_in(max(min(room / _FILL_RATE, 2.0), 0.02, 0.002 * len(sizes)))
        metrics.MEMORY.set(used)
        self._room = _ROOMY * limit - used - sum(pool.starting_bytes for pool in self._all)
        if used > _SHORT * limit:
            self._free(sizes, limit)
        for pool in self._all:
            pool.top_up()

    def _free(self, sizes: dict[SolverProcess, int], limit: int) -> None:
        """The cheapest go first: idle processes, then paused ones, then the largest that run."""
        largest_first = sorted(sizes, key=sizes.__getitem__, reverse=True)
        idle = (each for each in largest_first if any(pool.retire(each) for pool in self._all))
        expected = sum(sizes.values())
        leaving = []
        for process in itertools.chain(idle, self._displace()):
            leaving.append(process)
            if (expected := expected - sizes.get(process, 0)) <= _SHORT * limit:
                break
        # A displaced solver may hand over its best solution, unless there is no time for that.
        for process in (*leaving, *largest_first):
            if sum(size for each, size in sizes.items() if each.alive) <= limit:
                break
            process.kill("memory", f"had to go when all solvers used over {limit // MIB:,} MiB")

    def _take_room(self, size: int) -> bool:
        if fits := size <= self._room:
            self._room -= size
        return fits

    def _pool(self, name: str, role: Role, size: int, spares: int | None) -> Pool:
        metrics.declare(name)
        threads = self._settings.threads_per_slot if role == "solve" else 1
        start = functools.partial(SolverProcess, self._settings.problems[name], role, threads)
        return Pool(name, start, self._take_room, size, spares)


def _pools(solving: dict[str, Pool], describing: dict[str, Pool]) -> list[Pool]:
    return [*solving.values(), *describing.values()]

"""Which days one employee can work: exact over days off, run lengths, weekends and the total.

A pattern alternates runs of work and of rest. Going backwards from the last day, each state keeps
the set of (weekends allowed, days worked) that the remaining days can achieve, as the bits of one
integer. A forward walk that stays inside these sets never has to backtrack.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate
from math import inf

from anysched_solvers.rostering.instance import SATURDAY, Employee, weekends_in

# A state is a day and what comes next: a run of work, a whole rest, or either after enough rest.
_WORK, _REST, _FREE = range(3)


class Patterns:
    def __init__(
        self, employee: Employee, days: int, checkpoint: Callable[[], None] = lambda: None
    ) -> None:
        self._employee, self._days, self._checkpoint = employee, days, checkpoint
        self._stride = days + 1
        self._limited = employee.max_weekends < weekends_in(days)
        self._weekends = employee.max_weekends if self._limited else 0
        finished = sum(1 << allowed * self._stride for allowed in range(self._weekends + 1))
        everything = (1 << (self._weekends + 1) * self._stride) - 1
        self._reach = [0] * (3 * days) + [finished] * 3
        for day in reversed(range(days)):
            checkpoint()
            for kind in (_WORK, _REST, _FREE):
                state, reach = 3 * day + kind, 0
                for after, worked, weekends in self._next(day, kind):
                    reach |= self._reach[after] << weekends * self._stride + worked
                self._reach[state] = reach & everything

    def _next(self, day: int, kind: int) -> Iterator[tuple[int, int, int]]:
        """The steps from a state: the next state, and the days and weekends worked on the way."""
        employee, days = self._employee, self._days
        if kind == _FREE:
            yield 3 * (day + 1) + _FREE, 0, 0
            yield 3 * day + _WORK, 0, 0
        elif kind == _REST:
            yield 3 * min(day + max(employee.min_rest, 1), days) + _FREE, 0, 0
        else:
            weekends = 0
            for last in range(day, min(day + employee.max_run, days)):
                if last in employee.days_off:
                    break
                if self._limited and (last % 7 == SATURDAY or (last % 7 == 6 and last == day)):
                    weekends += 1
                worked = last + 1 - day
                if worked >= employee.min_run or day == 0 or last == days - 1:
                    yield 3 * (last + 1) + _REST, worked, weekends

    def totals(self) -> list[int]:
        """Every number of working days that some pattern has, in ascending order."""
        bits = self._reach[_FREE] >> self._weekends * self._stride
        return [total for total in range(self._stride) if bits >> total & 1]

    def choose(
        self,
        totals: Sequence[int],
        costs: Sequence[float],
        pace: Callable[[int, int], float] = lambda day, worked: 0.0,
    ) -> list[range]:
        """The working runs of a cheap pattern whose total is among `totals`, which must exist.

        `costs` says what working on each day costs. The pattern is the cheapest of all if that
        one has a wanted total and few enough weekends. `pace` charges for reaching a day with a
        number of days worked, which keeps the walk from using up the total early.
        """
        before = [0.0, *accumulate(costs)]
        to_go = [inf] * (3 * self._days) + [0.0] * 3

        def cost(day: int, after: int, worked: int) -> float:
            return before[day + worked] - before[day] + to_go[after]

        for day in reversed(range(self._days)):
            self._checkpoint()
            for kind in (_WORK, _REST, _FREE):
                to_go[3 * day + kind] = min(
                    [cost(day, after, worked) for after, worked, _ in self._next(day, kind)],
                    default=inf,
                )
        runs, so_far = [], 0
        state, allowed, wanted = _FREE, self._weekends, sum(1 << total for total in set(totals))
        while (day := state // 3) < self._days:
            self._checkpoint()
            _, state, worked, weekends = min(
                (
                    cost(day, after, worked) + pace(after // 3, so_far + worked),
                    after,
                    worked,
                    weekends,
                )
                for after, worked, weekends in self._next(day, state % 3)
                if weekends <= allowed
                and self._reach[after] >> (allowed - weekends) * self._stride & wanted >> worked
            )
            allowed, wanted, so_far = allowed - weekends, wanted >> worked, so_far + worked
            if worked:
                runs.append(range(day, day + worked))
        return runs

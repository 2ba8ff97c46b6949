"""What the core's drivers may read. Nothing that they get here changes, or can change the core."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from anysched_common.model.budget import AttemptId, Budget, Incumbent
from anysched_common.model.estimate import GAP_GRID, Floats, quality_of
from anysched_common.model.slots import Order
from anysched_scheduler.core.events import TaskSpec
from anysched_scheduler.core.state import State
from anysched_scheduler.core.tasks import Phase, Turn

__all__ = ["Desired", "Phase", "SupervisorView", "TaskView", "TenantView", "Turn", "View"]

_GATHER_SHARE, _LEAST_GATHER_MS = 0.1, 4.0


class TaskView(NamedTuple):
    spec: TaskSpec
    phase: Phase
    stop_requested: bool
    attempt_count: int
    pause_count: int
    turns: tuple[Turn, ...]
    best: Incumbent | None
    bound: float | None
    running_ms: float
    """Over all attempts. The other fields are about the latest."""
    paused: bool = False
    attempt: AttemptId | None = None
    supervisor: str = ""
    speed: float = 1.0
    reachable: bool = False
    one_shot: bool = False
    start_ms: float | None = None
    work_ms: float = 0.0
    budget: Budget | None = None

    @property
    def solved(self) -> bool:
        return self.best is not None and self.best.feasible

    @property
    def under_way(self) -> bool:
        """Whether a client sees it as running."""
        awaited = self.phase is Phase.HELD and self.attempt is None
        return awaited or (self.phase is not Phase.QUEUED and self.start_ms is not None)


class Desired(NamedTuple):
    """The state that is wanted of a supervisor."""

    order: Order
    budgets: dict[AttemptId, Budget]
    """For the attempts in the order. Any other that it has is unwanted."""
    unwanted: list[AttemptId]
    resume: dict[AttemptId, Incumbent]


class SupervisorView(NamedTuple):
    """SupervisorStatus in scheduler.proto."""

    name: str
    slot_count: int
    busy_slot_count: int
    paused_count: int
    speed: float
    problems: list[str]
    connected: bool
    draining: bool


class TenantView(NamedTuple):
    name: str
    share: float
    busy_slot_count: int
    slot_ms: float


class View:
    def __init__(self, state: State) -> None:
        self._state = state
        self.settings = state.settings

    @property
    def quality_available(self) -> bool:
        return self._state.quality_available

    @property
    def gather_ms(self) -> float:
        """How long work may wait to be done together with more. Only a busy fleet has any."""
        state = self._state
        if not (state.counts[Phase.QUEUED] or state.fleet_pace_ms):
            return 0.0
        return max(_GATHER_SHARE * state.plan_interval_ms, _LEAST_GATHER_MS)

    @property
    def runnable(self) -> frozenset[str]:
        """The problems that some supervisor accepts."""
        return self._state.fleet.resources().runnable

    def count(self, phase: Phase) -> int:
        return self._state.counts[phase]

    def phase(self, task_id: str) -> Phase:
        task = self._state.tasks.get(task_id)
        return Phase.FINAL if task is None else task.phase

    def wants(self, supervisor_id: str, attempt: AttemptId) -> bool:
        supervisor = self._state.fleet.supervisors.get(supervisor_id)
        found = supervisor.attempts.get(attempt) if supervisor else None
        return found is not None and found.wanted

    def key(self, task_id: str) -> int:
        """What schedules call the task."""
        return int(self._state.table.keys[self._state.tasks[task_id].row])

    def task(self, task_id: str, now_ms: float) -> TaskView:
        task = self._state.tasks[task_id]
        attempt = task.attempt
        run_ms = attempt.run_ms(now_ms) if attempt else 0.0
        own = (
            task.spec,
            task.phase,
            task.stop_requested,
            task.attempt_count,
            task.pause_count,
            task.turns,
            task.best,
            task.bound,
            task.earlier_run_ms + run_ms,
        )
        if attempt is None:
            return TaskView(*own)
        supervisor = attempt.supervisor
        return TaskView(
            *own,
            task.phase is Phase.HELD and attempt.start_ms is not None and not attempt.ended,
            attempt.id,
            supervisor.name,
            supervisor.speed,
            supervisor.connected,
            attempt.solver.one_shot,
            attempt.start_ms,
            attempt.work_ms(now_ms),
            attempt.budget,
        )

    def work_ms(self, task_id: str, now_ms: float) -> float:
        """In its latest attempt."""
        attempt = self._state.tasks[task_id].attempt
        return attempt.work_ms(now_ms) if attempt else 0.0

    def full_work_ms(self, task_id: str) -> float:
        """The estimated normalized processing time at quality 1."""
        return float(self._state.table.estimate_ms[self._state.tasks[task_id].row, -1])

    def estimated_quality(self, task_id: str, work_ms: float) -> float | None:
        """After this much work in its latest attempt."""
        task, table = self._state.tasks[task_id], self._state.table
        if not task.estimated:
            return None
        work_ms += table.kept_work_ms.item(task.row)
        return quality_of(table.estimate_ms[task.row].tolist(), work_ms)

    def expected_gaps(self, task_id: str) -> tuple[Floats, Floats] | None:
        """Normalized times, and the gap that is expected at each."""
        task, table = self._state.tasks[task_id], self._state.table
        if not task.estimated:
            return None
        return GAP_GRID * table.worst_case_ms[task.row], table.gaps[task.row].astype(np.float64)

    def desired(self, supervisor_id: str) -> Desired:
        state = self._state
        supervisor = state.fleet.supervisors.get(supervisor_id)
        if supervisor is None:
            return Desired(Order(), {}, [], {})
        attempts = supervisor.attempts.values()
        wanted = [each for each in attempts if each.wanted]
        following = sorted(
            supervisor.waiting, key=lambda each: state.place_in_line(state.tasks[each.task_id])
        )
        return Desired(
            Order(tuple(each.id for each in attempts if each.slot is not None), tuple(following)),
            {each.id: each.budget for each in wanted if each.budget},
            [each.id for each in attempts if not each.wanted],
            {each.id: each.resume for each in wanted if each.resume},
        )

    def supervisors(self) -> list[SupervisorView]:
        return [
            SupervisorView(
                each.name,
                each.slot_count,
                each.slot_count - len(each.free_slots),
                sum(attempt.start_ms is not None for attempt in each.waiting.values()),
                each.speed,
                sorted(each.solvers),
                each.connected,
                each.draining,
            )
            for each in self._state.fleet.supervisors.values()
        ]

    def not_begun_count(self) -> int:
        """The tasks that clients see as queued."""
        held = (each.waiting.values() for each in self._state.fleet.supervisors.values())
        handed_over = sum(attempt.start_ms is None for own in held for attempt in own)
        return self.count(Phase.QUEUED) + handed_over

    def overdue_count(self, now_ms: float) -> int:
        table = self._state.table
        overdue = table.arrival_ms + table.response_ms < now_ms
        return int(np.count_nonzero(overdue & (table.keys > 0)))

    def not_queued(self) -> list[str]:
        table = self._state.table
        rows = np.flatnonzero((table.keys > 0) & ~table.queued)
        return [table.task_at(row).spec.id for row in rows.tolist()]

    def tenants(self, now_ms: float) -> list[TenantView]:
        return [
            TenantView(name, t.share, t.busy, t.slot_ms + t.busy * (now_ms - t.since_ms))
            for name, t in self._state.tenants.items()
        ]

    def demand_slots(self, now_ms: float) -> dict[str, float]:
        """By problem. Without a supervisor no task is described, yet one must be started."""
        state, fleet = self._state, self._state.fleet.resources()
        pending = Counter(state.table.problems[state.table.keys > 0].tolist())
        demand = {}
        for problem, number in state.fleet.problems.items():
            speeds = fleet.speeds[fleet.can_run[number]]
            slots = state.demand[problem].slots(now_ms, speeds.mean() if len(speeds) else 1.0)
            demand[problem] = max(slots, float(pending[number] > 0))
        return demand

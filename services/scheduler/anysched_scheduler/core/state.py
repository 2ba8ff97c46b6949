"""Everything that the core knows, and the few moves that keep its parts in agreement."""

import heapq
import math
from collections import Counter, defaultdict

from anysched_common.model.budget import AttemptId
from anysched_common.model.controls import Policy
from anysched_scheduler.core.demand import Demand
from anysched_scheduler.core.endings import Ending
from anysched_scheduler.core.events import TaskSpec
from anysched_scheduler.core.fleet import Attempt, Fleet, Supervisor
from anysched_scheduler.core.instructions import Change, FinishTask, Instruction, TaskChanged
from anysched_scheduler.core.margins import Margins
from anysched_scheduler.core.queues import Queues
from anysched_scheduler.core.settings import CoreSettings
from anysched_scheduler.core.table import TaskTable
from anysched_scheduler.core.tasks import MOVES, PendingTask, Phase, Turn
from anysched_scheduler.core.tenants import Tenant

_KEPT_TURNS = 32
_BRIEF = 25
"""In short runs. After a longer one, a slot's wait for its next task hardly counts."""
_PLAN_INTERVAL_SHARE, _LONGEST_PLAN_INTERVAL_MS = 0.0025, 250.0
_FEW_RUNNING, _PACE_EACH_MS, _SLOWEST_PACE_MS = 100, 0.5, 400.0


class State:
    def __init__(self, settings: CoreSettings) -> None:
        self.settings = settings
        self.traits = settings.control.traits
        self.now_ms = 0.0
        self.tasks: dict[str, PendingTask] = {}
        self.table = TaskTable()
        self.queues = Queues(self.table)
        self.counts: Counter[Phase] = Counter()
        self.fleet = Fleet()
        self.tenants: dict[str, Tenant] = defaultdict(lambda: Tenant(len(self.tenants)))
        self.demand: dict[str, Demand] = defaultdict(Demand)
        self.margins = Margins(settings.min_margin_ms)
        self.last_calls: list[tuple[float, str]] = []
        """A heap of the moments at which tasks must be answered to be on time."""
        self.foreseen: list[tuple[float, str]] = []
        """A heap of the moments just before brief runs end."""
        self.awaited_until_ms = math.inf
        """When the tasks that ran under an earlier scheduler stop waiting for their supervisors."""
        self.shortest_response_ms = math.inf
        """Among the tasks of the latest schedule, and those that have arrived since."""
        self.quality_available = True
        self.stale = False
        """Something has happened that the latest schedule does not show."""
        self.planned_ms = -math.inf
        """The time of the schedule that the latest plan answers."""
        self.replan_ms = math.inf
        self.instructions: list[Instruction] = []
        self.untold: dict[str, None] = {}
        """The supervisors of which another state is wanted since the last instructions."""

    @property
    def stops_at_due(self) -> bool:
        return self.traits.policy is Policy.EARLIEST_DUE or not self.quality_available

    @property
    def fleet_pace_ms(self) -> float:
        """The least time between a large fleet's plans: each costs much, and changes little."""
        many = max(self.counts[Phase.RUNNING] - _FEW_RUNNING, 0)
        return min(many * _PACE_EACH_MS, _SLOWEST_PACE_MS)

    @property
    def plan_interval_ms(self) -> float:
        """Plans any closer together would take more from the solvers than they give to a task."""
        interval_ms = _PLAN_INTERVAL_SHARE * self.shortest_response_ms
        return max(min(interval_ms, _LONGEST_PLAN_INTERVAL_MS), self.fleet_pace_ms)

    def placed(self) -> list[tuple[PendingTask, Attempt]]:
        """The tasks that supervisors hold or run."""
        return [
            (self.tasks[attempt.id.task_id], attempt)
            for supervisor in self.fleet.supervisors.values()
            for attempt in supervisor.attempts.values()
            if attempt.wanted
        ]

    def add(self, spec: TaskSpec) -> PendingTask:
        rank = spec.arrival_ms if self.traits.policy is Policy.FIRST_COME else spec.due_ms
        problem, tenant = self.fleet.problem_number(spec.problem), self.tenants[spec.tenant]
        task = self.tasks[spec.id] = self.table.add(spec, problem, tenant.number, rank)
        self.counts[task.phase] += 1
        self.queues.push(task)
        return task

    def move(self, task: PendingTask, phase: Phase) -> None:
        """The one place where a task's phase changes."""
        assert phase in MOVES[task.phase], f"{task.phase.name} to {phase.name}"
        if task.phase is Phase.QUEUED:
            self.queues.discard(task)
        elif task.phase is Phase.RUNNING:
            self.tenants[task.spec.tenant].advance(self.now_ms, -1)
            task.turns = (*task.turns[:-1], task.turns[-1]._replace(end_ms=self.now_ms))
        self.counts[task.phase] -= 1
        task.phase = phase
        if phase is Phase.FINAL:
            self.table.remove(task)
            del self.tasks[task.spec.id]
            return
        self.counts[phase] += 1
        self.stale = True
        if phase is Phase.QUEUED:
            self.queues.push(task)
        elif phase is Phase.RUNNING:
            self.tenants[task.spec.tenant].advance(self.now_ms, 1)

    def hold(self, task: PendingTask, supervisor: Supervisor, number: int = 0) -> Attempt:
        """Give the task to a supervisor as a new attempt, or as one that it already has."""
        if task.phase is Phase.QUEUED:
            self.move(task, Phase.HELD)
        task.attempt_number = number or task.attempt_number + 1
        name, solver = AttemptId(task.spec.id, task.attempt_number), supervisor.solvers
        if task.attempt is not None and task.attempt.id != name:
            task.earlier_run_ms += task.attempt.ran_ms
        attempt = Attempt(name, supervisor, solver[task.spec.problem], self.now_ms, task.best)
        task.attempt = supervisor.attempts[name] = supervisor.waiting[name] = attempt
        self.untold[supervisor.id] = None
        return attempt

    def begin(self, task: PendingTask, attempt: Attempt) -> None:
        attempt.start_ms = self.now_ms
        task.attempt_count += 1
        self.changed(task, "started")

    def run(self, task: PendingTask, attempt: Attempt, slot: int | None = None) -> None:
        supervisor = attempt.supervisor
        slot = supervisor.free_slots[-1] if slot is None else slot
        self.move(task, Phase.RUNNING)
        del supervisor.waiting[attempt.id]
        self.fleet.occupy(attempt, slot, self.now_ms)
        task.turns = (*task.turns[1 - _KEPT_TURNS :], Turn(supervisor.name, slot, self.now_ms))
        attempt.timed &= attempt.given_ms == self.now_ms
        self.untold[supervisor.id] = None
        self.foresee_end(attempt)
        if attempt.start_ms is None:
            self.begin(task, attempt)
        else:
            self.changed(task, "resumed")

    def foresee_end(self, attempt: Attempt) -> None:
        short_ms, budget = self.settings.short_run_ms, attempt.budget
        if budget and attempt.slot is not None and budget.time_ms < _BRIEF * short_ms:
            soon_ms = self.now_ms + attempt.left_ms(self.now_ms) - short_ms
            heapq.heappush(self.foreseen, (soon_ms, attempt.id.task_id))

    def pause(self, task: PendingTask, attempt: Attempt) -> None:
        self.move(task, Phase.HELD)
        self.fleet.vacate(attempt, self.now_ms)
        self.untold[attempt.supervisor.id] = None
        if not attempt.ended:
            attempt.supervisor.waiting[attempt.id], attempt.timed = attempt, False
            task.pause_count += 1
            self.changed(task, "paused")

    def place_in_line(self, task: PendingTask) -> tuple[float, ...]:
        """Tasks that were handed over early come first, as they came.

        Their supervisor may have started one of them before it heard of the next.
        """
        if task.placed is not None and task.placed.start_ms is None:
            return ()
        return self.table.turn.item(task.row), self.table.keys.item(task.row)

    def requeue(self, task: PendingTask) -> None:
        self._give_up(task)
        self.move(task, Phase.QUEUED)

    def finish(self, task: PendingTask, ending: Ending) -> None:
        self._give_up(task)
        self.move(task, Phase.ENDING)
        self.instructions.append(FinishTask(task.spec.id, ending))

    def forget(self, attempt: Attempt) -> None:
        """Its supervisor no longer has it. The caller moves its task, if it was wanted."""
        self.fleet.vacate(attempt, self.now_ms)
        attempt.wanted, self.stale = False, True
        del attempt.supervisor.attempts[attempt.id]
        attempt.supervisor.waiting.pop(attempt.id, None)

    def changed(self, task: PendingTask, cause: Change) -> None:
        self.instructions.append(TaskChanged(task.spec.id, cause))

    def done_work_ms(self, task: PendingTask) -> float:
        own_ms = task.placed.work_ms(self.now_ms) if task.placed else 0.0
        return self.table.kept_work_ms.item(task.row) + own_ms

    def last_call_ms(self, task: PendingTask) -> float:
        return task.spec.due_ms - self.settings.min_margin_ms / 2

    def add_last_call(self, task: PendingTask) -> None:
        if len(self.last_calls) > 2 * len(self.tasks) + 64:
            self.last_calls = sorted(call for call in self.last_calls if call[1] in self.tasks)
        # A stall at the last moment would make the answer late.
        ahead_ms = self.margins.of_last_call(task.spec.response_ms) if task.solved else 0.0
        heapq.heappush(self.last_calls, (self.last_call_ms(task) - ahead_ms, task.spec.id))

    def renew_last_calls(self) -> None:
        ids, self.last_calls = {task_id for _, task_id in self.last_calls}, []
        for task_id in ids & self.tasks.keys():
            self.add_last_call(self.tasks[task_id])

    def _give_up(self, task: PendingTask) -> None:
        """The attempt keeps any slot until its result comes."""
        if attempt := task.placed:
            attempt.wanted = False
            attempt.supervisor.waiting.pop(attempt.id, None)
            self.untold[attempt.supervisor.id] = None

"""The scheduler's pure state machine: an event and the time go in, instructions come out."""

import math
from collections.abc import Callable
from typing import Any

from anysched_common.model.controls import Policy
from anysched_common.model.estimate import work_at
from anysched_common.model.schedule import Schedule
from anysched_scheduler.core import attempts, endings, events
from anysched_scheduler.core.budgets.rules import is_exploring, review_budgets, update_budget
from anysched_scheduler.core.instructions import Instruction, RequestPlan
from anysched_scheduler.core.placement import policy, reservations
from anysched_scheduler.core.placement.schedules import make_schedule
from anysched_scheduler.core.settings import CoreSettings
from anysched_scheduler.core.state import State
from anysched_scheduler.core.table import Rows
from anysched_scheduler.core.tasks import PendingTask

_PLAN_INTERVAL_SHARE = 0.0025
_LONGEST_PLAN_INTERVAL_MS = 50.0


class Core:
    """The gRPC shell and the simulator both drive this. Neither changes `state` itself."""

    def __init__(self, settings: CoreSettings) -> None:
        self.state = State(settings)
        self._schedule_count = 0
        self._in_flight: tuple[Schedule, Rows] | None = None
        self._exploring = False
        self._ticked_ms = math.inf
        self._reviewed_ms = self._review_ms = -math.inf
        self._handlers: dict[type, Callable[[State, Any, float], None]] = {
            events.TaskArrived: _arrive,
            events.TaskEstimated: _estimate,
            events.InstanceRefused: _refuse,
            events.CancelRequested: _cancel,
            events.StopRequested: _stop,
            events.SupervisorAttached: attempts.attach,
            events.SupervisorHeard: attempts.hear,
            events.SupervisorDetached: attempts.detach,
            events.IncumbentReported: attempts.report,
            events.AttemptEnded: attempts.end,
            events.AttemptUnstarted: attempts.unstart,
            events.PlanReceived: self._apply_plan,
            events.QualityAvailable: self._set_quality_available,
            events.Tick: self._tick,
            events.Reschedule: self._reschedule,
        }

    def handle(self, event: events.Event, now_ms: float) -> list[Instruction]:
        state = self.state
        self._handlers[type(event)](state, event, now_ms)
        instructions, state.instructions = state.instructions, []
        return instructions

    @property
    def wants_plan(self) -> bool:
        """Whether Reschedule would make a schedule."""
        state = self.state
        possible = state.quality_available and state.estimated_count > 0
        return possible and state.stale and self._in_flight is None

    @property
    def plan_interval_ms(self) -> float:
        """Plans any closer together would take more from the solvers than they give to a task."""
        interval_ms = _PLAN_INTERVAL_SHARE * self.state.shortest_response_ms
        return min(interval_ms, _LONGEST_PLAN_INTERVAL_MS)

    @property
    def may_dispatch(self) -> bool:
        """Whether Reschedule could start or reserve a task."""
        return self.state.may_dispatch

    @property
    def next_tick_ms(self) -> float:
        """When the core wants its next Tick, once it has had a first."""
        state = self.state
        return min(
            self._ticked_ms + state.settings.lease_ms / 20,
            self._review_ms if state.deferred else math.inf,
            state.last_calls[0][0] if state.last_calls else math.inf,
            state.outlook.next_ms if state.queues else math.inf,
        )

    def _reschedule(self, state: State, event: events.Reschedule, now_ms: float) -> None:
        lineup = policy.dispatch(state, now_ms, event.plan and self.wants_plan)
        if self._exploring != is_exploring(state):
            self._exploring = not self._exploring
            _update_budgets(state, now_ms)
        if lineup is None:
            return
        state.stale = False
        if len(lineup.rows):
            self._schedule_count += 1
            schedule = make_schedule(state, lineup, self._schedule_count, now_ms)
            self._in_flight = schedule, lineup.rows
            state.shortest_response_ms = schedule.response_ms.min().item()
            state.instructions.append(RequestPlan(schedule))

    def _apply_plan(self, state: State, event: events.PlanReceived, now_ms: float) -> None:
        if self._in_flight is None or self._in_flight[0].number != event.plan.number:
            return
        (schedule, rows), self._in_flight = self._in_flight, None
        table, plan = state.table, event.plan
        # A row whose task has ended since may belong to another task by now.
        pending = table.keys[rows] == schedule.keys
        rows = rows[pending]
        table.planned_quality[rows] = plan.qualities[pending]
        table.planned_work_ms[rows] = plan.work_ms[pending]
        review_budgets(state, state.running.values(), now_ms)

    def _set_quality_available(
        self, state: State, event: events.QualityAvailable, now_ms: float
    ) -> None:
        if event.available == state.quality_available:
            return
        state.quality_available, state.stale = event.available, True
        self._in_flight = None
        state.table.planned_work_ms[:] = math.nan
        if not event.available:
            _update_budgets(state, now_ms)

    def _tick(self, state: State, event: events.Tick, now_ms: float) -> None:
        lease_ms = state.settings.lease_ms
        if abs(now_ms - self._ticked_ms) > lease_ms / 2:
            # The scheduler was starting or stood still, so the silence is no supervisor's fault.
            for supervisor in state.fleet.supervisors.values():
                supervisor.heard_ms = max(supervisor.heard_ms, now_ms)
            state.awaited = dict.fromkeys(state.awaited, now_ms + lease_ms)
        self._ticked_ms = now_ms
        attempts.expire_leases(state, now_ms)
        attempts.answer_when_due(state, now_ms)
        state.outlook.advance(now_ms)
        # Last calls can make ticks far more frequent than this needs.
        if now_ms >= self._review_ms:
            reservations.take_back_from_the_silent(state, self._reviewed_ms)
            self._reviewed_ms = now_ms
            self._review_ms = now_ms + min(state.settings.notice_ms / 3, lease_ms / 20)
            review_budgets(state, [state.tasks[each] for each in sorted(state.deferred)], now_ms)


def _update_budgets(state: State, now_ms: float) -> None:
    for task in state.running.values():
        update_budget(state, task, now_ms)


def _arrive(state: State, event: events.TaskArrived, now_ms: float) -> None:
    spec = event.spec
    if spec.id in state.tasks:
        return
    rank = spec.arrival_ms if state.traits.policy is Policy.FIRST_COME else spec.due_ms
    task = state.table.add(spec, state.fleet.problem_number(spec.problem), rank)
    task.attempt_count = event.attempt_count
    # Why earlier attempts ended is not stored, so they count as failures, but never as the last.
    ended = max(event.attempt_count - event.was_running, 0)
    task.failure_count = min(ended, state.settings.max_attempts - 1)
    state.tasks[spec.id] = task
    if event.was_running:
        state.awaited[spec.id] = now_ms + state.settings.lease_ms
    else:
        state.queues.push(task)


def _estimate(state: State, event: events.TaskEstimated, now_ms: float) -> None:
    if (task := state.tasks.get(event.task_id)) is None:
        return
    table, row = state.table, task.row
    times_ms = event.estimate.times_ms.clip(max=event.worst_case_ms)
    state.estimated_count += task.worst_case_ms is None
    state.shortest_response_ms = min(state.shortest_response_ms, task.spec.response_ms)
    task.worst_case_ms, task.patience_ms = event.worst_case_ms, event.patience_ms
    task.full_work_ms = times_ms.item(-1)
    if task.spec.min_quality:
        task.floor_work_ms = work_at(times_ms[None], task.spec.min_quality).item()
    table.estimated[row], table.worst_case_ms[row] = True, event.worst_case_ms
    table.estimate_ms[row], table.gaps[row] = times_ms, event.estimate.gaps
    least_ms = min(event.estimate.first_solution_ms, event.worst_case_ms)
    table.least_work_ms[row] = least_ms
    _bound_work(state, task)
    update_budget(state, task, now_ms)


def _bound_work(state: State, task: PendingTask) -> None:
    """Show quality control the time that is not its to give or take."""
    table, row = state.table, task.row
    least_ms = table.least_work_ms.item(row)
    if task.stop_requested:
        most_ms = least_ms
    else:
        least_ms = max(least_ms, task.floor_work_ms)
        most_ms = task.full_work_ms if task.spec.stop_when_negligible else task.worst_case_ms or 0.0
    table.least_work_ms[row], table.most_work_ms[row] = least_ms, max(most_ms, least_ms)
    state.stale = True


def _refuse(state: State, event: events.InstanceRefused, now_ms: float) -> None:
    task = state.tasks.get(event.task_id)
    # A solver that has the instance refuses it too, without losing its warm process.
    if task is not None and task.attempt is None and task.best is None:
        state.finish(task, endings.invalid(event.message))


def _cancel(state: State, event: events.CancelRequested, now_ms: float) -> None:
    if task := state.tasks.get(event.task_id):
        state.finish(task, endings.CANCELLED)


def _stop(state: State, event: events.StopRequested, now_ms: float) -> None:
    if (task := state.tasks.get(event.task_id)) is None:
        return
    reachable = task.attempt is not None and task.attempt.supervisor.connected
    if task.best is not None and not reachable:
        state.finish(task, endings.STOPPED_BY_CLIENT)
        return
    # It only needs a first solution now, so it goes ahead of the queue.
    task.stop_requested = True
    state.table.rank[task.row] = -math.inf
    if task in state.queues:
        state.queues.push(task)
    if task.worst_case_ms is not None:
        _bound_work(state, task)
    update_budget(state, task, now_ms)

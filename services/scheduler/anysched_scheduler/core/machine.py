"""The scheduler's pure state machine: an event and the time go in, instructions come out."""

import math
from collections.abc import Callable
from typing import Any

from anysched_common.model.controls import Policy
from anysched_common.model.schedule import Schedule
from anysched_scheduler.core import attempts, events, requests, supervisors
from anysched_scheduler.core.budgets.rules import is_exploring
from anysched_scheduler.core.budgets.updates import review_budgets, update_budgets
from anysched_scheduler.core.instructions import Instruction, RequestPlan, TellSupervisor
from anysched_scheduler.core.placement import dispatch, edd_mct, handover
from anysched_scheduler.core.placement.schedules import make_schedule
from anysched_scheduler.core.settings import CoreSettings
from anysched_scheduler.core.state import State
from anysched_scheduler.core.table import Rows
from anysched_scheduler.core.tasks import Phase
from anysched_scheduler.core.view import View


def warm_up(settings: CoreSettings) -> None:
    """Compile what the policy needs now, not inside the first burst."""
    if settings.control.traits.policy is Policy.EDD_MCT:
        edd_mct.warm_up()


class Core:
    """The gRPC shell and the simulator both drive this, and read it through `view`."""

    def __init__(self, settings: CoreSettings) -> None:
        self._state = State(settings)
        self.view = View(self._state)
        self._schedule_count = 0
        self._in_flight: tuple[Schedule, Rows] | None = None
        self._exploring = False
        self._ticked_ms = math.inf
        self._handlers: dict[type, Callable[[State, Any], None]] = {
            events.TaskArrived: requests.arrive,
            events.TaskEstimated: requests.estimate,
            events.InstanceRefused: requests.refuse,
            events.CancelRequested: requests.cancel,
            events.StopRequested: requests.stop,
            events.ResultStored: requests.note_stored,
            events.ShareSet: requests.set_share,
            events.SupervisorAttached: supervisors.attach,
            events.SupervisorHeard: supervisors.hear,
            events.SupervisorDetached: supervisors.detach,
            events.AttemptReported: attempts.report,
            events.IncumbentReported: attempts.report_incumbent,
            events.BoundReported: attempts.report_bound,
            events.AttemptEnded: attempts.end,
            events.PlanReceived: self._apply_plan,
            events.QualityAvailable: self._set_quality_available,
            events.StallsExpected: self._expect_stalls,
            events.Tick: self._tick,
            events.Reschedule: self._reschedule,
        }

    def handle(self, event: events.Event, now_ms: float) -> list[Instruction]:
        state = self._state
        state.now_ms = now_ms
        self._handlers[type(event)](state, event)
        instructions, state.instructions = state.instructions, []
        if state.untold:
            instructions += map(TellSupervisor, state.untold)
            state.untold.clear()
        return instructions

    @property
    def wants_plan(self) -> bool:
        """Whether Reschedule would make a schedule."""
        state = self._state
        pending = len(state.tasks) > state.counts[Phase.ENDING]
        return state.stale and state.quality_available and pending and self._in_flight is None

    @property
    def plan_interval_ms(self) -> float:
        return self._state.plan_interval_ms

    @property
    def may_dispatch(self) -> bool:
        """Whether Reschedule could give a task a slot, or hand one over."""
        return dispatch.is_possible(self._state)

    @property
    def next_alarm_ms(self) -> float:
        """When a Tick would next do something, if no supervisor failed."""
        state = self._state
        firsts = (heap[0][0] for heap in (state.last_calls, state.foreseen) if heap)
        return min((state.replan_ms, *firsts))

    @property
    def next_tick_ms(self) -> float:
        """When the core wants its next Tick, once it has had a first."""
        return min(self._ticked_ms + self._state.settings.lease_ms / 20, self.next_alarm_ms)

    def _reschedule(self, state: State, event: events.Reschedule) -> None:
        sequence = dispatch.fill_slots(state, event.plan and self.wants_plan)
        if self._exploring != is_exploring(state):
            self._exploring = not self._exploring
            update_budgets(state)
        if sequence is None:
            return
        state.stale = False
        if len(sequence.rows):
            self._schedule_count += 1
            schedule = make_schedule(state, sequence, self._schedule_count)
            self._in_flight = schedule, sequence.rows
            state.shortest_response_ms = schedule.response_ms.min().item()
            state.instructions.append(RequestPlan(schedule))

    def _apply_plan(self, state: State, event: events.PlanReceived) -> None:
        if self._in_flight is None or self._in_flight[0].number != event.plan.number:
            return
        (schedule, rows), self._in_flight = self._in_flight, None
        table, plan = state.table, event.plan
        # A row may have got another curve since, or another task.
        current = table.keys[rows] == schedule.keys
        current &= table.worst_case_ms[rows] == schedule.worst_case_ms
        table.planned_quality[rows[current]] = plan.qualities[current]
        table.planned_work_ms[rows[current]] = plan.work_ms[current]
        state.planned_ms, state.replan_ms = schedule.now_ms, plan.expires_ms
        dispatch.follow_plan(state, plan, rows, current)
        review_budgets(state, state.placed())

    def _set_quality_available(self, state: State, event: events.QualityAvailable) -> None:
        if event.available == state.quality_available:
            return
        state.quality_available, state.stale = event.available, True
        self._in_flight = None
        state.table.planned_work_ms[:] = math.nan
        state.queues.forget_turns()
        if not event.available:
            update_budgets(state)

    def _expect_stalls(self, state: State, event: events.StallsExpected) -> None:
        state.margins.stall_ms, state.stale = event.stall_ms, True
        state.renew_last_calls()
        update_budgets(state)

    def _tick(self, state: State, event: events.Tick) -> None:
        if abs(state.now_ms - self._ticked_ms) > state.settings.lease_ms / 2:
            supervisors.renew_leases(state)
        self._ticked_ms = state.now_ms
        supervisors.expire_leases(state)
        attempts.answer_when_due(state)
        handover.expect_ends(state)
        if state.now_ms >= state.replan_ms:
            state.replan_ms, state.stale = math.inf, True

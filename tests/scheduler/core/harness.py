"""The core on a fake clock, with every invariant checked after every event."""

from collections import Counter

import numpy as np

from anysched_common.model.budget import Incumbent, Outcome
from anysched_common.model.controls import Control, Policy
from anysched_common.model.estimate import QUALITIES, Estimate, worst_case_estimate
from anysched_common.model.schedule import Plan
from anysched_common.wire.schedules import decode_schedule, encode_schedule
from anysched_scheduler.core import events, instructions
from anysched_scheduler.core.endings import StopReason
from anysched_scheduler.core.machine import Core
from anysched_scheduler.core.settings import CoreSettings
from anysched_scheduler.core.tasks import TaskSpec


def linear_estimate(full_ms):
    return Estimate(QUALITIES * full_ms, worst_case_estimate(1).gaps)


def of_kind(kind, given):
    return [each for each in given if isinstance(each, kind)]


class Harness:
    def __init__(self, control="bisection", **settings):
        self.core = Core(CoreSettings(control=Control.parse(control), **settings))
        self.state = self.core.state
        self.now = 0.0
        self.arrived = set()
        self.endings = {}
        self.starts = {}
        """The latest StartAttempt by task id."""
        self.budgets = {}
        """The latest budget sent, by task id."""
        self.schedule = None
        self.send(events.Tick())

    def send(self, event):
        given = self.core.handle(event, self.now)
        if isinstance(event, events.TaskArrived):
            self.arrived.add(event.spec.id)
        for each in given:
            self._note(each)
        self._check()
        return given

    def supervisor(self, name="s", slots=1, speed=1.0, problems=("p",), held=(), reserves=False):
        return self.send(
            events.SupervisorAttached(name, name, slots, speed, frozenset(problems), held, reserves)
        )

    def task(self, name, within=1000, full=100, worst=10_000, problem="p", **spec):
        """`full=None` leaves the task without an estimate."""
        self.send(events.TaskArrived(TaskSpec(name, problem, self.now, within, **spec)))
        if full is not None:
            self.send(events.TaskEstimated(name, worst, linear_estimate(full)))

    def reschedule(self):
        """The tasks that start or are reserved."""
        given = self.send(events.Reschedule())
        return [each.attempt.task_id for each in of_kind(instructions.StartAttempt, given)]

    def plan(self, work, quality=1.0):
        rows = len(self.schedule)
        plan = Plan(self.schedule.number, np.full(rows, quality), np.full(rows, float(work)))
        return self.send(events.PlanReceived(plan))

    def report(self, name, objective):
        start = self.starts[name]
        incumbent = Incumbent(objective, b"%g" % objective)
        return self.send(events.IncumbentReported(start.supervisor_id, start.attempt, incumbent))

    def end(self, name, outcome=Outcome.BUDGET, objective=1.0, run_ms=0.0, start=None, **more):
        start = start or self.starts[name]
        best = None if objective is None else Incumbent(objective, b"%g" % objective)
        return self.send(
            events.AttemptEnded(start.supervisor_id, start.attempt, outcome, best, run_ms, **more)
        )

    def advance(self, ms, heard=()):
        """Tick through the time, while the named supervisors send heartbeats."""
        end = self.now + ms
        while self.now < end:
            self.now = min(self.now + 500, end)
            for name in heard:
                self.send(events.SupervisorHeard(name))
            self.send(events.Tick())

    def check_no_slot_idles(self):
        """Holds after a Reschedule, except that EDD+MCT may wait for a faster resource."""
        state = self.state
        if state.traits.policy is not Policy.EDD_MCT or not state.quality_available:
            queued = (each for each in state.tasks.values() if each in state.queues)
            waiting = {each.spec.problem for each in queued if each.reservation is None}
            assert not any(each.problems & waiting for each in state.fleet.open.values())

    def _note(self, instruction):
        match instruction:
            case instructions.StartAttempt(supervisor_id, attempt, budget):
                assert self.state.fleet.supervisors[supervisor_id].accepting
                assert attempt.task_id not in self.endings
                self.starts[attempt.task_id] = instruction
                self.budgets[attempt.task_id] = budget
            case instructions.ChangeBudget(_, attempt, budget):
                assert self.state.tasks[attempt.task_id].attempt.id == attempt
                assert 0 <= budget.time_ms < np.inf and 0 <= budget.quality <= 1
                self.budgets[attempt.task_id] = budget
            case instructions.FinishTask(task, ending):
                assert task.spec.id not in self.endings, "a task ended twice"
                assert task.best is not None or not isinstance(ending.cause, StopReason)
                self.endings[task.spec.id] = instruction
            case instructions.RequestPlan(schedule):
                self.schedule = decode_schedule(encode_schedule(schedule))
                busy = schedule.resources[: schedule.running_count].tolist()
                assert len(busy) == len(set(busy))

    def _check(self):
        state = self.state
        assert self.arrived == state.tasks.keys() | self.endings.keys(), "a task was lost"
        assert not state.tasks.keys() & self.endings.keys()
        for task_id, task in state.tasks.items():
            places = (task in state.queues, task.attempt is not None, task_id in state.awaited)
            assert sum(places) == 1
            assert (task_id in state.running) == (task.attempt is not None)
            assert state.table.tasks[task.row] is task
            if (reservation := task.reservation) is not None:
                assert task in state.queues and reservation.task is task
                supervisor = state.fleet.supervisors[reservation.supervisor.id]
                assert supervisor.reservations[reservation.id] is reservation
            if task.attempt is not None:
                supervisor = state.fleet.supervisors[task.attempt.supervisor.id]
                assert supervisor.attempts[task.attempt.id] is task.attempt
                assert task.attempt.task is task
        queued = Counter(each.spec.problem for each in state.tasks.values() if each in state.queues)
        assert +state.queues.counts == queued
        assert len(state.queues) == queued.total() == state.table.queued.sum()
        for supervisor in state.fleet.supervisors.values():
            used = [each.slot for each in supervisor.attempts.values() if each.slot is not None]
            assert sorted(used + supervisor.free_slots) == list(range(supervisor.slot_count))
            is_open = supervisor.accepting and bool(supervisor.free_slots)
            assert (supervisor.id in state.fleet.open) == is_open
            assert not supervisor.reservations or (
                supervisor.connected and not supervisor.free_slots
            )
            for reservation in supervisor.reservations.values():
                assert reservation.task is None or reservation.task.reservation is reservation

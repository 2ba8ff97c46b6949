"""The core on a fake clock, with every invariant checked after every event."""

import math
from typing import NamedTuple

import numpy as np

from anysched_common.model.budget import Incumbent, Outcome
from anysched_common.model.controls import Control
from anysched_common.model.estimate import QUALITIES, Estimate, worst_case_estimate
from anysched_common.model.schedule import NOBODY, Plan
from anysched_common.model.slots import Held, Solver
from anysched_common.wire.schedules import decode_schedule, encode_schedule
from anysched_quality.controllers import make_plan
from anysched_scheduler.core import events, instructions
from anysched_scheduler.core.endings import Ending, StopReason
from anysched_scheduler.core.machine import Core
from anysched_scheduler.core.settings import CoreSettings
from anysched_scheduler.core.view import Phase, TaskView
from tests.scheduler.core import invariants

PAUSABLE = Solver(pausable=True)
RESUMING = Solver(pausable=True, resumes=True)


def linear_estimate(full_ms):
    return Estimate(QUALITIES * full_ms, worst_case_estimate(1).gaps)


def of_kind(kind, given):
    return [each for each in given if isinstance(each, kind)]


def incumbent(objective, violations=()):
    return Incumbent(objective, b"%g" % objective, violations=violations)


class Start(NamedTuple):
    supervisor_id: str
    attempt: tuple
    budget: object = None
    resume: Incumbent | None = None


class Finished(NamedTuple):
    ending: Ending
    task: TaskView


class Harness:
    """It learns what is wanted of a supervisor only when the core says that this has changed."""

    def __init__(self, control="bisection", **settings):
        self.core = Core(CoreSettings(control=Control.parse(control), **settings))
        self.state, self.view = self.core._state, self.core.view
        self.now = 0.0
        self.stores = True
        """Whether a result is stored as soon as it is given."""
        self.arrived, self.endings = set(), {}
        self.told = {}
        """The desired state, by supervisor."""
        self.starts, self.budgets = {}, {}
        """The latest of each, by task id."""
        self.schedule = None
        self._started = []
        self.send(events.Tick())

    def send(self, event):
        given = self.core.handle(event, self.now)
        if isinstance(event, events.TaskArrived):
            self.arrived.add(event.spec.id)
        for each in given:
            self._note(each)
        self._check()
        for each in of_kind(instructions.FinishTask, given) if self.stores else ():
            self.send(events.ResultStored(each.task_id))
        return given

    def supervisor(
        self, name="s", slots=1, speed=1.0, problems="p", held=(), solver=PAUSABLE, pause_limit=4
    ):
        """`solver=None` makes a released supervisor, which neither pauses nor follows orders."""
        solvers = dict.fromkeys(problems, solver or Solver())
        abilities = (True, pause_limit) if solver else (False, 0)
        return self.send(
            events.SupervisorAttached(name, name, slots, speed, solvers, held, *abilities)
        )

    def task(self, name, within=1000, full=100, worst=10_000, problem="p", **spec):
        """`full=None` leaves the task without an estimate."""
        self.send(events.TaskArrived(events.TaskSpec(name, problem, self.now, within, **spec)))
        if full is not None:
            self.send(events.TaskEstimated(name, worst, linear_estimate(full)))

    def reschedule(self):
        """The tasks that a supervisor is given, or that get a slot."""
        self._started.clear()
        given = self.send(events.Reschedule())
        invariants.check_no_slot_idles(self.state)
        changes = of_kind(instructions.TaskChanged, given)
        running = [each.task_id for each in changes if each.cause in ("started", "resumed")]
        return list(dict.fromkeys(running + self._started))

    def plan(self, work=1e9, quality=1.0, turns=(), displaces=None, expires=math.inf):
        """`turns` names the tasks that come first, and `displaces` maps takers to those paused."""
        count, more = len(self.schedule), ()
        if turns or displaces:
            places, taken = self.schedule.due_ms.copy(), np.full(count, NOBODY, np.int32)
            places[list(map(self.row, turns))] = np.arange(-len(turns), 0)
            for taker, other in (displaces or {}).items():
                taken[self.row(taker)] = self.row(other)
            more = places, taken
        columns = np.full(count, quality), np.full(count, float(work)), *more
        plan = Plan(self.schedule.number, *columns, expires_ms=expires)
        return self.send(events.PlanReceived(plan))

    def plan_for_real(self):
        return self.send(events.PlanReceived(make_plan(self.schedule)))

    def row(self, name):
        """In the latest schedule."""
        return self.schedule.keys.tolist().index(self.view.key(name))

    def seen(self, name):
        return self.view.task(name, self.now)

    def order(self, supervisor="s"):
        """The tasks that it has been told to run, and those that follow."""
        return tuple([each.task_id for each in part] for part in self.told[supervisor].order)

    def held(self, name, run_ms=0.0, **flags):
        """What its supervisor would say of a task that it was given at time 0."""
        return Held(self.starts[name].attempt, self.now, run_ms, **flags)

    def report(self, name, objective, violations=()):
        found = incumbent(objective, violations)
        return self.send(events.IncumbentReported(*self.starts[name][:2], found))

    def end(self, name, outcome=Outcome.BUDGET, objective=1.0, run_ms=0.0, start=None, **more):
        start = start or self.starts[name]
        best = None if objective is None else incumbent(objective, more.pop("violations", ()))
        return self.send(events.AttemptEnded(*start[:2], outcome, best, run_ms, **more))

    def advance(self, ms, heard=()):
        """Tick through the time, while the named supervisors send heartbeats."""
        end = self.now + ms
        while self.now < end:
            self.now = min(self.now + 500, end)
            for name in heard:
                self.send(events.SupervisorHeard(name))
            self.send(events.Tick())

    def _note(self, instruction):
        match instruction:
            case instructions.TellSupervisor(name):
                desired = self.told[name] = self.view.desired(name)
                for attempt, budget in desired.budgets.items():
                    task_id = attempt.task_id
                    assert task_id not in self.endings
                    self.budgets[task_id] = budget
                    if self.starts.get(task_id, ())[:2] != (name, attempt):
                        resume = desired.resume.get(attempt)
                        self.starts[task_id] = Start(name, attempt, budget, resume)
                        self._started.append(task_id)
            case instructions.FinishTask(task_id, ending):
                assert task_id not in self.endings, "a task ended twice"
                task = self.seen(task_id)
                assert task.solved or not isinstance(ending.cause, StopReason)
                self.endings[task_id] = Finished(ending, task)
            case instructions.RequestPlan(schedule):
                self.schedule = decode_schedule(encode_schedule(schedule))
                busy = schedule.resources[: schedule.running_count].tolist()
                assert len(busy) == len(set(busy))
                assert len(schedule) == len(set(schedule.keys.tolist()))

    def _check(self):
        state = self.state
        pending = {name for name, task in state.tasks.items() if task.phase is not Phase.ENDING}
        assert pending == self.arrived - self.endings.keys(), "a task was lost"
        invariants.check(state)
        for name, supervisor in state.fleet.supervisors.items():
            wanted, told = self.view.desired(name), self.told[name]
            assert all(each.ends_like(told.budgets.get(id)) for id, each in wanted.budgets.items())
            assert set(wanted.unwanted) <= set(told.unwanted), "a cancellation was not told"
            assert set(wanted.order.running) == set(told.order.running) & set(supervisor.attempts)

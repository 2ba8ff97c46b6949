"""The event loop. Messages, plans, pauses and stops take no time, and nothing fails."""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace

from anysched_common.model.budget import AttemptId, Outcome
from anysched_common.model.curve import objective_gap
from anysched_common.model.schedule import Plan, Schedule
from anysched_common.model.slots import Solver
from anysched_estimator.observation import achieved_quality
from anysched_quality.controllers import make_plan
from anysched_scheduler.core import events
from anysched_scheduler.core.instructions import FinishTask, RequestPlan, TellSupervisor
from anysched_scheduler.core.machine import Core
from anysched_scheduler.core.settings import CoreSettings
from anysched_tools.simulator.estimates import Estimates
from anysched_tools.simulator.playback import Playback
from anysched_tools.simulator.results import Result, TaskRecord
from anysched_tools.simulator.scenario import PROBLEM, Scenario

_PLANS_AT_ONCE = 3


def simulate(scenario: Scenario, planner: Callable[[Schedule], Plan] = make_plan) -> Result:
    """Run the scenario to its last answer. `planner` stands for the quality service."""
    return _Simulation(scenario, planner).run()


class _Simulation:
    """A task's id is its place in the workload, and a supervisor's the place of its speed."""

    def __init__(self, scenario: Scenario, planner: Callable[[Schedule], Plan]) -> None:
        self._scenario, self._planner = scenario, planner
        self._workload = sorted(scenario.workload)
        control = replace(scenario.control, seed=scenario.seed)
        self._estimates = Estimates(scenario)
        # Without leases, since no supervisor fails.
        self._core = Core(CoreSettings(control=control, explore=scenario.online, lease_ms=math.inf))
        self._now_ms = 0.0
        self._held: dict[str, dict[AttemptId, Playback]] = defaultdict(dict)
        self._alarms: list[tuple[float, str, AttemptId]] = []
        """A heap. An entry is out of date if `_next_ms` has another time for its attempt."""
        self._next_ms: dict[AttemptId, float] = {}
        self._records: dict[int, TaskRecord] = {}

    def run(self) -> Result:
        self._attach()
        arrivals_ms, arrived = [*(task.arrival_ms for task in self._workload), math.inf], 0
        while len(self._records) < len(self._workload):
            moment = min(arrivals_ms[arrived], self._next_alarm_ms(), self._core.next_alarm_ms)
            assert moment < math.inf, "tasks are pending, and nothing will happen"
            self._now_ms = max(moment, self._now_ms)
            while self._next_alarm_ms() <= self._now_ms:
                self._wake(*heapq.heappop(self._alarms)[1:])
            while arrivals_ms[arrived] <= self._now_ms:
                self._arrive(arrived)
                arrived += 1
            if self._core.next_alarm_ms <= self._now_ms:
                self._send(events.Tick())
            for _ in range(_PLANS_AT_ONCE):
                if self._core.wants_plan or self._core.may_dispatch:
                    self._send(events.Reschedule())
        return Result([self._records[index] for index in range(len(self._workload))])

    def _attach(self) -> None:
        scenario = self._scenario
        one_shot = any(scenario.curves[each.instance].one_shot for each in self._workload)
        solvers = {PROBLEM: Solver(pausable=not one_shot, one_shot=one_shot)}
        for index, (speed, slots) in enumerate(scenario.supervisors):
            name, limit = str(index), slots * scenario.paused_per_slot
            self._send(
                events.SupervisorAttached(name, name, slots, speed, solvers, (), True, limit)
            )
        for tenant, share in scenario.shares.items():
            self._send(events.ShareSet(tenant, share))

    def _send(self, event: events.Event) -> None:
        for instruction in self._core.handle(event, self._now_ms):
            match instruction:
                case TellSupervisor(supervisor_id):
                    self._obey(supervisor_id)
                case RequestPlan(schedule):
                    self._send(events.PlanReceived(self._planner(schedule)))
                case FinishTask(task_id):
                    self._record(task_id)
                    self._send(events.ResultStored(task_id))

    def _arrive(self, index: int) -> None:
        task, task_id = self._workload[index], str(index)
        spec = events.TaskSpec(
            task_id,
            PROBLEM,
            task.arrival_ms,
            task.response_ms,
            task.weight,
            task.min_quality,
            hard_deadline=task.hard_deadline,
            tenant=task.tenant,
        )
        worst_case_ms = self._scenario.curves[task.instance].profile.worst_case_ms
        estimate = self._estimates.of_arrival(task.instance)
        self._send(events.TaskArrived(spec))
        self._send(events.TaskEstimated(task_id, worst_case_ms, estimate))

    def _obey(self, supervisor_id: str) -> None:
        """Without delays, a supervisor's state is simply the one that is wanted."""
        desired, held = self._core.view.desired(supervisor_id), self._held[supervisor_id]
        speed, slots = self._scenario.supervisors[int(supervisor_id)]
        for attempt, budget in desired.budgets.items():
            if attempt not in held:
                run = self._scenario.curves[self._workload[int(attempt.task_id)].instance]
                held[attempt] = Playback(run, speed, self._now_ms, budget)
            playback, running = held[attempt], attempt in desired.order.running
            if running != (playback.since_ms is not None):
                playback.set_running(running, self._now_ms)
            elif budget is playback.budget and attempt in self._next_ms:
                continue
            playback.budget = budget
            self._set_alarm(supervisor_id, attempt, playback)
        limit = slots * self._scenario.paused_per_slot
        for attempt in desired.order.following[limit:]:
            self._end(supervisor_id, attempt, Outcome.DISPLACED)
        for attempt in desired.unwanted:
            self._end(supervisor_id, attempt, Outcome.CANCELLED)

    def _set_alarm(self, supervisor_id: str, attempt: AttemptId, playback: Playback) -> None:
        time_ms = playback.end(self._now_ms)[0]
        if self._scenario.control.traits.pauses:
            time_ms = min(time_ms, playback.next_news_ms())
        self._next_ms[attempt] = time_ms
        heapq.heappush(self._alarms, (time_ms, supervisor_id, attempt))

    def _next_alarm_ms(self) -> float:
        while self._alarms:
            time_ms, _, attempt = self._alarms[0]
            if self._next_ms.get(attempt) == time_ms:
                return time_ms
            heapq.heappop(self._alarms)
        return math.inf

    def _wake(self, supervisor_id: str, attempt: AttemptId) -> None:
        playback = self._held[supervisor_id][attempt]
        end_ms, outcome = playback.end(self._now_ms)
        if end_ms <= self._now_ms:
            self._end(supervisor_id, attempt, outcome)
            return
        playback.seen += 1
        self._set_alarm(supervisor_id, attempt, playback)
        if best := playback.best(self._now_ms):
            self._send(events.IncumbentReported(supervisor_id, attempt, best))
        if (bound := playback.bound(self._now_ms)) is not None:
            scale = playback.run.curve.scale
            self._send(events.BoundReported(supervisor_id, attempt, bound, scale))

    def _end(self, supervisor_id: str, attempt: AttemptId, outcome: Outcome) -> None:
        if (playback := self._held[supervisor_id].pop(attempt, None)) is None:
            return
        del self._next_ms[attempt]
        now_ms = self._now_ms
        if self._estimates.learns and not playback.run.one_shot:
            self._estimates.observe(playback.run, playback.curve(now_ms, outcome))
        best, run_ms = playback.best(now_ms), playback.run_ms(now_ms)
        self._send(events.AttemptEnded(supervisor_id, attempt, outcome, best, run_ms))

    def _record(self, task_id: str) -> None:
        seen, task = self._core.view.task(task_id, self._now_ms), self._workload[int(task_id)]
        curve = self._scenario.curves[task.instance].curve
        objective = None if seen.best is None else seen.best.objective
        self._records[int(task_id)] = TaskRecord(
            task=task,
            start_ms=self._now_ms if seen.start_ms is None else seen.start_ms,
            end_ms=self._now_ms,
            speed=seen.speed,
            running_ms=seen.running_ms,
            pause_count=seen.pause_count,
            turns=[(turn.start_ms, turn.end_ms or self._now_ms) for turn in seen.turns],
            estimated_work_ms=self._core.view.full_work_ms(task_id),
            requested_quality=seen.budget.quality if seen.budget else 0.0,
            objective=objective,
            quality=0.0 if objective is None else achieved_quality(curve, objective),
            gap=1.0 if objective is None else objective_gap(objective, curve.objectives[-1]),
        )

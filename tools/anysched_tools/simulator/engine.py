"""The event loop. Messages, plans and stops take no time, and nothing fails."""

import heapq
import math
from collections.abc import Callable
from dataclasses import replace

from anysched_common.model.budget import AttemptId, Budget, Incumbent
from anysched_common.model.curve import objective_gap
from anysched_common.model.schedule import Plan, Schedule
from anysched_estimator.observation import achieved_quality
from anysched_quality.controllers import make_plan
from anysched_scheduler.core import events
from anysched_scheduler.core.instructions import ChangeBudget, FinishTask, RequestPlan, StartAttempt
from anysched_scheduler.core.machine import Core
from anysched_scheduler.core.settings import CoreSettings
from anysched_scheduler.core.tasks import PendingTask, TaskSpec
from anysched_tools.simulator.estimates import Estimates
from anysched_tools.simulator.playback import Playback
from anysched_tools.simulator.results import Result, TaskRecord
from anysched_tools.simulator.scenario import PROBLEM, Scenario


def simulate(scenario: Scenario, planner: Callable[[Schedule], Plan] = make_plan) -> Result:
    """Run the scenario to its last answer. `planner` stands for the quality service."""
    return _Simulation(scenario, planner).run()


class _Simulation:
    """A task's id is its place in the workload, and a supervisor's the place of its one speed."""

    def __init__(self, scenario: Scenario, planner: Callable[[Schedule], Plan]) -> None:
        self._scenario, self._planner = scenario, planner
        self._workload = sorted(scenario.workload)
        control = replace(scenario.control, seed=scenario.seed)
        self._estimates = Estimates(scenario)
        self._core = Core(CoreSettings(control=control, explore=scenario.online))
        self._now_ms = 0.0
        self._running: dict[AttemptId, Playback] = {}
        self._ends: list[tuple[float, str, AttemptId]] = []
        """A heap. An entry is out of date if its attempt has got another end since."""
        self._records: dict[int, TaskRecord] = {}

    def run(self) -> Result:
        problems = frozenset({PROBLEM})
        for index, speed in enumerate(self._scenario.speeds):
            self._send(events.SupervisorAttached(str(index), str(index), 1, speed, problems))
        arrivals_ms = [*(task.arrival_ms for task in self._workload), math.inf]
        arrived = 0
        while (moment := min(arrivals_ms[arrived], self._next_end_ms())) < math.inf:
            self._now_ms = max(moment, self._now_ms)
            while self._next_end_ms() <= self._now_ms:
                self._end(*heapq.heappop(self._ends)[1:])
            while arrivals_ms[arrived] <= self._now_ms:
                self._arrive(arrived)
                arrived += 1
            self._send(events.Reschedule())
        return Result([self._records[index] for index in range(len(self._workload))])

    def _send(self, event: events.Event) -> None:
        for instruction in self._core.handle(event, self._now_ms):
            match instruction:
                case ChangeBudget(supervisor_id, attempt, budget):
                    self._set_budget(supervisor_id, attempt, budget)
                case StartAttempt(supervisor_id, attempt, budget):
                    run = self._scenario.curves[self._workload[int(attempt.task_id)].instance]
                    speed = self._scenario.speeds[int(supervisor_id)]
                    self._running[attempt] = Playback(run, speed, self._now_ms)
                    self._set_budget(supervisor_id, attempt, budget)
                case RequestPlan(schedule):
                    self._send(events.PlanReceived(self._planner(schedule)))
                case FinishTask(task):
                    self._record(task)

    def _arrive(self, index: int) -> None:
        task, task_id = self._workload[index], str(index)
        spec = TaskSpec(
            task_id, PROBLEM, task.arrival_ms, task.response_ms, task.weight, task.min_quality
        )
        worst_case_ms = self._scenario.curves[task.instance].profile.worst_case_ms
        estimate = self._estimates.of_arrival(task.instance)
        self._send(events.TaskArrived(spec))
        self._send(events.TaskEstimated(task_id, worst_case_ms, estimate))

    def _set_budget(self, supervisor_id: str, attempt: AttemptId, budget: Budget) -> None:
        playback = self._running[attempt]
        playback.obey(budget, self._now_ms)
        heapq.heappush(self._ends, (playback.end_ms, supervisor_id, attempt))

    def _next_end_ms(self) -> float:
        while self._ends:
            end_ms, _, attempt = self._ends[0]
            if (playback := self._running.get(attempt)) and playback.end_ms == end_ms:
                return end_ms
            heapq.heappop(self._ends)
        return math.inf

    def _end(self, supervisor_id: str, attempt: AttemptId) -> None:
        playback = self._running.pop(attempt)
        objective = playback.objective()
        best = None if objective is None else Incumbent(objective, b"", playback.run.curve.sense)
        if self._estimates.learns:
            self._estimates.observe(playback.run, playback.curve())
        self._send(
            events.AttemptEnded(
                supervisor_id, attempt, playback.outcome, best, playback.duration_ms
            )
        )

    def _record(self, finished: PendingTask) -> None:
        assert finished.start_ms is not None and finished.budget is not None
        index = int(finished.spec.id)
        task = self._workload[index]
        curve = self._scenario.curves[task.instance].curve
        objective = None if finished.best is None else finished.best.objective
        self._records[index] = TaskRecord(
            task=task,
            start_ms=finished.start_ms,
            end_ms=self._now_ms,
            speed=finished.speed,
            estimated_work_ms=finished.full_work_ms,
            requested_quality=finished.budget.quality,
            objective=objective,
            quality=0.0 if objective is None else achieved_quality(curve, objective),
            gap=1.0 if objective is None else objective_gap(objective, curve.objectives[-1]),
        )

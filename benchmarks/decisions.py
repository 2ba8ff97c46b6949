"""One reschedule and its plan, with both encodings, in one process."""

import random
import time
from statistics import fmean, median

from anysched.v1.quality_pb2 import ControlRequest, ControlResponse
from anysched_common.model.budget import Incumbent
from anysched_common.model.controls import Control
from anysched_common.model.slots import DEFAULT_PAUSED_PER_SLOT, Solver
from anysched_common.wire.schedules import (
    decode_plan,
    decode_schedule,
    encode_plan,
    encode_schedule,
)
from anysched_estimator.estimator import Estimator, EstimatorSettings
from anysched_quality.controllers import make_plan
from anysched_scheduler.core import events
from anysched_scheduler.core.instructions import RequestPlan
from anysched_scheduler.core.machine import Core
from anysched_scheduler.core.settings import CoreSettings
from benchmarks.common import rostering_runs
from benchmarks.workloads import paper_speeds, stretched

OVERLOAD = 3
ROUNDS = 60


def decide(core: Core, now_ms: float) -> None:
    given = core.handle(events.Reschedule(), now_ms)
    schedule = next(each.schedule for each in given if isinstance(each, RequestPlan))
    sent = encode_schedule(schedule).SerializeToString()
    plan = make_plan(decode_schedule(ControlRequest.FromString(sent)))
    answer = ControlResponse.FromString(encode_plan(plan).SerializeToString())
    core.handle(events.PlanReceived(decode_plan(answer, schedule)), now_ms)


def decision_ms(control: str, tasks: int, resources: int, estimated: list) -> tuple[float, int]:
    """Each round, an urgent task arrives at an overloaded fleet. Gives the tasks paused too."""
    choose, speeds = random.Random(0), paper_speeds(resources)
    core = Core(CoreSettings(control=Control(control), explore=True, min_margin_ms=40))
    for number, speed in enumerate(speeds):
        name = str(number)
        abilities = {"p": Solver(pausable=True)}, (), True, DEFAULT_PAUSED_PER_SLOT
        core.handle(events.SupervisorAttached(name, name, 1, speed, *abilities), 0)
    span_ms = tasks * fmean(each.times_ms[-1] for _, each in estimated) / sum(speeds) / OVERLOAD
    times = []
    for number in range(tasks + ROUNDS):
        now_ms = max(number - tasks, 0) * span_ms / tasks / 10
        profile, estimate = choose.choice(estimated)
        response_ms = choose.uniform(0.1, 1) * span_ms * (1 if number <= tasks else 0.002)
        spec = events.TaskSpec(str(number), "p", now_ms, response_ms)
        core.handle(events.TaskArrived(spec), now_ms)
        core.handle(events.TaskEstimated(spec.id, profile.worst_case_ms, estimate), now_ms)
        if number >= tasks:
            began = time.perf_counter()
            decide(core, now_ms)
            times.append(1000 * (time.perf_counter() - began))
        if number == tasks:
            for name in map(str, range(resources)):
                for attempt in core.view.desired(name).order.running:
                    core.handle(events.IncumbentReported(name, attempt, Incumbent(1, b"")), now_ms)
    held = (core.view.desired(str(number)).order.following for number in range(resources))
    return median(times), sum(map(len, held))


def main() -> None:
    history, held_out = ([stretched(run, 10) for run in runs] for runs in rostering_runs())
    estimator = Estimator(EstimatorSettings())
    estimator.observe(history)
    profiles = [run.profile for run in held_out]
    estimated = list(zip(profiles, estimator.estimate(profiles), strict=True))
    for tasks, resources in ((1000, 20), (10_000, 1000)):
        for control in ("bisection", "individual", "marginal"):
            ms, paused = decision_ms(control, tasks, resources, estimated)
            size = f"{tasks:6,} tasks on {resources:5,} resources"
            print(f"{control:10} {size}: median {ms:6.2f} ms, {paused} paused")


if __name__ == "__main__":
    main()

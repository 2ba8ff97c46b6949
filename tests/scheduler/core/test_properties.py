"""Any order of events keeps every invariant, and every task can still be brought to an end."""

import random

import pytest

from anysched_common.model.budget import AttemptId, Incumbent, Outcome
from anysched_common.model.controls import CONTROLS
from anysched_scheduler.core import events, instructions
from anysched_scheduler.core.tasks import TaskSpec
from tests.scheduler.core.harness import Harness, linear_estimate

SUPERVISORS = {"x": (1, 1.0, "p"), "y": (2, 2.5, "pq"), "z": (3, 0.5, "q")}
WEIGHTS = {"arrive": 6, "estimate": 8, "client": 2, "time": 3, "schedule": 10, "plan": 5}
WEIGHTS |= {"end": 6, "report": 4, "attach": 3, "detach": 1, "heard": 2, "quality": 1}
WEIGHTS |= {"unstart": 1}


def random_step(core, choose):
    """Events need not make sense: they may be late, repeated, or about what never existed."""
    task_id = str(choose.randrange(max(len(core.arrived) - 12, 0), len(core.arrived) + 1))
    name = choose.choice(list(SUPERVISORS))
    attempt = AttemptId(task_id, choose.randint(1, 3))
    known = [
        (each.id, id)
        for each in core.state.fleet.supervisors.values()
        for id in (*each.attempts, *each.reservations)
    ]
    if known and choose.random() < 0.8:
        name, attempt = choose.choice(known)
    incumbent = Incumbent(choose.randrange(100), b"solution")
    [kind] = choose.choices(list(WEIGHTS), list(WEIGHTS.values()))
    match kind:
        case "arrive":
            spec = TaskSpec(
                str(len(core.arrived)),
                choose.choice("pq"),
                core.now,
                choose.choice([1, 500, 20_000]),
                min_quality=choose.choice([0, 0, 0.7]),
                stop_when_negligible=choose.random() < 0.2,
            )
            was_running = choose.random() < 0.1
            core.send(events.TaskArrived(spec, int(was_running), was_running))
        case "estimate":
            worst, full = choose.choice([0, 300, 9000]), choose.choice([0, 200, 20_000])
            core.send(events.TaskEstimated(task_id, worst, linear_estimate(full)))
        case "end":
            outcome, best = choose.choice(list(Outcome)), choose.choice([None, incumbent])
            core.send(
                events.AttemptEnded(name, attempt, outcome, best, 10, choose.choice([5, None]))
            )
        case "unstart":
            core.send(events.AttemptUnstarted(name, attempt))
        case "report":
            core.send(events.IncumbentReported(name, attempt, incumbent))
        case "attach":
            ids = {attempt, *(id for owner, id in known if owner == name)}
            held = [events.HeldAttempt(id, 50, choose.random() < 0.3) for id in sorted(ids)]
            held = [each for each in held if choose.random() < 0.7]
            core.supervisor(name, *SUPERVISORS[name], held, reserves=name != "z")
        case "detach":
            core.send(events.SupervisorDetached(name))
        case "heard":
            core.send(events.SupervisorHeard(name, draining=choose.random() < 0.1))
        case "client":
            requests = [events.CancelRequested(task_id), events.StopRequested(task_id)]
            core.send(choose.choice([*requests, events.InstanceRefused(task_id, "bad")]))
        case "quality":
            core.send(events.QualityAvailable(choose.random() < 0.7))
        case "plan" if core.schedule is not None:
            core.plan(choose.choice([0, 100, 1e9]), choose.choice([0.3, 1.0]))
        case "time":
            core.advance(choose.choice([1, 200, 3000]))
        case "schedule":
            core.reschedule()
            core.check_no_slot_idles()


@pytest.mark.parametrize("seed", range(66))
def test_any_order_of_events(seed):
    choose = random.Random(seed)
    control = list(CONTROLS)[seed % len(CONTROLS)]
    settings = {"explore": seed % 2 == 0, "min_margin_ms": seed % 3 * 20, "notice_ms": seed * 10}
    core = Harness(control, horizon=8, **settings)
    for _ in range(400):
        random_step(core, choose)

    core.advance(7000)
    core.supervisor("sound", slots=2, problems="pq")
    while core.state.tasks:
        starts = [
            each
            for each in core.send(events.Reschedule())
            if isinstance(each, instructions.StartAttempt)
        ]
        assert starts, "tasks are pending, but none starts"
        for start in starts:
            core.end(start.attempt.task_id)
    assert core.endings.keys() == core.arrived

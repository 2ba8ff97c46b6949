"""Any order of events keeps every invariant, and every task can still be brought to an end."""

import math

from hypothesis import Phase as Stage
from hypothesis import given, settings
from hypothesis import strategies as st

from anysched_common.model.budget import AttemptId, Outcome
from anysched_common.model.controls import CONTROLS
from anysched_common.model.schedule import NOBODY, Plan
from anysched_common.model.slots import Held, Solver
from anysched_scheduler.core import events
from anysched_scheduler.core.view import Phase
from tests.scheduler.core.harness import PAUSABLE, RESUMING, Harness, incumbent, linear_estimate

SEEDED = settings(deadline=None, derandomize=True, database=None, phases=[Stage.generate])
"""A run follows from a seed, which does not shrink."""
SUPERVISORS = {"x": (1, 1.0, "p"), "y": (2, 2.5, "pq"), "z": (3, 0.5, "q")}
SOLVERS = [None, Solver(), Solver(resumes=True), Solver(one_shot=True), PAUSABLE, RESUMING]
WEIGHTS = {"arrive": 7, "estimate": 6, "client": 2, "time": 3, "schedule": 10, "plan": 8}
WEIGHTS |= {"end": 5, "report": 4, "attach": 3, "detach": 1, "heard": 2, "quality": 0.5}
WEIGHTS |= {"moved": 2, "bound": 1, "store": 3}


def random_plan(schedule, choose):
    """It takes no notice of which tasks could give way."""
    count, running = len(schedule), schedule.running_count
    turns, work = schedule.due_ms.copy(), schedule.due_ms.copy()
    displaces = schedule.resources.copy()
    for row in range(count):
        turns[row], work[row] = choose.random(), choose.choice([0, 100, 1e9])
        takes = row >= running > 0 and choose.random() < 0.3
        displaces[row] = choose.randrange(running) if takes else NOBODY
    pauses = (turns, displaces) if schedule.pausing else ()
    return Plan(schedule.number, turns.clip(0.3), work, *pauses)


def random_spec(core, choose):
    return events.TaskSpec(
        str(len(core.arrived)),
        choose.choice("pq"),
        core.now,
        choose.choice([1, 500, 20_000, 20_000]),
        min_quality=choose.choice([0, 0, 0.7]),
        stop_when_negligible=choose.random() < 0.2,
        hard_deadline=choose.random() < 0.2,
        tenant=choose.choice("tu"),
    )


def random_step(core, choose, solvers):
    """Events need not make sense: they may be late, repeated, or about attempts that never were."""
    task_id = str(choose.randrange(max(len(core.arrived) - 12, 0), len(core.arrived)))
    name, attempt = choose.choice(list(SUPERVISORS)), AttemptId(task_id, choose.randint(1, 3))
    known = [
        (each.id, id) for each in core.state.fleet.supervisors.values() for id in each.attempts
    ]
    if known and choose.random() < 0.8:
        name, attempt = choose.choice(known)
    found = incumbent(choose.randrange(100), choose.choice([(), (0,), (2,)]))
    match choose.choices(list(WEIGHTS), list(WEIGHTS.values()))[0]:
        case "arrive":
            was_running = choose.random() < 0.1
            core.send(events.TaskArrived(random_spec(core, choose), int(was_running), was_running))
        case "estimate":
            worst, full = choose.choice([0, 300, 9000]), choose.choice([0, 200, 20_000])
            core.send(events.TaskEstimated(task_id, worst, linear_estimate(full)))
        case "end":
            outcome, best = choose.choice(list(Outcome)), choose.choice([None, found])
            latency = choose.choice([5, None])
            core.send(events.AttemptEnded(name, attempt, outcome, best, 10, latency))
        case "moved":
            core.send(events.AttemptReported(name, Held(attempt, 50, 20, choose.random() < 0.5)))
        case "report":
            core.send(events.IncumbentReported(name, attempt, found))
        case "bound":
            core.send(events.BoundReported(name, attempt, choose.choice([-5, 0, 50])))
        case "attach":
            ids = sorted({attempt, *(id for owner, id in known if owner == name)})
            held = [Held(id, 50, 20, choose.random() < 0.4, choose.random() < 0.2) for id in ids]
            held = [each for each in held if choose.random() < 0.8]
            core.supervisor(name, *SUPERVISORS[name], held, solvers[name], choose.choice([0, 1, 4]))
        case "detach":
            core.send(events.SupervisorDetached(name))
        case "heard":
            core.send(events.SupervisorHeard(name, draining=choose.random() < 0.1))
        case "client":
            requests = [events.CancelRequested(task_id), events.StopRequested(task_id)]
            core.send(choose.choice([*requests, events.InstanceRefused(task_id, "bad")]))
        case "store":
            store_results(core)
        case "quality":
            core.send(events.QualityAvailable(choose.random() < 0.8))
        case "plan" if core.schedule is not None and choose.random() < 0.3:
            core.plan_for_real()
        case "plan" if core.schedule is not None:
            core.send(events.PlanReceived(random_plan(core.schedule, choose)))
        case "time":
            core.advance(choose.choice([1, 200, 200, 3000]))
        case "schedule":
            core.reschedule()


def store_results(core):
    for name in [each for each in core.state.tasks if core.view.phase(each) is Phase.ENDING]:
        core.send(events.ResultStored(name))


@settings(max_examples=30, parent=SEEDED)
@given(
    choose=st.randoms(use_true_random=True),
    control=st.just("marginal") | st.sampled_from(list(CONTROLS)),
    solvers=st.fixed_dictionaries(dict.fromkeys(SUPERVISORS, st.sampled_from(SOLVERS[::-1]))),
    options=st.fixed_dictionaries(
        {
            "explore": st.booleans(),
            "min_margin_ms": st.sampled_from([0, 40]),
            "short_run_ms": st.sampled_from([0, 50]),
            "max_run_ms": st.sampled_from([math.inf, 100]),
        }
    ),
)
def test_any_order_of_events(choose, control, solvers, options):
    core = Harness(control, horizon=8, **options)
    core.stores = False
    core.task("0")
    for _ in range(300):
        random_step(core, choose, solvers)

    core.advance(7000)
    core.supervisor("sound", slots=2, problems="pq")
    while core.arrived != core.endings.keys():
        started = core.reschedule()
        assert started, "tasks are pending, but none starts"
        for name in started:
            core.end(name)
    store_results(core)
    assert not core.state.tasks and not core.state.table.keys.any()

"""However messages are delayed and streams break, both ends come to agree, and nothing is lost."""

import random

from hypothesis import given, settings
from hypothesis import strategies as st

from anysched_common.model.budget import Outcome
from anysched_common.model.slots import Solver
from anysched_scheduler.core import events
from anysched_scheduler.core.endings import StopReason
from anysched_supervisor.core import events as far
from tests.scheduler.core.both_ends import Site
from tests.scheduler.core.harness import PAUSABLE, RESUMING
from tests.scheduler.core.test_properties import SEEDED, random_plan

TASKS = 40
SOLVERS = st.sampled_from([PAUSABLE, RESUMING, Solver(resumes=True), Solver()])
FLEETS = st.lists(
    st.tuples(st.integers(1, 3), SOLVERS, st.sampled_from([8, 1, 0])), min_size=1, max_size=3
)


def arrive(site, choose):
    """Patient tasks and urgent ones, and runs short enough for handing over early."""
    within, length_ms = choose.choice([(60_000, 600), (300, 100), (5000, 1), (5000, 1)])
    for _ in range(4 if length_ms == 1 else 1):
        name = str(len(site.arrived))
        site.lengths_ms[name] = length_ms
        site.task(name, within, choose.choice([None, length_ms, length_ms]), worst=length_ms)


def disturb(site, choose):
    end = choose.choice(site.fleet)
    if end.stream is None:
        site.attach(end)
    elif choose.random() < 0.3:
        site.break_stream(end)
    elif end.core.paused and choose.random() < 0.3:
        end.handle(far.Displace(end.core.paused[-1]))


def settle(site):
    """Deliver everything without delay. Then both ends must have the same state."""
    for _ in range(5):
        site.reschedule()
        for end in site.fleet:
            site.exchange(end, lambda: True)
    for end in site.fleet:
        held = [each for each in end.core.held(site.now) if not each.ended]
        stopping = any(each.stopping for each in end.processes.values())
        if end.stream is not None and not stopping:
            order = site.view.desired(end.name).order
            assert {each.id for each in held if not each.waiting} == set(order.running)
            assert {each.id for each in held if each.waiting} == set(order.following)


def play(site, choose, faulty=False, erratic=False):
    for _ in range(20_000):
        site.now += (passed_ms := choose.choices([0.3, 3, 40], [10, 10, 2])[0])
        if len(site.arrived) < TASKS and choose.random() < 0.08:
            arrive(site, choose)
        for end in site.fleet:
            end.work(passed_ms, choose)
            site.exchange(end, lambda: choose.random() < 0.6)
        if choose.random() < 0.02:
            request = choose.choice([events.CancelRequested, events.StopRequested])
            site.send(request(choose.choice([*site.starts, "none"][-6:])))
        if faulty and choose.random() < 0.1:
            disturb(site, choose)
        if site.schedule is not None and choose.random() < 0.5:
            if erratic:
                site.send(events.PlanReceived(random_plan(site.schedule, choose)))
            else:
                site.plan_for_real()
            site.schedule = None
        site.send(events.Tick())
        site.reschedule()
        if choose.random() < 0.05:
            settle(site)
        done = len(site.endings) >= TASKS and not site.state.tasks
        if done and all(end.core.holds_nothing and end.stream for end in site.fleet):
            break
    assert site.endings.keys() == site.arrived
    assert not any(end.processes for end in site.fleet)
    assert not any(each.attempts for each in site.state.fleet.supervisors.values())
    for ending, _ in site.endings.values():
        assert ending.cause is None or isinstance(ending.cause, StopReason)


@settings(max_examples=14, parent=SEEDED)
@given(st.randoms(use_true_random=True), FLEETS, st.booleans(), st.booleans())
def test_with_any_solvers_plans_and_breaks(choose, fleet, faulty, erratic):
    play(Site("marginal", fleet), choose, faulty, erratic)


@settings(max_examples=6, parent=SEEDED)
@given(st.randoms(use_true_random=True), FLEETS, st.sampled_from(["until-due", "bisection"]))
def test_a_controller_that_does_not_pause_runs_each_task_once_and_undisturbed(
    choose, fleet, control
):
    site = Site(control, fleet)
    play(site, choose)
    assert not site.freezes
    assert all(len(runs) == 1 and Outcome.DISPLACED not in runs for runs in site.runs.values())


def test_without_a_fault_no_task_runs_twice_however_often_it_is_paused():
    freezes = handed_over = 0
    for seed in range(6):
        site = Site("marginal", [(slots, PAUSABLE, 2 * TASKS) for slots in [[2], [1, 2]][seed % 2]])
        play(site, random.Random(seed), erratic=seed >= 3)
        assert all(len(runs) == 1 for runs in site.runs.values())
        freezes += site.freezes
        handed_over += site.handed_over
    assert freezes > 10 and handed_over > 10

"""Attempts that give way to others, on a fake clock."""

import pytest

from anysched_common.model.budget import DiminishingRule, Outcome
from anysched_common.model.slots import Held
from anysched_supervisor.core.events import (
    Cancel,
    Displace,
    Drain,
    HandBack,
    Kill,
    Launch,
    Launched,
    Moved,
    Pause,
    Resume,
    SolverEnded,
    Stop,
    Together,
    WakeAt,
    Woken,
)
from anysched_supervisor.core.replies import Exited
from tests.supervisor.core.builders import (
    GRACE,
    A,
    B,
    C,
    change,
    done,
    found,
    launched,
    new_core,
    order,
    start,
)

LONG = 1e6
URGENT = start(B, LONG, LONG)
RUSH = Together([URGENT, order([B], [A])])


def paused(solved=True, **options):
    """A ran until 40, and B has had the slot since."""
    core = launched(**options)
    if solved:
        core.handle(found(9), 10)
    told = [each for each in core.handle(RUSH, 40) if not isinstance(each, WakeAt)]
    assert told == [Moved(A, Held(A, 40, 40, True)), Pause(A), Launch(B, URGENT.job)]
    core.handle(Launched(B), 40)
    return core


def test_budgets_and_curves_count_only_running_time():
    core = paused(speed=2.0)
    assert core.handle(Woken(A), 100) == []
    assert core.held(5000) == [Held(B, 4960, 4960), Held(A, 5000, 40, True)]
    assert core.handle(done(attempt=B), 5000)[1:] == [
        Moved(A, Held(A, 5000, 40)),
        Resume(A),
        WakeAt(A, 5060),
    ]
    core.handle(found(8, age_ms=4970), 5001)
    core.handle(found(7), 5020)
    assert core.handle(Woken(A), 5060)[0] == Stop(A)
    (result,) = core.handle(done(), 5062)
    assert (result.outcome, result.run_ms, result.stop_latency_ms) == (Outcome.BUDGET, 102, 2)
    assert (result.curve.times_ms, result.curve.end_ms) == ([20, 80, 120], 204)


@pytest.mark.parametrize(
    ("options", "left_ms"),
    [({"solved": False}, 960), ({"time": 900, "rule": DiminishingRule(100, 0.1)}, 170)],
)
def test_a_pause_brings_neither_the_limit_nor_diminished_returns_nearer(options, left_ms):
    core = paused(**options)
    assert core.handle(Woken(A), 4000) == []
    assert core.handle(done(attempt=B), 5000)[-1] == WakeAt(A, 5000 + left_ms)


@pytest.mark.parametrize(
    ("event", "outcome"),
    [
        (Woken(A), Outcome.DUE),
        (change(0), Outcome.BUDGET),
        (Cancel(A), Outcome.CANCELLED),
        (Displace(A), Outcome.DISPLACED),
    ],
)
def test_a_paused_attempt_hands_over_its_best_without_taking_a_slot(event, outcome):
    core = paused(due_ms=3000)
    assert core.handle(Woken(A), 100) == [WakeAt(A, 3000)]
    assert core.handle(event, 3000) == [Stop(A), WakeAt(A, 3000 + GRACE)]
    core.handle(found(8), 3001)
    (result,) = core.handle(done(), 3002)
    assert (result.outcome, result.best.objective, result.run_ms) == (outcome, 8, 42)
    assert (result.curve.censored, core.busy_slots) == (True, 1)


def test_an_overdue_attempt_stays_paused_until_it_has_a_solution():
    core = paused(solved=False, due_ms=50)
    assert core.handle(Woken(A), 3000) == []
    assert core.handle(found(9), 3001)[1] == Stop(A)


def test_one_that_was_woken_to_stop_is_not_resumed_and_is_killed_if_it_hangs():
    core = paused()
    core.handle(change(0), 100)
    assert len(core.handle(done(attempt=B), 101)) == 1
    assert isinstance(core.handle(Woken(A), 100 + GRACE)[0], Kill)


def test_a_paused_solver_that_dies_leaves_its_incumbent():
    (result,) = paused().handle(SolverEnded(A, Exited("killed")), 900)
    assert (result.outcome, result.best.objective, result.run_ms) == (Outcome.CRASHED, 9, 40)


def test_a_drain_lets_a_paused_attempt_go_on_and_then_hands_it_back():
    core = paused()
    assert core.handle(Drain(), 50) == []
    assert Resume(A) in core.handle(done(attempt=B), 60)
    core = paused()
    assert {Stop(A), Stop(B)} <= set(core.handle(HandBack(), 50))
    assert core.handle(done(), 51)[0].outcome is Outcome.HANDED_BACK


@pytest.mark.parametrize("options", [{"problem": "unpausable"}, {"pause_limit": 0}])
def test_what_cannot_be_paused_is_displaced_before_its_slot_is_given_away(options):
    core = launched(**options)
    core.handle(found(9), 10)
    told = core.handle(RUSH, 40)
    assert Stop(A) in told and Pause(A) not in told
    assert core.handle(Woken(B), 145) == [], "it was ordered to run, so it is not handed back"
    result, _, launch = core.handle(done(), 146)
    assert (result.outcome, result.best.objective) == (Outcome.DISPLACED, 9)
    assert launch == Launch(B, URGENT.job)


@pytest.mark.parametrize("following", [[A, B], [B, A]])
def test_beyond_the_pause_limit_the_last_in_the_order_is_displaced(following):
    told = paused(pause_limit=1).handle(Together([start(C), order([C], following)]), 50)
    assert [each for each in told if isinstance(each, Stop)] == [Stop(following[-1])]


def test_nobody_is_paused_for_a_slot_that_is_about_to_be_free():
    core = new_core(slots=2)
    for event in (start(A), Launched(A), start(C), Launched(C), Cancel(C)):
        core.handle(event, 0)
    assert core.handle(RUSH, 1) == [WakeAt(B, 101)]


def test_one_that_is_paused_while_it_waits_for_a_process_is_launched_again():
    core, event = new_core(), start()
    core.handle(event, 0)
    assert Pause(A) in core.handle(RUSH, 10)
    core.handle(Launched(B), 10)
    assert core.handle(done(attempt=B), 500)[-1] == Launch(A, event.job)

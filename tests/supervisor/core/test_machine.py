"""The supervisor's decisions, on a fake clock."""

import math

import pytest

from anysched_common.model.budget import Budget, DiminishingRule, Incumbent, Outcome
from anysched_common.model.slots import Held
from anysched_supervisor.core.events import (
    Acknowledged,
    BudgetChanged,
    Cancel,
    Drain,
    HandBack,
    Kill,
    Launch,
    Launched,
    Moved,
    Report,
    Result,
    SolverEnded,
    SolverNoted,
    Stop,
    WakeAt,
    Woken,
)
from anysched_supervisor.core.replies import Exited, Noted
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


def test_a_budget_ends_with_a_stop_and_a_normalized_censored_curve():
    core, event = new_core(speed=2.0), start()
    assert core.handle(event, 5000) == [Launch(A, event.job)]
    assert core.handle(Launched(A), 5000) == [WakeAt(A, 6000)]
    assert core.handle(found(9), 5010) == [Report(A, Incumbent(9, b"s")), WakeAt(A, 5100)]
    assert core.handle(found(8, age_ms=5), 5025) == [Report(A, Incumbent(8, b"s"))]
    assert core.handle(Woken(A), 5099.5) == [WakeAt(A, 5100)]
    assert core.handle(Woken(A), 5101) == [Stop(A), WakeAt(A, 5101 + GRACE)]
    (result,) = core.handle(done(), 5104)
    assert (result.outcome, result.run_ms, result.stop_latency_ms) == (Outcome.BUDGET, 104, 4)
    curve = result.curve
    assert (curve.times_ms, curve.objectives, curve.end_ms) == ([20, 40], [9, 8], 208)
    assert curve.censored
    assert result.solver_output == ""


def test_budgets_shrink_and_grow():
    core = launched()
    core.handle(found(9), 10)
    assert core.handle(change(500), 20) == [WakeAt(A, 500)]
    assert core.handle(Woken(A), 100) == [WakeAt(A, 500)]
    assert core.handle(change(50), 200)[0] == Stop(A)
    assert core.handle(change(900), 201) == []
    assert core.handle(done(), 203)[0].stop_latency_ms == 3


def test_a_freed_slot_goes_to_the_oldest_that_waits_whose_budget_counts_from_then():
    core, oldest = launched(), start(B)
    assert core.handle(oldest, 10) == [WakeAt(B, 110)]
    core.handle(start(C), 11)
    core.handle(BudgetChanged(B, Budget(1.0, 70, 1000)), 12)
    assert core.well_stocked()
    assert core.held(12) == [Held(A, 12, 12), Held(B, 2, 0, True), Held(C, 1, 0, True)]
    result, *rest = core.handle(done("finished"), 30)
    assert result.attempt == A
    assert rest == [Moved(B, Held(B, 20, 0)), Launch(B, oldest.job), WakeAt(C, 111)]
    assert not core.well_stocked()
    core.handle(Launched(B), 30)
    assert core.handle(found(9, attempt=B), 31)[-1] == WakeAt(B, 100)


def test_the_order_says_which_of_those_that_wait_comes_next():
    core = launched()
    for event in (start(B), start(C), order([A], [C, B])):
        core.handle(event, 10)
    assert core.handle(done(), 20)[-1].attempt == C


@pytest.mark.parametrize(
    ("event", "now", "outcome"),
    [
        (Woken(B), 110, Outcome.HANDED_BACK),
        (Drain(), 11, Outcome.HANDED_BACK),
        (Cancel(B), 11, Outcome.CANCELLED),
    ],
)
def test_one_that_waits_for_its_first_slot_is_given_back_unbegun(event, now, outcome):
    core = launched()
    core.handle(start(B), 10)
    assert core.handle(Woken(B), 10.5) == [WakeAt(B, 110)]
    (result,) = core.handle(event, now)
    assert (result.attempt, result.outcome, result.run_ms) == (B, outcome, 0)
    assert [type(each) for each in core.handle(done(), now)] == [Result]


def test_a_provisional_limit_is_replaced():
    core = launched(time=60_000, limit=60_000)
    core.handle(found(9), 10)
    assert core.handle(change(300, limit=300), 20) == [WakeAt(A, 300)]
    core.handle(Woken(A), 300)
    (result,) = core.handle(done(), 301)
    assert (result.outcome, result.curve.censored) == (Outcome.LIMIT, False)


def test_without_a_solution_it_runs_on_until_the_first():
    core = launched()
    assert core.handle(found(9, solution=None), 150) == []
    assert core.handle(found(None), 160) == []
    assert core.handle(found(9), 400)[1] == Stop(A)


def test_without_a_solution_it_stops_at_the_limit_and_keeps_the_output():
    core = launched()
    assert core.handle(Woken(A), 1000)[0] == Stop(A)
    (result,) = core.handle(done(), 1001)
    assert (result.outcome, result.best, result.solver_output) == (Outcome.LIMIT, None, "output")


def test_a_kill_returns_what_is_held_with_the_outcome_that_caused_the_stop():
    core = launched()
    core.handle(found(9), 10)
    core.handle(Woken(A), 100)
    core.handle(found(8), 120)
    core.handle(found(7, solution=None), 130)
    (kill,) = core.handle(Woken(A), 100 + GRACE)
    assert isinstance(kill, Kill)
    assert core.busy_slots == 1
    (result,) = core.handle(SolverEnded(A, Exited("killed")), 151)
    assert (result.outcome, result.best.objective) == (Outcome.BUDGET, 8)
    assert result.curve.objectives == [9, 8]
    assert core.busy_slots == 0


def test_diminishing_returns():
    core = launched(time=1000, rule=DiminishingRule(100, 0.1))
    core.handle(found(100), 10)
    core.handle(found(50), 60)
    assert core.handle(found(30), 150)[-1] == WakeAt(A, 310)
    core.handle(found(29), 250)
    core.handle(Woken(A), 310)
    assert core.handle(done(), 311)[0].outcome is Outcome.DIMINISHED


@pytest.mark.parametrize(
    ("status", "unasked", "asked"),
    [
        ("stopped", Outcome.FINISHED, Outcome.BUDGET),
        ("finished", Outcome.FINISHED, Outcome.BUDGET),
        ("optimal", Outcome.OPTIMAL, Outcome.OPTIMAL),
        ("unbounded", Outcome.UNBOUNDED, Outcome.UNBOUNDED),
        ("infeasible", Outcome.INFEASIBLE, Outcome.INFEASIBLE),
        ("invalid", Outcome.INVALID, Outcome.INVALID),
        ("error", Outcome.CRASHED, Outcome.BUDGET),
    ],
)
def test_outcomes(status, unasked, asked):
    for events, expected in [
        ([], unasked),
        ([change(0)], asked),
        ([change(0), Cancel(A)], Outcome.CANCELLED),
    ]:
        core = launched()
        for event in [found(9), *events]:
            core.handle(event, 10)
        assert core.handle(done(status), 20)[0].outcome is expected


def test_optimal_needs_the_optimal_solution():
    core = launched()
    core.handle(found(9), 1)
    core.handle(found(8, solution=None), 2)
    assert core.handle(done("optimal"), 3)[0].outcome is Outcome.FINISHED


def test_a_resumed_incumbent_is_held_from_the_start():
    resume = Incumbent(5, b"old", "max")
    core = launched(resume=resume)
    assert core.handle(found(4, sense="max"), 10) == []
    assert core.handle(Woken(A), 100)[0] == Stop(A)
    assert core.handle(done(), 101)[0].best == resume
    (at_once,) = new_core().handle(start(time=0, resume=resume), 0)
    assert (at_once.outcome, at_once.best) == (Outcome.BUDGET, resume)


@pytest.mark.parametrize(("due_ms", "end_ms"), [(math.inf, 2500), (2600, 2600), (9000, 4500)])
def test_waiting_for_a_process_makes_nobody_late_and_is_no_running_time(due_ms, end_ms):
    core = new_core()
    core.handle(start(time=2500, limit=3000, due_ms=due_ms), 0)
    assert core.handle(Launched(A), 2000) == [WakeAt(A, 5000)]
    assert core.handle(found(9), 2010)[-1] == WakeAt(A, end_ms)
    assert core.handle(done(), 2020)[0].curve.times_ms == [10]


def test_a_best_attempt_is_reported_but_is_no_solution():
    core = launched()
    assert core.handle(found(1, violations=(2,)), 150) == [
        Report(A, Incumbent(1, b"s", "min", (2,)))
    ]
    assert core.handle(found(0, violations=(3,)), 160) == []
    assert core.handle(found(9, violations=(0,)), 170)[1] == Stop(A)
    assert core.handle(found(1, violations=(1,)), 171) == []
    (result,) = core.handle(done(), 172)
    assert (result.best.objective, result.curve.times_ms) == (9, [170])


def test_a_later_solution_that_is_as_good_replaces_the_earlier():
    core = launched()
    core.handle(found(9), 1)
    assert core.handle(found(9, b"polished"), 2) == [Report(A, Incumbent(9, b"polished"))]


def test_a_bound_ends_the_run_at_its_target_gap():
    core = launched(speed=2.0, target_gap=0.01)
    assert core.handle(SolverNoted(A, Noted(1, bound=90)), 5) == []
    assert Stop(A) not in core.handle(found(100), 10)
    assert core.handle(SolverNoted(A, Noted(1, bound=99.5)), 20)[0] == Stop(A)
    (result,) = core.handle(done(), 21)
    assert result.outcome is Outcome.TARGET_GAP
    assert (result.curve.bound_times_ms, result.curve.bounds) == ((10, 40), (90, 99.5))


def test_a_one_shot_solver_gets_a_fixed_limit_and_its_overrun_is_reported():
    core, event = new_core(), start(problem="shot")
    assert core.handle(event, 0) == [Launch(A, event.job, 100)]
    core.handle(Launched(A), 0)
    assert core.handle(change(0, 10), 5) == []
    core.handle(found(9), 130)
    (result,) = core.handle(done("finished"), 130)
    assert (result.outcome, result.stop_latency_ms) == (Outcome.BUDGET, 30)


def test_a_cancel_before_the_launch_needs_no_solver():
    core = new_core()
    core.handle(start(), 0)
    assert core.handle(Cancel(A), 1)[0].outcome is Outcome.CANCELLED


def test_starts_that_cannot_run_and_messages_about_nothing():
    core = launched()
    for event in (start(), Cancel(B), Woken(B), Acknowledged(A), BudgetChanged(B, Budget(0, 0, 0))):
        assert core.handle(event, 1) == []
    core.handle(start(B), 2)
    assert core.handle(Woken(B), 102)[0].outcome is Outcome.HANDED_BACK
    assert core.handle(start(B), 103) == []
    assert core.held(110) == [Held(A, 110, 110), Held(B, 108, 0, ended=True)]
    core.handle(Acknowledged(B), 111)
    assert core.held(112) == [Held(A, 112, 112)]
    assert new_core().handle(start(problem="other"), 0)[0].outcome is Outcome.CRASHED


def test_draining():
    core = new_core(slots=2)
    for event in (start(), Launched(A), found(9)):
        core.handle(event, 0)
    assert core.handle(Drain(), 1) == []
    assert core.handle(start(B), 2)[0].outcome is Outcome.HANDED_BACK
    assert core.handle(HandBack(), 3)[0] == Stop(A)
    (result,) = core.handle(done(), 4)
    assert (result.outcome, result.best.objective) == (Outcome.HANDED_BACK, 9)

"""The supervisor's decisions, on a fake clock."""

import random
from dataclasses import replace

import pytest

from anysched_common.model.budget import AttemptId, Budget, DiminishingRule, Incumbent, Outcome
from anysched_supervisor.core.events import (
    Acknowledged,
    BudgetChanged,
    Cancel,
    Drain,
    HandBack,
    Kill,
    Launch,
    Launched,
    Report,
    Result,
    SolverEnded,
    SolverFound,
    Start,
    Stop,
    Unlinked,
    Unstarted,
    WakeAt,
    Woken,
)
from anysched_supervisor.core.job import Job
from anysched_supervisor.core.machine import Core, Held
from anysched_supervisor.core.replies import Done, Exited, Found

A, B = AttemptId("a", 1), AttemptId("b", 1)
GRACE = 50


def new_core(slots=1, speed=1.0):
    return Core(slots=slots, speed=speed, problems=frozenset({"p"}), grace_ms=GRACE)


def start(attempt=A, time=100, limit=1000, resume=None, rule=None, problem="p"):
    return Start(attempt, Job(problem, b"", resume=resume), Budget(1.0, time, limit, rule))


def found(objective, solution=b"s", attempt=A, **fields):
    return SolverFound(attempt, Found(1, objective, solution, **fields))


def done(status="stopped", attempt=A):
    return SolverEnded(attempt, Done(1, status), "output")


def change(time, limit=1000):
    return BudgetChanged(A, Budget(0.5, time, limit))


def launched(speed=1.0, **options):
    core = new_core(speed=speed)
    core.handle(start(**options), 0)
    core.handle(Launched(A), 0)
    return core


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


def reservation(attempt=B, **options):
    return replace(start(attempt, **options), max_wait_ms=50)


def test_a_freed_slot_goes_to_the_oldest_reservation_whose_budget_counts_from_then():
    core, oldest = launched(), reservation()
    assert core.handle(oldest, 10) == [WakeAt(B, 60)]
    core.handle(reservation(AttemptId("c", 1)), 11)
    core.handle(BudgetChanged(B, Budget(1.0, 70, 1000)), 12)
    assert core.held(12) == [Held(A, 12, False)]
    result, launch = core.handle(done("finished"), 30)
    assert (result.attempt, launch) == (A, Launch(B, oldest.job))
    core.handle(Launched(B), 30)
    assert core.handle(found(9, attempt=B), 31)[-1] == WakeAt(B, 100)


def test_a_reservation_takes_a_free_slot_at_once():
    event = reservation()
    assert new_core().handle(event, 0) == [Launch(B, event.job)]


@pytest.mark.parametrize(
    ("event", "now"), [(Woken(B), 60), (Cancel(B), 11), (Drain(), 11), (Unlinked(), 11)]
)
def test_a_reservation_is_given_back_and_leaves_no_trace(event, now):
    core = launched()
    core.handle(reservation(), 10)
    assert core.handle(Woken(B), 10.5) == [WakeAt(B, 60)]
    assert core.handle(event, now) == [Unstarted(B)]
    assert [type(each) for each in core.handle(done(), now)] == [Result]
    assert core.held(now) == [Held(A, now, True)]


def test_a_supervisor_that_stood_still_starts_no_lapsed_reservation():
    core = launched()
    core.handle(reservation(), 10)
    assert core.handle(done(), 9000)[1:] == [Unstarted(B)]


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


def test_waiting_for_a_process_counts_against_the_time_but_not_the_limit():
    core = new_core()
    core.handle(start(time=2500, limit=3000), 0)
    assert core.handle(Launched(A), 2000) == [WakeAt(A, 5000)]
    assert core.handle(found(9), 2010)[-1] == WakeAt(A, 2500)
    assert core.handle(done(), 2020)[0].curve.times_ms == [10]


def test_a_cancel_before_the_launch_needs_no_solver():
    core = new_core()
    core.handle(start(), 0)
    assert core.handle(Cancel(A), 1)[0].outcome is Outcome.CANCELLED


def test_starts_that_cannot_run_and_messages_about_nothing():
    core = launched()
    for event in (start(), Cancel(B), Woken(B), Acknowledged(A), BudgetChanged(B, Budget(0, 0, 0))):
        assert core.handle(event, 1) == []
    assert core.handle(start(B), 2)[0].outcome is Outcome.HANDED_BACK
    assert core.handle(start(B), 3) == []
    assert core.held(10) == [Held(A, 10, False), Held(B, 8, True)]
    core.handle(Acknowledged(B), 11)
    assert core.held(12) == [Held(A, 12, False)]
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


@pytest.mark.parametrize("seed", range(20))
def test_any_order_of_events_gives_each_attempt_one_sound_result(seed):
    rng, core, now = random.Random(seed), new_core(slots=3), 0.0
    waiting, solving, results, started = set(), set(), {}, set()
    for step in range(600):
        now += rng.expovariate(1 / 20)
        attempt = AttemptId(str(step // 30 + rng.randrange(4)), 1)
        resume = rng.choice([None, Incumbent(50, b"old")])
        events = [
            start(attempt, rng.uniform(0, 300), rng.uniform(0, 600), resume),
            BudgetChanged(attempt, Budget(1, rng.uniform(0, 300), rng.uniform(0, 600))),
            Woken(attempt),
            rng.choice([Cancel(attempt), Woken(attempt), Woken(attempt)]),
        ]
        if attempt in waiting:
            events.append(Launched(attempt))
        if attempt in solving:
            objective = rng.choice([None, rng.uniform(0, 100)])
            events += [found(objective, rng.choice([None, b"s"]), attempt, age_ms=30)] * 4
            events.append(done(rng.choice(["stopped", "optimal", "error"]), attempt))
        event = rng.choice(events)
        if isinstance(event, Start):
            started.add(attempt)
        if isinstance(event, Launched):
            waiting.remove(attempt)
            solving.add(attempt)
        for each in core.handle(event, now):
            if isinstance(each, Launch):
                waiting.add(attempt)
            elif isinstance(each, Stop | Kill):
                assert attempt in solving
            elif isinstance(each, WakeAt):
                assert each.time_ms > now
            elif isinstance(each, Result):
                assert results.setdefault(attempt, each) is each
                assert attempt not in solving or isinstance(event, SolverEnded)
                waiting.discard(attempt)
                solving.discard(attempt)
        assert core.busy_slots == len(waiting | solving) <= 3
        assert {held.attempt for held in core.held(now)} == started
    assert results
    for result in results.values():
        times, objectives = result.curve.times_ms, result.curve.objectives
        assert [0, *times, result.curve.end_ms] == sorted([0, *times, result.curve.end_ms])
        assert objectives == sorted(set(objectives), reverse=True)
        assert objectives[-1:] == ([result.best.objective] if result.best else [])

"""Decisions on schedules small enough to work out by hand."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from anysched_common.model.estimate import GAP_GRID
from anysched_quality.controllers import make_plan
from tests.quality.marginal.builders import (
    FLAT,
    SMOOTH,
    WORST_MS,
    Row,
    schedule_of,
    step_at,
    work_of,
)

ONE_STEP = 1.001 * GAP_GRID[1] / GAP_GRID[0]
FULL = 0.65 * 4000
"""A plan gives out this much of 4 s at once, and later plans give out the rest."""


def burst(count, **each):
    return [Row(resource=0, **each), *(Row(**each) for _ in range(count - 1))]


def test_nothing_is_cut_while_nothing_waits():
    rows = [Row(resource=0, gaps=FLAT), Row(resource=1, most_ms=700)]
    assert list(work_of(rows, speeds=(1, 2))) == [WORST_MS, 700]


def test_nothing_is_cut_for_a_task_that_can_wait():
    rows = [Row(resource=0, gaps=FLAT), Row(due_ms=60_000)]
    assert list(work_of(rows)) == [WORST_MS, WORST_MS]


def test_the_requested_quality_is_what_the_due_time_allows():
    assert make_plan(schedule_of([Row(resource=0)])).qualities[0] == pytest.approx(0.4)


@pytest.mark.parametrize("count", [4, 10, 200])
def test_like_tasks_with_one_due_time_share_the_time_equally(count):
    work = work_of(burst(count))
    assert work.max() < ONE_STEP * work.min()
    assert FULL < work.sum() <= 4000


def test_overhead_comes_out_of_every_task_and_not_only_the_last():
    work = work_of(burst(200, overhead_ms=10))
    assert work.max() < ONE_STEP * work.min()
    assert FULL < (work + 10).sum() <= 4000


def test_a_faster_resource_gives_more_work():
    slow, fast = (work_of(burst(10), speeds=(speed,)).sum() for speed in (1, 2))
    assert fast == pytest.approx(2 * slow, rel=0.01)


@pytest.mark.parametrize("favoured", [Row(weight=8, gaps=SMOOTH / 8), Row()])
def test_time_goes_where_it_gains_most(favoured):
    # On this curve the gain falls with work to the power 1.5, so eight times as much buys four.
    work = work_of([*burst(10, gaps=SMOOTH / 8), favoured])
    assert work[-1] / work[0] == pytest.approx(4, rel=0.25)


@pytest.mark.parametrize("weight", [1e-200, 1e200])
def test_only_the_ratios_of_weights_count(weight):
    assert work_of(burst(10, weight=weight)) == pytest.approx(work_of(burst(10)))


def test_a_minimum_quality_is_paid_for_by_the_others():
    work = work_of([*burst(5), Row(least_ms=1500, gaps=FLAT), *burst(6)[1:]])
    assert work[5] == 1500
    assert FULL < work.sum() <= 4000


def test_a_minimum_quality_that_can_never_be_on_time_does_not_crush_the_others():
    work = work_of([*burst(5), Row(least_ms=9000)])
    assert work[:5].sum() > 1800


def test_time_that_one_task_declines_goes_to_the_others():
    work = work_of([*burst(2), Row(most_ms=50), *burst(3)[1:]])
    assert work[2] == 50
    assert work.sum() > FULL


def test_only_the_task_that_gains_least_makes_room():
    running = [
        Row(60_000, resource, -1000, gaps=scale * SMOOTH)
        for resource, scale in enumerate((1, 0.1, 0.5))
    ]
    work = work_of([*running, Row(due_ms=1000)], speeds=(1, 1, 1))
    assert list(work[[0, 2]]) == [WORST_MS, WORST_MS]
    assert 1000 <= work[1] <= 1500


def test_an_overdue_task_gets_a_resource_at_once():
    running = [Row(60_000, 0, -1000), Row(60_000, 1, -3000)]
    assert list(work_of([*running, Row(due_ms=-5)], speeds=(1, 1))[:2]) == [WORST_MS, 3000]


def test_a_plateau_is_crossed_if_the_drop_comes_before_the_due_time():
    others = burst(6)[1:]
    assert 2000 <= work_of([Row(resource=0, gaps=step_at(2000)), *others])[0] < 2600
    assert work_of([Row(resource=0, gaps=step_at(6000)), *others])[0] == 0


def test_work_already_done_counts_towards_a_drop():
    others = [Row(gaps=step_at(1500)) for _ in range(8)]
    assert work_of([Row(resource=0, gaps=step_at(3000)), *others])[0] == 0
    assert work_of([Row(resource=0, start_ms=-2900, gaps=step_at(3000)), *others])[0] >= 3000


@pytest.mark.parametrize("second", [[False, True], [True, True]])
def test_a_crowded_problem_does_not_set_the_price_for_other_resources(second):
    running = [Row(resource=0), Row(resource=1, problem=1)]
    rows = [*running, Row(problem=1), Row(problem=1), *(Row() for _ in range(40))]
    work = work_of(rows, speeds=(1, 1), can_run=[[True, False], second])
    assert work[0] < 100
    assert work[1] > FULL / 3


def test_problems_that_share_all_resources_share_one_price():
    rows = [Row(resource=0), *(Row(problem=index % 2) for index in range(9))]
    assert work_of(rows, can_run=[[True], [True]]) == pytest.approx(work_of(burst(10)))


def test_a_task_on_a_draining_resource_is_left_alone():
    rows = [Row(resource=1), *burst(10)]
    work = work_of(rows, speeds=(1, 1), can_run=[[True, False]])
    assert work[0] == WORST_MS
    assert work[1:].sum() <= 4000


def test_a_task_that_nothing_can_run_cuts_nobody():
    rows = [Row(resource=0), Row(due_ms=10, problem=1)]
    assert work_of(rows, can_run=[[True], [False]])[0] == WORST_MS


def test_when_even_first_solutions_do_not_fit_everyone_gets_just_that():
    assert set(work_of(burst(100, least_ms=100))) == {100}


def test_tasks_that_expect_no_gain_still_share_the_time():
    work = work_of(burst(10, gaps=FLAT))
    assert FULL < work.sum() <= 4000 and work.max() < ONE_STEP * work.min()


@st.composite
def odd_rows(draw):
    worst_ms = draw(st.sampled_from([0, 1e-300, 0.5, WORST_MS, 1e12]))
    least, most = sorted(draw(st.sampled_from([0, 1e-6, 0.3, 1])) for _ in range(2))
    noise = np.random.default_rng(draw(st.integers(0, 9))).random(len(GAP_GRID))
    return Row(
        due_ms=draw(st.sampled_from([-100, 0, 1, 4000, 1e12])),
        gaps=draw(st.sampled_from([FLAT, FLAT + 2, SMOOTH, SMOOTH[::-1], step_at(50), noise])),
        weight=draw(st.sampled_from([0, 1e-300, 1, 1e300])),
        least_ms=least * worst_ms,
        most_ms=most * worst_ms,
        worst_ms=worst_ms,
        problem=draw(st.integers(0, 1)),
    )


@settings(deadline=None, max_examples=200)
@given(st.lists(odd_rows(), min_size=1, max_size=8), st.integers(0, 3), st.data())
def test_any_rows_get_work_within_their_bounds(rows, running, data):
    for resource, row in enumerate(rows[:running]):
        row.resource, row.start_ms = resource, data.draw(st.sampled_from([0, -20, -1e6]))
    can_run = [[data.draw(st.booleans()) for _ in range(3)] for _ in range(2)]
    work = work_of(rows, speeds=(1, 0.01, 30), can_run=can_run)
    assert all(row.least_ms <= own <= row.most_ms for row, own in zip(rows, work, strict=True))

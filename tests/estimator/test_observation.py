import pytest

from anysched_common.model.curve import objective_gap
from anysched_estimator.observation import achieved_quality, observation_of
from anysched_estimator.settings import EstimatorSettings
from tests.estimator.builders import run_of

TENS = [10.0 * step for step in range(1, 11)]


def times(points, tail_cut="tolerance", **values):
    found = observation_of(run_of(points, **values), EstimatorSettings(tail_cut=tail_cut))
    return pytest.approx(list(found.times_ms))


def test_samples_ten_qualities_by_interpolation():
    expected = [12, 14, 16, 18, 20, 40, 60, 80, 100, 120]
    assert times([(10, 200), (20, 150), (120, 100)]) == expected


@pytest.mark.parametrize("tail_cut", ["tolerance", "slope"])
@pytest.mark.parametrize(
    ("first", "last", "sense"),
    [(5, 0, "min"), (5, -5, "min"), (-5, -9, "min"), (0, 7, "max"), (1.7e308, -1.7e308, "min")],
)
def test_any_sign_sense_or_size_of_objective_gives_the_same_times(first, last, sense, tail_cut):
    assert times([(0, first), (100, last)], tail_cut, sense=sense) == TENS


def test_tolerance_cuts_at_the_first_point_within_one_percent():
    assert times([(0, 200), (100, 100.9), (900, 100)]) == TENS
    assert times([(0, 200), (100, 101.1), (900, 100)]).expected[-1] == 900


def test_slope_keeps_up_to_the_last_steep_slope():
    # The slopes are 10, 0.1, 1 and 0.1, and the threshold is 0.5.
    points = [(0, 1000), (10, 900), (110, 890), (120, 880), (920, 800)]
    assert times(points, "slope").expected[-1] == 120


def test_points_after_the_worst_case_time_are_dropped():
    assert times([(0, 200), (100, 100), (1001, 1)]) == TENS
    assert times([(1200, 5), (1300, 1)]) == [1000] * 10


@pytest.mark.parametrize("tail_cut", ["tolerance", "slope"])
@pytest.mark.parametrize("points", [[(7, 0)], [(7, 9), (7, 5), (7, 1)], [(7, 3), (50, 3), (60, 4)]])
def test_a_curve_that_never_improves_later_needs_only_its_first_time(points, tail_cut):
    assert times(points, tail_cut) == [7] * 10


def test_repeated_times_are_not_an_infinite_slope():
    assert times([(0, 300), (0, 200), (100, 100)], "slope") == [0] * 5 + [20, 40, 60, 80, 100]


def test_censored_and_empty_curves_say_nothing_of_quality():
    assert observation_of(run_of([(1, 5), (2, 4)], censored=True), EstimatorSettings()) is None
    assert observation_of(run_of([]), EstimatorSettings()) is None


def test_gaps_run_from_the_first_solution_to_the_last():
    found = observation_of(run_of([(5, 400), (500, 100)]), EstimatorSettings())
    assert (found.gaps[0], found.gaps[-1]) == (objective_gap(400, 100), 0)


@pytest.mark.parametrize(
    ("objective", "quality"), [(300, 0), (200.5, 0), (150.5, 0.5), (100.5, 1), (100, 1)]
)
def test_achieved_quality_is_min_max_on_the_cut_curve(objective, quality):
    points = [(1, 200.5), (5, 150.5), (9, 100.5), (900, 100)]
    assert achieved_quality(run_of(points).curve, objective) == quality
    mirrored = run_of([(time, -value) for time, value in points], "max")
    assert achieved_quality(mirrored.curve, -objective) == quality


def test_achieved_quality_of_degenerate_curves():
    assert achieved_quality(run_of([(1, 0)]).curve, 0) == 1
    assert achieved_quality(run_of([]).curve, 0) == 0

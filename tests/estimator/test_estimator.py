import math

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import DecisionTreeRegressor

from anysched.errors import AnyschedError
from anysched.internal.limits import MAX_DURATION_MS, MAX_FEATURES
from anysched_common.model.curve import Curve, Profile, RecordedRun
from anysched_common.model.curve_files import read_runs
from anysched_common.model.estimate import QUALITIES
from anysched_common.wire.estimates import decode_estimate, encode_estimate
from anysched_estimator.estimator import Estimator, EstimatorSettings, measured_estimate
from anysched_estimator.full_length import is_full_length
from anysched_estimator.neighbours import Neighbours
from tests.estimator.builders import profile, run, run_of, runs
from tests.shared import SHARED, needs_shared

each_model = pytest.mark.parametrize("model", ["knn", "tree"])


def trained(history, **values):
    estimator = Estimator(EstimatorSettings(**values))
    estimator.observe(history)
    return estimator


def full_ms(estimator, **known):
    return pytest.approx(estimator.estimate([profile(**known)])[0].times_ms[-1])


def small_and_large(**values):
    return runs(10, size=1, full_ms=100, **values) + runs(10, size=9, full_ms=900, **values)


def test_too_few_observations_give_the_worst_case_curve():
    estimator = trained(runs(6))
    [estimate] = estimator.estimate([profile()])
    assert not estimate.learnt
    assert list(estimate.times_ms) == list(QUALITIES * 1000)
    estimator.observe([run("seventh")])
    assert full_ms(estimator) == 100


@each_model
def test_a_batch_keeps_its_order_and_each_problem_its_model(model):
    estimator = trained(small_and_large() + runs(7, problem="q", full_ms=5), model=model)
    batch = [profile(9), profile(problem="q"), profile(problem="new"), profile(1)]
    found = [estimate.times_ms[-1] for estimate in estimator.estimate(batch)]
    assert found == pytest.approx([900, 5, 1000, 100])


@needs_shared
def test_default_times_are_the_papers_plain_nearest_neighbours():
    history, unseen = (read_runs(SHARED / f"traces/{n}.jsonl", "p") for n in ("history", "curves"))
    known, asked = ([list(r.profile.features.values()) for r in s] for s in (history, unseen))
    targets = [measured_estimate(each, EstimatorSettings()).times_ms for each in history]
    plain = make_pipeline(StandardScaler(), KNeighborsRegressor(7)).fit(known, targets)
    limits = [[each.profile.worst_case_ms] for each in unseen]
    found = trained(history).estimate([each.profile for each in unseen])
    expected = np.minimum(plain.predict(asked), limits)
    np.testing.assert_allclose([each.times_ms for each in found], expected)


def test_trees_are_one_for_each_quality_under_a_running_maximum():
    random = np.random.default_rng(1)
    points = random.uniform(size=(120, 2))
    history = [
        RecordedRun(
            str(number),
            profile(features={"a": a, "b": b}),
            Curve([0, *np.sort(random.uniform(0, 999, 2))], [300, 200, 100]),
        )
        for number, (a, b) in enumerate(points)
    ]
    targets = np.array([measured_estimate(each, EstimatorSettings()).times_ms for each in history])
    tree = DecisionTreeRegressor(min_samples_split=10, random_state=0)
    plain = np.array([tree.fit(points, column).predict(points) for column in targets.T]).T
    assert (np.diff(plain) < 0).any()
    found = trained(history, model="tree").estimate([each.profile for each in history])
    np.testing.assert_allclose([e.times_ms for e in found], np.maximum.accumulate(plain, axis=1))


@each_model
def test_times_scale_for_an_instance_far_from_its_neighbours(model):
    estimator = trained(small_and_large(), model=model)
    assert full_ms(estimator, size=1, worst_case_ms=1400) == 100
    assert full_ms(estimator, size=1, worst_case_ms=300) == 100
    assert full_ms(estimator, size=1, worst_case_ms=100) == 10
    assert full_ms(estimator, size=500, worst_case_ms=100_000) == 90_000


def test_one_large_neighbour_among_tiny_ones_does_not_end_the_scaling():
    large = {"size": 500, "worst_case_ms": 100_000}
    assert full_ms(trained([*runs(10), run("large", 10_000, **large)]), **large) == 10_000


def test_no_estimate_exceeds_the_worst_case_time():
    assert full_ms(trained(small_and_large(), floor_ms=5000), size=9, worst_case_ms=600) == 600


def test_the_floor_holds_for_every_kind_of_estimate():
    floor = EstimatorSettings(floor_ms=250)
    learnt, unlearnt = trained(runs(7, full_ms=500), floor_ms=250), Estimator(floor)
    expected = [250, 250, 250, 250, 250, 300, 350, 400, 450, 500]
    assert list(learnt.estimate([profile()])[0].times_ms) == pytest.approx(expected)
    assert list(measured_estimate(run("own", 500), floor).times_ms) == pytest.approx(expected)
    assert list(unlearnt.estimate([profile(1, 500)])[0].times_ms) == pytest.approx(expected)


def test_linear_changes_only_the_shape_and_worst_case_learns_nothing():
    history = [run_of([(1, 900), (2, 200), (400, 100)])] * 7
    full, linear, worst = (
        trained(history, estimation=name).estimate([profile()])[0]
        for name in ("full", "linear", "worst-case")
    )
    assert full.times_ms[4] < 2
    assert list(linear.times_ms) == pytest.approx(QUALITIES * 400)
    assert list(linear.gaps) == list(full.gaps)
    assert (list(worst.times_ms), worst.learnt) == (list(QUALITIES * 1000), False)


def test_censored_runs_never_shrink_estimates():
    estimator = trained(runs(7, full_ms=800))
    for _ in range(50):
        estimator.observe(runs(20, full_ms=full_ms(estimator).expected / 2, censored=True))
    assert full_ms(estimator) == 800


def test_new_runs_of_one_instance_replace_the_old():
    assert full_ms(trained(runs(50, full_ms=800) + runs(7, full_ms=30))) == 30


def test_a_run_without_a_solution_is_measured_as_the_worst_case():
    assert not measured_estimate(run_of([]), EstimatorSettings()).learnt


@pytest.mark.parametrize(
    "features",
    [{"size": 9}, {"size": 9, "area": 18, "new": 5}, {"size": 1e308, "area": 18}, {}, {"bytes": 3}],
)
def test_missing_new_and_huge_features_find_the_right_neighbours(features):
    history = runs(10, size=1) + runs(10, size=9, full_ms=900, worst_case_ms=1200)
    assert full_ms(trained(history), features=features, worst_case_ms=1200) == 900


@pytest.mark.parametrize("features", [{}, {"constant": 0.1, "zero": 0}])
def test_without_useful_features_the_worst_case_time_is_one(features):
    history = runs(10, features=features) + runs(
        10, features=features, full_ms=9, worst_case_ms=900
    )
    assert full_ms(trained(history), features=features) == 100


def test_the_worst_case_time_tells_gaps_apart_where_features_say_nothing():
    worst = np.geomspace(100, 10_000, 60)
    history = [run_of([(0, 1000 if ms > 1000 else 110), (ms, 100)], "min", ms) for ms in worst]
    found = trained(history).estimate([profile(worst_case_ms=ms) for ms in (200, 5000)])
    assert [each.gaps[0] for each in found] == pytest.approx([0.09, 0.9], abs=0.1)


def test_huge_features_in_the_history_still_tell_instances_apart():
    assert (
        full_ms(trained(runs(9, size=1e299) + runs(9, size=-1e299, full_ms=7)), size=1e299) == 100
    )


def test_a_feature_that_appears_later_is_used():
    estimator = trained(runs(10, features={"a": 1}, worst_case_ms=1100))
    assert full_ms(estimator, features={"a": 1, "b": 5}) == 100
    for value in (5, 6):
        estimator.observe(runs(10, features={"a": 1, "b": value}, full_ms=value * 100))
    assert full_ms(estimator, features={"a": 1, "b": 5}) == 500


def test_ever_new_feature_names_leave_the_model_bounded():
    names = [[f"{group}-{number}" for number in range(200)] for group in range(3)]
    history = [run(n, features=dict.fromkeys(names[n % 3], n)) for n in range(12)]
    assert len(trained(history).model("p").progress.selection.names) <= MAX_FEATURES + 1


def test_forward_selection_drops_noise():
    random = np.random.default_rng(2)
    rows = [dict(zip("abcde", row, strict=True)) for row in random.uniform(1, 9, (200, 5))]
    history = [run(n, 10 * row["b"] * row["d"], features=row) for n, row in enumerate(rows)]
    assert trained(history, select_features=True).model("p").progress.selection.names == ["b", "d"]
    assert trained(history).model("p").progress.selection.names == list("abcde")


@pytest.mark.parametrize("rows", [50, 3000])
def test_neighbours_are_exact_at_any_size(rows):
    points = np.random.default_rng(3).normal(size=(rows, 3))
    distances = ((points[:5, None] + 0.1 - points) ** 2).sum(axis=2)
    assert (Neighbours(points, 7).of(points[:5] + 0.1) == distances.argsort()[:, :7]).all()


@pytest.mark.parametrize(
    "values", [{"model": "forest"}, {"tolerance": math.nan}, {"tolerance": 1}, {"floor_ms": -1}]
)
def test_bad_settings_are_refused(values):
    with pytest.raises(AnyschedError):
        EstimatorSettings(**values)


NUMBERS = st.floats(allow_nan=False, allow_infinity=False)
TIMES = st.floats(0, MAX_DURATION_MS)
PROFILES = st.builds(Profile, st.just("p"), st.dictionaries(st.sampled_from("abc"), NUMBERS), TIMES)
CURVES = st.builds(
    lambda points, *rest: Curve(sorted(t for t, _ in points), [z for _, z in points], *rest),
    st.lists(st.tuples(TIMES, NUMBERS), max_size=4),
    st.sampled_from(["min", "max"]),
    st.sampled_from([False, False, False, True]),
    TIMES,
)
SETTINGS = st.builds(
    EstimatorSettings,
    model=st.sampled_from(["knn", "tree"]),
    tail_cut=st.sampled_from(["tolerance", "slope"]),
    select_features=st.booleans(),
)


@pytest.mark.filterwarnings("error")
@settings(max_examples=60, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
@given(
    st.lists(st.builds(RecordedRun, st.just(""), PROFILES, CURVES), min_size=12), PROFILES, SETTINGS
)
def test_any_valid_input_gives_an_estimate_that_the_scheduler_accepts(history, asked, chosen):
    estimator = Estimator(chosen)
    estimator.observe(history)
    estimate = decode_estimate(encode_estimate(estimator.estimate([asked])[0]))
    assert estimate.learnt == (sum(is_full_length(each) for each in history) >= 7)
    assert max(estimate.times_ms[-1], estimate.first_solution_ms) <= asked.worst_case_ms
    decode_estimate(encode_estimate(measured_estimate(history[0], chosen)))

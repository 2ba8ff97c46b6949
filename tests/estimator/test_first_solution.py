from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

from anysched_common.model.curve import Curve, RecordedRun
from anysched_common.model.curve_files import read_runs
from anysched_common.model.estimate import GAP_GRID, UNLEARNT_UNSOLVED
from anysched_common.wire.estimates import decode_estimate, encode_estimate
from anysched_estimator.estimator import Estimator, EstimatorSettings, measured_estimate
from tests.estimator.builders import profile, waited
from tests.shared import SHARED, needs_shared


def estimates(history, *asked):
    estimator = Estimator(EstimatorSettings())
    estimator.observe(history)
    return estimator.estimate(asked or [profile()])


def unsolved_at(estimate, ms):
    return np.interp(np.log(ms), np.log(GAP_GRID * 1000), estimate.unsolved)


def test_runs_that_were_all_cut_short_give_the_true_chances():
    random = np.random.default_rng(0)
    first_ms, cut_ms = 10 * np.exp(random.normal(0, 1.5, 1500)), 10 ** random.uniform(0, 3, 1500)
    [found] = estimates([waited(0, *times) for times in zip(first_ms, cut_ms, strict=True)])
    times = np.array([1, 3, 10, 30, 100])
    assert unsolved_at(found, times) == pytest.approx(norm.sf(np.log(times / 10) / 1.5), abs=0.04)
    assert (found.first_solution_ms, found.learnt) == (pytest.approx(10, rel=0.15), False)


def test_first_solutions_that_come_at_once_leave_a_tiny_chance_that_keeps_falling():
    [found] = estimates([waited(number, 1) for number in range(100)])
    assert unsolved_at(found, 0.3) > 0.95 and unsolved_at(found, 3) < 0.01
    hazards = 1 - found.unsolved[-16:] / found.unsolved[-17:-1]
    assert hazards == pytest.approx(0.07, abs=0.01)


def test_features_tell_the_hopeless_from_the_quick_and_leave_them_some_hope():
    history = [waited(n, 5, size=1) for n in range(30)]
    history += [waited(n, None, size=9) for n in range(30)]
    quick, hopeless = estimates(history, profile(1), profile(9))
    assert quick.unsolved[-1] < 0.1 and 0.8 < hopeless.unsolved[-1] < 1
    assert (quick.first_solution_ms, hopeless.first_solution_ms) == (pytest.approx(5, 0.2), 1000)


def test_a_run_that_gave_up_early_never_finds_one_but_one_cut_short_may():
    def chance(censored):
        run = RecordedRun("run", profile(), Curve([], [], "min", censored, 1.0))
        return estimates([run] * 50)[0].unsolved[-1]

    assert chance(censored=False) > 0.95 and chance(censored=True) < 0.3


@pytest.mark.parametrize("worst_case_ms", [1e3, 1e8])
def test_the_time_of_the_first_solution_is_the_median(worst_case_ms):
    known = {"worst_case_ms": worst_case_ms}
    history = [waited(n, 900 if n % 10 == 0 else 2, **known) for n in range(50)]
    assert estimates(history, profile(**known))[0].first_solution_ms == pytest.approx(2, rel=0.2)


def test_a_flood_of_runs_cut_short_at_once_hides_nothing_that_comes_later():
    history = [waited(n, 100) for n in range(20)] + [waited(0, None, 1)] * 6000
    [found] = estimates(history)
    assert unsolved_at(found, 20) > 0.9 and unsolved_at(found, 400) < 0.05


@pytest.mark.parametrize(("first_ms", "median_ms", "late"), [(50, 50, 0), (None, 1000, 1)])
def test_measured_estimation_knows_the_runs_own_first_solution(first_ms, median_ms, late):
    found = measured_estimate(waited(0, first_ms), EstimatorSettings())
    assert unsolved_at(found, [30, 70, 1000]) == pytest.approx([1, late, late], abs=1e-3)
    assert found.first_solution_ms == median_ms and found.unsolved[-1] > 0


def test_answers_at_several_limits_are_learnt_like_a_curve():
    curve = Curve([10, 100, 300, 1000], [200, 100, 120, 100], end_ms=1000)
    run = RecordedRun("run", profile(), curve, one_shot=True)
    for found in (*estimates([run] * 20), measured_estimate(run, EstimatorSettings())):
        assert (found.times_ms[-1], found.first_solution_ms) == pytest.approx((100, 10), rel=0.15)
        assert (found.gaps[0], found.gaps[-1]) == pytest.approx((0.5, 0))


def test_the_chances_cross_the_wire_and_an_older_estimator_may_send_none():
    [sent] = estimates([waited(number, 1) for number in range(7)])
    message = encode_estimate(sent)
    assert list(decode_estimate(message).unsolved) == list(sent.unsolved)
    message.ClearField("unsolved")
    assert list(decode_estimate(message).unsolved) == list(UNLEARNT_UNSOLVED)
    for wrong in (sent.unsolved[1:], sent.unsolved[::-1], sent.unsolved * 0, sent.unsolved * 2):
        with pytest.raises(ValueError):
            decode_estimate(encode_estimate(replace(sent, unsolved=wrong)))


@needs_shared
@pytest.mark.parametrize("solver", ["highs", "mzn-cpsat"])
def test_real_solvers_first_solutions_are_foreseen_better_with_features(solver):
    folder = SHARED / "traces" / solver
    history, unseen = (read_runs(folder / f"{n}.jsonl", "p") for n in ("history", "curves"))
    shares = [min([*r.curve.times_ms, np.inf]) / r.profile.worst_case_ms for r in unseen]
    steps = GAP_GRID.searchsorted(shares)

    def likelihood(history):
        found = estimates(history, *(each.profile for each in unseen))
        chances = -np.diff([[1, *each.unsolved, 0] for each in found])
        return np.log(chances[np.arange(len(steps)), steps]).mean()

    blind = [replace(each, profile=replace(each.profile, features={})) for each in history]
    assert likelihood(history) - 0.2 > likelihood(blind) > likelihood([]) + 0.5

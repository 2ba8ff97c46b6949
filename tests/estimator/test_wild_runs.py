"""Wild runs change little for the other instances, however many there are."""

import contextlib
import math
import random
import sqlite3
from dataclasses import replace

import grpc
import numpy as np
import pytest

from anysched.internal.limits import MAX_DURATION_MS as YEAR_MS
from anysched_common.model.curve import Curve
from anysched_common.wire.estimates import decode_estimate, encode_estimate, encode_run
from anysched_estimator.estimator import Estimator, EstimatorSettings
from anysched_estimator.store import RunStore
from tests.estimator.builders import run, runs
from tests.estimator.process import EstimatorProcess
from tests.system.tools import eventually


def ordinary(count, prefix):
    """The time for quality 1 is the product of two features."""
    rng = random.Random(prefix)
    sizes = [(rng.uniform(5, 30), rng.uniform(5, 30)) for _ in range(count)]
    return [run(f"{prefix}-{a}", a * b, features={"a": a, "b": b}) for a, b in sizes]


def with_profile(base, **changes):
    return replace(base, profile=replace(base.profile, **changes))


def with_a(base, value):
    return with_profile(base, features={**base.profile.features, "a": value})


HISTORY, UNSEEN = ordinary(100, "history"), ordinary(40, "unseen")
WILD = {
    "1e30": lambda base, _: with_profile(base, features={"a": 1e30, "b": 1e30}),
    "any size": lambda base, rng: with_a(base, rng.choice([-1, 1]) * 10 ** rng.uniform(5, 308)),
    "a year unused": lambda base, _: with_profile(base, worst_case_ms=YEAR_MS),
    "a year used": lambda base, _: replace(
        with_profile(base, worst_case_ms=YEAR_MS), curve=Curve([1e9, YEAR_MS], [1e308, -1e308])
    ),
    "a huge first objective": lambda base, _: replace(
        base, curve=replace(base.curve, times_ms=[0, *base.curve.times_ms], objectives=[1e30, 2, 1])
    ),
}


def wild(kind, count):
    rng = random.Random(0)
    return [WILD[kind](base, rng) for base in ordinary(count, kind)]


def median_error(estimates):
    measured = np.array([each.curve.times_ms[-1] for each in UNSEEN])
    return np.median(np.abs([each.times_ms[-1] for each in estimates] / measured - 1))


def estimates(history, asked=UNSEEN, **settings):
    estimator = Estimator(EstimatorSettings(**settings))
    estimator.observe(history)
    found = estimator.estimate([each.profile for each in asked])
    return [decode_estimate(encode_estimate(each)) for each in found]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("count", [1, 10, 300])
@pytest.mark.parametrize("kind", WILD)
def test_the_error_on_other_instances_stays(kind, count):
    for settings in ({}, {"model": "tree", "select_features": True}):
        before = median_error(estimates(HISTORY, **settings))
        assert median_error(estimates(HISTORY + wild(kind, count), **settings)) < 1.5 * before


def test_huge_worst_case_times_leave_the_others_gaps_alone():
    before, after = estimates(HISTORY), estimates(HISTORY + wild("a year used", 50))
    assert [list(each.gaps) for each in after] == [list(each.gaps) for each in before]


def test_instances_far_larger_than_most_are_still_learnt_from():
    large = runs(7, "large", size=5000, full_ms=3e5, worst_case_ms=1e7)
    found = estimates(runs(100) + large, [large[0], run("small")])
    assert [each.times_ms[-1] for each in found] == pytest.approx([3e5, 100])


@pytest.mark.parametrize("value", [math.nan, math.inf])
def test_a_feature_that_is_no_number_hurts_nobody_in_the_library(value):
    odd = [with_a(each, value) for each in HISTORY[:5]]
    *found, _ = estimates(HISTORY + odd, [*UNSEEN, odd[0]])
    assert median_error(found) < 1.3 * median_error(estimates(HISTORY))


def test_a_real_estimator_is_unharmed_also_after_a_restart(tmp_path):
    def error(estimator):
        return median_error([estimator.estimate(each.profile) for each in UNSEEN])

    allowed, marker = 1.3 * median_error(estimates(HISTORY)), wild("a year used", 1)[0].profile
    with EstimatorProcess(tmp_path) as first:
        first.observe([*HISTORY, *wild("1e30", 60), *wild("a year used", 60)])
        eventually(lambda: first.full_ms(marker) == YEAR_MS and first.estimate(marker).learnt)
        assert error(first) < allowed
    # The service refuses these, so they go straight into its database.
    unsound = [
        with_profile(run("no worst case"), worst_case_ms=math.nan),
        replace(run("no objective"), curve=Curve([1, 2], [math.nan])),
    ]
    with contextlib.closing(RunStore(None, tmp_path)) as store:
        store.open()
        store.add(map(encode_run, unsound))
    with EstimatorProcess(tmp_path) as second:
        assert error(second) < allowed
        skipped = second.logged("cannot learn from a stored run")
        assert [entry["task_id"] for entry in skipped] == [each.id for each in unsound]
        assert second.metric("failures_total", kind="learn") == 2

        [path] = tmp_path.glob("estimator*.db")
        with contextlib.closing(sqlite3.connect(path)) as database:
            database.execute(
                "CREATE TRIGGER refuse BEFORE INSERT ON estimator_runs "
                "BEGIN SELECT RAISE(FAIL, 'disk full'); END"
            )
        with pytest.raises(grpc.RpcError):
            second.observe([run("lost")])
        assert "disk full" in second.logged("cannot store runs")[0]["cause"]
        assert second.metric("failures_total", kind="store") == 1

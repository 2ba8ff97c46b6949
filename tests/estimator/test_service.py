"""The estimator as a real process."""

import math
from dataclasses import replace

import grpc
import pytest

from anysched.internal import limits
from anysched.internal.refusals import reason_of
from anysched.v1.estimator_pb2 import ListRunsRequest
from anysched_common.model.curve import Curve
from anysched_common.model.curve_files import write_runs
from tests.estimator.builders import profile, run, runs
from tests.estimator.process import EstimatorProcess
from tests.system.tools import eventually


def refusal(call, *arguments):
    with pytest.raises(grpc.RpcError) as caught:
        call(*arguments)
    return reason_of(caught.value), caught.value.details()


def test_learns_online_and_says_so_in_metrics_and_the_log(estimator):
    def counts():
        return [
            *(estimator.metric("observations_total", kind=k) for k in ("whole", "censored")),
            estimator.metric("training_duration_seconds_count"),
        ]

    asked, before = profile(problem="online"), counts()
    assert not estimator.estimate(asked, ["task-1"]).learnt
    given = [*runs(7, problem="online"), run("task-1", censored=True, problem="online")]
    assert (estimator.observe(given), estimator.observe(given)) == (8, 0)
    eventually(lambda: estimator.full_ms(asked) == 100)
    assert estimator.estimate(asked, ["task-2"]).learnt
    eventually(lambda: counts()[2] > before[2])
    assert counts()[:2] == [before[0] + 7, before[1] + 1]
    assert min(estimator.metric("estimates_total", kind=k) for k in ("learnt", "worst_case")) >= 1
    for message in ("estimated", "observed"):
        assert [entry["task_id"] for entry in estimator.logged(message)].count("task-1") == 1


def test_lists_runs_by_the_page(estimator):
    estimator.observe(runs(4, problem="paged"))
    first = estimator.stub.ListRuns(ListRunsRequest(problem="paged", page_size=2))
    token = first.next_page_token
    last = estimator.stub.ListRuns(ListRunsRequest(problem="paged", page_size=2, page_token=token))
    assert [each.id for each in (*first.runs, *last.runs)] == [f"run-{n}" for n in range(4)]
    assert last.next_page_token == ""


@pytest.mark.parametrize(
    "fields", [{"problem": ""}, {"page_size": -1}, {"page_token": "x"}, {"page_token": "9" * 30}]
)
def test_refuses_a_bad_page(estimator, fields):
    request = ListRunsRequest(**{"problem": "p", **fields})
    assert refusal(estimator.stub.ListRuns, request)[0] == "INVALID_FIELD"


def with_curve(times, objectives):
    return replace(run("bad"), curve=Curve(times, objectives))


TOO_MANY_POINTS = range(limits.MAX_CURVE_POINTS + 1)
BAD_RUNS = {
    "the id is empty": run(""),
    "NUL": run("a\0b"),
    "the problem's name is empty": run("bad", problem=""),
    "worst_case_ms": run("bad", worst_case_ms=math.nan),
    "'size' is not a finite": run("bad", features={"size": math.inf}),
    "differ in length": with_curve([1, 2], [1]),
    "never decrease": with_curve([2, 1], [2, 1]),
    "must be finite": with_curve([1, math.nan, 2], [3, 2, 1]),
    "from 0 to a year": with_curve([-1], [1]),
    "an objective": with_curve([1], [math.nan]),
    "a bound": replace(run("bad"), curve=Curve([], [], bound_times_ms=[1], bounds=[math.inf])),
    "scale must": replace(run("bad"), curve=Curve([], [], scale=math.nan)),
    "characters; the limit": run("x" * (limits.MAX_NAME_LENGTH + 1)),
    "entries; the limit": run("bad", features={str(n): n for n in range(limits.MAX_FEATURES + 1)}),
    "points; the limit": with_curve(TOO_MANY_POINTS, TOO_MANY_POINTS),
}


@pytest.mark.parametrize("cause", BAD_RUNS)
def test_a_bad_run_is_named_and_its_batch_is_not_stored(estimator, cause):
    reason, message = refusal(estimator.observe, [run("good", problem="refused"), BAD_RUNS[cause]])
    assert reason == ("LIMIT_EXCEEDED" if "limit" in cause else "INVALID_FIELD")
    assert message.startswith("runs[1]: ")
    assert cause in message
    assert not estimator.stub.ListRuns(ListRunsRequest(problem="refused")).runs


def test_refuses_bad_profiles_and_oversized_batches(estimator):
    assert refusal(estimator.estimate, profile(worst_case_ms=-1))[0] == "INVALID_FIELD"
    assert refusal(estimator.estimate, profile(), ["one", "two"])[0] == "INVALID_FIELD"
    assert refusal(estimator.observe, runs(limits.MAX_BATCH_TASKS + 1))[0] == "LIMIT_EXCEEDED"


def test_what_was_acknowledged_is_known_after_a_kill(database_url, tmp_path):
    write_runs(tmp_path / "start.jsonl", runs(7, "start"))
    flags = ("--database-url", database_url, "--history", f"p={tmp_path / 'start.jsonl'}")
    with EstimatorProcess(tmp_path, *flags) as first:
        assert first.full_ms(profile()) == 100
        first.observe([run("learnt", 800)])
        first.process.kill()
        first.process.wait()
    with EstimatorProcess(tmp_path, *flags) as second:
        assert second.full_ms(profile()) == 200
        stored = second.stub.ListRuns(ListRunsRequest(problem="p")).runs
        assert [each.id for each in stored] == ["learnt"]


@pytest.mark.postgres
def test_replicas_share_their_runs_and_outlast_the_database(postgres, tmp_path):
    flags = ("--database-url", postgres.new_database(), "--training", "online")
    with EstimatorProcess(tmp_path, *flags) as first:
        first.observe(runs(7))
        eventually(lambda: first.full_ms(profile()) == 100)
        postgres.stop()
        try:
            assert refusal(first.observe, [run("refused")])[0] == "STORE_UNAVAILABLE"
            eventually(lambda: first.metric("store_up") == 0)
            assert first.full_ms(profile()) == 100
            with EstimatorProcess(tmp_path, *flags) as second:
                assert not second.estimate(profile()).learnt
                assert refusal(second.observe, [run("refused")])[0] == "STORE_UNAVAILABLE"
                postgres.start()
                eventually(lambda: second.full_ms(profile()) == 100)
                assert second.observe([*runs(7), run("refused", 800)]) == 1
                eventually(lambda: first.full_ms(profile()) == 200)
        finally:
            postgres.start()

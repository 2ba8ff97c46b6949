"""Really misbehaving processes, through a real supervisor."""

import json

import pytest
from prometheus_client import REGISTRY

from anysched.v1 import supervisor_pb2 as pb
from anysched_common.model.budget import Outcome
from anysched_common.wire.attempts import to_ms
from tests.supervisor.mock_scheduler import RAW, eventually, family, is_gone, outcome, supervised

MIB = 2**20


def kills(cause):
    labels = {"problem": "bad", "cause": cause}
    return REGISTRY.get_sample_value("anysched_supervisor_solver_kills_total", labels)


async def next_task_runs_normally(scheduler):
    result = await scheduler.solve("finishes")
    assert (outcome(result), result.best.objective) == (Outcome.FINISHED, 10)
    return family(result.best)[0]


@pytest.mark.parametrize("behaviour", ["hangs", "ignores_stop"])
async def test_a_solver_that_will_not_stop_is_killed_and_its_incumbent_returned(behaviour):
    async with supervised(stop_grace=0.1) as scheduler:
        before = kills("stop")
        task = scheduler.start(behaviour)
        await (
            scheduler.printed(task, b"hanging")
            if behaviour == "hangs"
            else scheduler.incumbent(task)
        )
        scheduler.change(task, 0)
        result = await scheduler.result(task)
        assert outcome(result) is Outcome.BUDGET
        assert result.best.objective <= 10
        assert to_ms(result.stop_latency) >= 100
        assert is_gone(family(result.best)[0])
        await next_task_runs_normally(scheduler)
        assert kills("stop") == before + 1


async def test_a_hang_before_any_solution_ends_at_the_limit():
    async with supervised(stop_grace=0.05) as scheduler:
        result = await scheduler.solve("hangs_at_once", time_ms=0, limit_ms=50)
        assert outcome(result) is Outcome.LIMIT
        assert not result.HasField("best")
        await next_task_runs_normally(scheduler)


async def test_a_stop_sent_with_the_start_is_not_lost_and_does_not_hit_the_next_run():
    async with supervised() as scheduler:
        pid = await next_task_runs_normally(scheduler)
        for _ in range(20):
            task = scheduler.start("never_finds")
            scheduler.cancel(task)
            assert outcome(await scheduler.result(task)) is Outcome.CANCELLED
            assert await next_task_runs_normally(scheduler) == pid


async def test_a_cancelled_slot_is_free_only_once_the_solver_has_gone():
    async with supervised(stop_grace=0.1) as scheduler:
        task = scheduler.start("hangs_with_children")
        processes = family(await scheduler.incumbent(task))
        scheduler.cancel(task)
        assert outcome(await scheduler.result(task)) is Outcome.CANCELLED
        assert is_gone(processes[0])
        await eventually(lambda: all(map(is_gone, processes)))


async def test_a_crash_keeps_the_incumbent_and_the_last_output():
    async with supervised() as scheduler:
        result = await scheduler.solve("crashes")
        assert (outcome(result), result.best.objective) == (Outcome.CRASHED, 10)
        assert "signal 9" in result.message
        assert result.solver_output == "about to crash\n"
        assert result.curve.censored
        await next_task_runs_normally(scheduler)


async def test_an_exception_fails_the_attempt_but_keeps_the_warm_process():
    async with supervised() as scheduler:
        result = await scheduler.solve("raises")
        assert (outcome(result), result.message) == (Outcome.CRASHED, "RuntimeError: out of ideas")
        assert "Traceback" in result.solver_output
        assert await next_task_runs_normally(scheduler) == family(result.best)[0]
        # One task's output never reaches another.
        assert (await scheduler.solve("crashes")).solver_output == "about to crash\n"


@pytest.mark.parametrize("behaviour", ["eats_memory", "child_eats_memory"])
async def test_memory_is_capped_and_the_incumbent_survives(behaviour):
    async with supervised(memory_per_slot=64 * MIB) as scheduler:
        result = await scheduler.solve(behaviour)
        assert (outcome(result), result.best.objective) == (Outcome.CRASHED, 10)
        assert result.message == "the solver used more than its 64 MiB of memory"
        await next_task_runs_normally(scheduler)


async def test_floods_nan_and_oversized_solutions():
    async with supervised() as scheduler:
        result = await scheduler.solve("floods_output")
        assert (outcome(result), result.best.objective) == (Outcome.CRASHED, 10)
        assert len(result.solver_output) <= 4096
        assert "from C" in result.solver_output
        assert result.solver_output.endswith("the last words\n")

        result = await scheduler.solve("floods_solutions")
        assert (result.best.objective, result.best.solution) == (0, b"0")
        assert (result.curve.objectives[0], result.curve.objectives[-1]) == (30_000, 0)
        assert 10 < len(result.curve.times_ms) <= 200

        result = await scheduler.solve("reports_nan")
        assert (outcome(result), list(result.curve.objectives)) == (Outcome.FINISHED, [10])
        result = await scheduler.solve("reports_only_nan")
        assert not result.HasField("best")
        assert "not finite" in result.message
        assert all(each.solution != b"bad" for each in scheduler.incumbents)

        result = await scheduler.solve("sends_too_much")
        assert (outcome(result), result.best.objective) == (Outcome.CRASHED, 10)
        assert "the limit is 67,108,864" in result.message


@pytest.mark.parametrize(
    ("behaviour", "expected"),
    [
        ("leaves_children", Outcome.FINISHED),
        ("spawns_children", Outcome.BUDGET),
        ("crashes_with_children", Outcome.CRASHED),
    ],
)
async def test_no_child_outlives_its_run(behaviour, expected):
    async with supervised() as scheduler:
        budget = {"time_ms": 0} if expected is Outcome.BUDGET else {}
        result = await scheduler.solve(behaviour, **budget)
        assert outcome(result) is expected
        await eventually(lambda: all(map(is_gone, family(result.best))))
        await next_task_runs_normally(scheduler)


async def test_a_broken_protocol_never_becomes_an_incumbent():
    faults = {
        "writes_garbage": '"Solving..." on standard output',
        "writes_endless_line": "more than 1 MiB",
        "claims_too_much": "the limit is",
        "dies_mid_solution": "exited with status 3",
        "names_wrong_run": "a message for run 0",
        "changes_sense": "changed its sense",
        "closes_output": "closed its standard output",
    }
    async with supervised(RAW) as scheduler:
        for behaviour, fault in faults.items():
            result = await scheduler.solve(behaviour)
            assert (outcome(result), result.best.objective) == (Outcome.CRASHED, 10), behaviour
            assert fault in result.message
        for behaviour in ("sends_nonsense_objectives", "withholds_best", "stops_unasked"):
            result = await scheduler.solve(behaviour)
            assert (outcome(result), list(result.curve.objectives)) == (Outcome.FINISHED, [10])
        assert {each.objective for each in scheduler.incumbents} <= {10}
        result = await scheduler.solve("floods_progress")
        assert result.best.solution == b"best"
        assert len(result.curve.times_ms) <= 200


async def test_every_describe_is_answered():
    async with supervised() as scheduler:
        for behaviour in (b"describe_crashes", b"describe_raises"):
            empty = await scheduler.describe(behaviour)
            assert empty == pb.InstanceDescription(task_id=empty.task_id)
        unknown = await scheduler.describe(b"x", problem="unknown")
        assert unknown == pb.InstanceDescription(task_id=unknown.task_id)
        assert (await scheduler.describe(b"describe_refuses")).invalid_message == "line 1: no good"
        nonsense = await scheduler.describe(b"describe_nonsense")
        assert dict(nonsense.features) == {"fine": 1}
        assert not nonsense.HasField("worst_case_time")
        sound = await scheduler.describe(b"abc")
        assert (dict(sound.features), to_ms(sound.worst_case_time)) == ({"length": 3}, 5000)


async def test_a_describe_that_hangs_is_bounded_and_takes_no_slot():
    async with supervised(describe_time=0.1) as scheduler:
        scheduler.send(
            describes=[pb.Describe(task_id="t", problem="bad", instance=b"describe_hangs")]
        )
        await next_task_runs_normally(scheduler)
        assert await eventually(lambda: scheduler.descriptions) == [
            pb.InstanceDescription(task_id="t")
        ]


async def test_no_secret_reaches_a_solver(monkeypatch):
    secrets = {
        "ANYSCHED_TOKEN": "hush",
        "ANYSCHED_DATABASE_URL": "hush",
        "ANYSCHED_TLS_KEY": "hush",
        "PGPASSWORD": "hush",
        "AWS_SECRET_ACCESS_KEY": "hush",
        "SOME_API_KEY": "hush",
        "BROKER": "redis://:hush@localhost",
    }
    for name, value in (secrets | {"GRB_LICENSE_FILE": "a.lic", "OMP_NUM_THREADS": "64"}).items():
        monkeypatch.setenv(name, value)
    async with supervised() as scheduler:
        seen = json.loads((await scheduler.solve("tells_all")).best.solution)["environment"]
    assert not secrets.keys() & seen.keys()
    assert (seen["GRB_LICENSE_FILE"], seen["OMP_NUM_THREADS"]) == ("a.lic", "1")

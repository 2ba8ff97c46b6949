"""A real supervisor's side of the stream."""

import asyncio
import json
import logging
import os
import sys

import grpc
import psutil
import pytest

from anysched.errors import AnyschedError
from anysched.internal.channels import open_async_channel
from anysched.internal.endpoints import Credentials
from anysched.v1 import supervisor_pb2 as pb
from anysched.v1.supervisor_pb2_grpc import SupervisorLinkServiceStub
from anysched_common.model.budget import AttemptId, Incumbent, Outcome
from anysched_common.wire import attempts as wire
from anysched_supervisor.link.final_status import FinalStatus
from tests.supervisor.mock_scheduler import (
    HOSTED,
    RAW,
    MockScheduler,
    eventually,
    is_gone,
    outcome,
    supervised,
)


async def test_hello_and_a_tasks_options():
    async with supervised(slots=2, speed=2.5, name="node-1") as scheduler:
        (hello,) = scheduler.hellos
        assert (hello.name, hello.slot_count, hello.speed) == ("node-1", 2, 2.5)
        assert hello.problems == ["bad"]
        resume = wire.encode_incumbent(AttemptId("x", 1), Incumbent(20, b"resumed"))
        result = await scheduler.solve(
            "tells_all", seed=7, parameters={"é": "\n"}, warm_start=b"warm", resume=resume
        )
        told = json.loads(result.best.solution)
        del told["environment"]
        assert told == {
            "initial": "resumed",
            "warm_start": "warm",
            "seed": 7,
            "parameters": {"é": "\n"},
            "speed": 2.5,
        }
        refused = await scheduler.solve("nonsense")
        assert (outcome(refused), refused.message) == (Outcome.INVALID, "line 1: no such behaviour")


async def test_budgets_follow_the_scheduler():
    async with supervised() as scheduler:
        task = scheduler.start("behaves")
        await scheduler.incumbent(task)
        assert outcome(await scheduler.solve("behaves")) is Outcome.HANDED_BACK
        scheduler.change(task, 0)
        assert outcome(await scheduler.result(task)) is Outcome.BUDGET
        late = await scheduler.solve("finds_late", time_ms=1)
        assert (outcome(late), late.best.objective) == (Outcome.BUDGET, 10)
        assert late.curve.times_ms[0] >= 100


async def test_cut_off_it_enforces_budgets_and_resends_what_was_not_acknowledged():
    async with supervised(slots=3) as scheduler:
        acknowledged = (await scheduler.solve("finishes")).id.task_id
        scheduler.acknowledges = False
        running = scheduler.start("behaves")
        await scheduler.incumbent(running)
        ending = scheduler.start("leaves_children")
        await scheduler.result(ending)
        timed = scheduler.start("spawns_children")
        pid = json.loads((await scheduler.incumbent(timed)).solution)["pid"]
        scheduler.change(timed, 200)
        scheduler.cut_off()
        await eventually(lambda: not psutil.pid_exists(pid))
        # A hello that is already on its way may be older than that.
        refused = scheduler.refused_count
        await eventually(lambda: scheduler.refused_count > refused)

        scheduler.results.clear()
        scheduler.incumbents.clear()
        scheduler.refusal = None
        assert outcome(await scheduler.result(timed)) is Outcome.BUDGET
        assert outcome(await scheduler.result(ending)) is Outcome.FINISHED
        assert (await scheduler.incumbent(running)).objective == 10
        first, second = scheduler.hellos
        assert first.id == second.id
        held = {each.id.task_id: each.ended for each in second.attempts}
        assert held == {running: False, ending: True, timed: True}
        assert acknowledged not in held


async def test_it_heartbeats_until_it_has_drained_and_hands_back_its_best():
    async with supervised(lease_ms=50, drain_time=3600) as scheduler:
        task = scheduler.start("behaves")
        await scheduler.incumbent(task)
        scheduler.stop_supervisor()
        beat = pb.AttachRequest(draining=True)
        await eventually(lambda: scheduler.requests.count(beat) > 3)
        assert not scheduler.results
        scheduler.hurry_supervisor()
        result = await scheduler.result(task)
        assert (outcome(result), result.best.objective) == (Outcome.HANDED_BACK, 10)
        await scheduler.supervisor
        assert is_gone(json.loads(result.best.solution)["pid"])


async def test_a_drain_lets_attempts_end_within_its_time():
    async with supervised(slots=2, drain_time=3600) as scheduler:
        task = scheduler.start("behaves")
        await scheduler.incumbent(task)
        scheduler.stop_supervisor()
        await eventually(lambda: scheduler.requests[-1].draining)
        assert outcome(await scheduler.solve("behaves")) is Outcome.HANDED_BACK
        scheduler.change(task, 0)
        assert outcome(await scheduler.result(task)) is Outcome.BUDGET
        await scheduler.supervisor


async def test_a_refused_token_is_logged_once_and_it_keeps_dialling(caplog):
    async with supervised(RAW) as scheduler:
        scheduler.cut_off(grpc.StatusCode.UNAUTHENTICATED, "wrong token")
        await eventually(lambda: "refused the token" in caplog.text)
        await asyncio.sleep(0.1)
        scheduler.refusal = None
        await eventually(lambda: len(scheduler.hellos) == 2)
    (record,) = [each for each in caplog.records if each.levelno == logging.ERROR]
    assert (record.code, record.details) == ("UNAUTHENTICATED", "wrong token")


async def test_a_write_that_races_a_close_does_not_hide_the_status():
    request = pb.AttachRequest(incumbents=[pb.Incumbent(solution=bytes(65536))])
    async with (
        MockScheduler() as scheduler,
        open_async_channel(scheduler.address, Credentials()) as channel,
    ):
        scheduler.refusal = (grpc.StatusCode.PERMISSION_DENIED, "a tenant's token")
        for _ in range(100):
            call = SupervisorLinkServiceStub(channel).Attach()
            status = FinalStatus(call)
            with pytest.raises((grpc.aio.AioRpcError, asyncio.InvalidStateError)):
                while True:
                    await call.write(request)
            assert await status.get() == scheduler.refusal


async def test_payloads_beyond_grpcs_default_limit_pass_both_ways(tmp_path):
    (tmp_path / "echo.py").write_text("def solve(instance):\n    yield 1, instance[::-1]\n")
    instance = bytes(range(256)) * (6 * 2**20 // 256)
    async with supervised((*HOSTED[:-1], str(tmp_path / "echo.py"))) as scheduler:
        assert (await scheduler.solve(instance)).best.solution == instance[::-1]


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        (["/no/such/solver"], "cannot run /no/such/solver: No such file"),
        ([*HOSTED[:-1], "no_such_module"], "there is no module named 'no_such_module'"),
        ([sys.executable, "-c", "print('hello'); input()"], '"hello" on standard output'),
        (["echo", '{"type": "ready", "protocol": 2}'], "speaks protocol 2, not 1"),
    ],
)
async def test_a_problem_that_cannot_start_is_one_clear_error(command, cause):
    with pytest.raises(AnyschedError, match="the problem bad cannot start") as raised:
        async with supervised(problems={"fine": RAW, "bad": command}) as scheduler:
            await scheduler.supervisor
    assert cause in str(raised.value)


async def test_each_problem_is_offered_once_it_is_ready(tmp_path):
    gate = tmp_path / "gate"
    slow = ["sh", "-c", 'until test -e "$0"; do sleep 0.05; done; exec "$@"', str(gate), *RAW]
    async with supervised(problems={"bad": HOSTED, "slow": slow}) as scheduler:
        assert (await scheduler.solve("tells_all")).HasField("best")
        assert scheduler.offered() == ["bad"]
        # A released scheduler reads only these, and may send a task before its solver is ready.
        assert scheduler.hellos[0].problems == ["bad", "slow"]
        early = scheduler.start("finishes", problem="slow")
        gate.touch()
        await eventually(lambda: scheduler.offered() == ["bad", "slow"])
        assert outcome(await scheduler.result(early)) is Outcome.FINISHED


async def test_a_process_that_cannot_be_replaced_fails_attempts_until_it_can(tmp_path):
    broken = tmp_path / "broken"
    command = ["sh", "-c", 'test ! -e "$0" && exec "$@"', str(broken), *RAW]
    async with supervised(command, paused_per_slot=0) as scheduler:
        broken.touch()
        await scheduler.solve("dies_mid_solution")
        result = await scheduler.solve("finishes")
        assert outcome(result) is Outcome.CRASHED
        assert "cannot start" in result.message
        broken.unlink()
        while outcome(result) is Outcome.CRASHED:
            result = await scheduler.solve("finishes")
        assert result.best.objective == 10


async def test_supervisors_in_one_process_are_independent():
    async with supervised(RAW) as staying:
        async with supervised(RAW):
            pid = json.loads((await staying.solve("finishes")).best.solution)["pid"]
        assert json.loads((await staying.solve("finishes")).best.solution)["pid"] == pid


async def test_solvers_start_by_exec_without_running_fork_handlers():
    """A process that forks while gRPC's threads run can hang. Fork handlers show such a fork."""
    forks = []
    os.register_at_fork(before=lambda: forks.append(True))
    async with supervised(slots=2):
        children = [each.cmdline() for each in psutil.Process().children()]
    assert sum("anysched.solver" in command for command in children) >= 2
    assert not forks

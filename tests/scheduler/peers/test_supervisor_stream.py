"""What the scheduler tells a supervisor: of the fleet's size, and of the state that it wants."""

import asyncio

import pytest

from anysched.v1.scheduler_pb2 import SubmitTaskRequest
from anysched.v1.supervisor_pb2 import Hello
from anysched_common.model.budget import AttemptId, Budget
from anysched_common.model.slots import Order
from anysched_common.wire.attempts import encode_attempt, to_ms
from anysched_scheduler.core.view import Desired
from anysched_scheduler.peers.supervisor_stream import SupervisorStream


async def test_the_report_interval_follows_the_fleet_and_is_sent_only_when_it_changes():
    stream = SupervisorStream(Hello(id="s"), lease_ms=6000)
    messages, told = stream.messages(lambda _: None), []
    for supervisor_count in (9, 10, 19, 200, 5000, 3):
        stream.pace_reports(supervisor_count)
        stream.describe("task", "p", b"", 0)
        message = await anext(messages)
        told.append(to_ms(message.report_interval) if message.HasField("report_interval") else None)
    assert told == [None, 100, None, 2000, None, 0]


@pytest.mark.parametrize("follows_orders", [True, False])
async def test_only_what_has_changed_is_sent_and_no_order_to_a_released_supervisor(follows_orders):
    stream = SupervisorStream(Hello(id="s", follows_orders=follows_orders), lease_ms=6000)
    messages = stream.messages(lambda _: None)
    a, b, long, short = AttemptId("a", 1), AttemptId("b", 1), Budget(1, 9, 9), Budget(1, 5, 9)
    for attempt in (a, b):
        stream.start(attempt, long, None, SubmitTaskRequest())
    await anext(messages)
    paused = Desired(Order((b,), (a,)), {a: short, b: long}, [], {})
    cancelled = Desired(Order((b,)), {b: long}, [a], {})
    told = []
    for desired in (paused, paused, cancelled, cancelled):
        stream.tell(desired)
        stream.describe("task", "p", b"", 0)
        message = await anext(messages)
        told.append((len(message.quality_changes), len(message.cancels), message.HasField("order")))
    nothing = (0, 0, False)
    assert told == [(1, 0, follows_orders), nothing, (0, 1, follows_orders), nothing]


@pytest.mark.parametrize(
    ("running", "following", "told"),
    [
        ("a", "bc", False),
        ("abc", "", False),
        ("a", "cb", True),
        ("c", "ab", True),
        ("x", "abc", True),
    ],
)
async def test_no_order_is_sent_while_attempts_are_to_run_as_they_came(running, following, told):
    stream = SupervisorStream(Hello(id="s", follows_orders=True), lease_ms=6000)
    messages = stream.messages(lambda _: None)
    stream.tell(Desired(Order(), {}, [], {}))
    await anext(messages)
    for name in "abc":
        stream.start(AttemptId(name, 1), Budget(1, 9, 9), None, SubmitTaskRequest())
    order = Order(*(tuple(AttemptId(name, 1) for name in part) for part in (running, following)))
    stream.tell(Desired(order, {}, [], {}))
    assert (await anext(messages)).HasField("order") is told


@pytest.mark.parametrize("draining", [False, True])
async def test_an_acknowledgement_waits_for_company_unless_the_supervisor_drains(draining):
    stream = SupervisorStream(Hello(id="s"), lease_ms=6000)
    messages, stream.draining = stream.messages(lambda _: None), draining
    await anext(messages)
    coming = asyncio.ensure_future(anext(messages))
    await asyncio.sleep(0)
    stream.acknowledge([encode_attempt(AttemptId("a", 1))])
    await asyncio.wait([coming], timeout=0.01)
    stream.describe("task", "p", b"", 0)
    message = await coming
    assert (len(message.acknowledged), len(message.describes)) == (1, not draining)

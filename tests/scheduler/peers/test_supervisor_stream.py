"""What the scheduler tells a supervisor of the fleet's size."""

from anysched.v1.supervisor_pb2 import Hello
from anysched_common.wire.attempts import to_ms
from anysched_scheduler.peers.supervisor_stream import SupervisorStream


async def test_the_report_interval_follows_the_fleet_and_is_sent_only_when_it_changes():
    stream = SupervisorStream(Hello(id="s"), lease_ms=6000)
    messages, told = stream.messages(lambda _: None), []
    for supervisor_count in (19, 20, 39, 200, 5000, 3):
        stream.pace_reports(supervisor_count)
        stream.describe("task", "p", b"", 0)
        message = await anext(messages)
        told.append(to_ms(message.report_interval) if message.HasField("report_interval") else None)
    assert told == [None, 100, None, 1000, None, 0]

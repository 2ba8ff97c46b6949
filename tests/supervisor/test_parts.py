"""The outbox, the decoder, and what the supervisor learns of its machine."""

import json
import math
import os
import random

import pytest

from anysched.internal.limits import MIB
from anysched_common.model.budget import AttemptId, Incumbent, Outcome
from anysched_common.model.curve import KEPT_POINTS, Curve
from anysched_supervisor.core.events import Report, Result
from anysched_supervisor.core.outbox import FIRST_REPORT_MS, Batch, Outbox
from anysched_supervisor.core.replies import Decoder, Described, Done, Found, ProtocolError, Ready
from anysched_supervisor.core.trace import Trace
from anysched_supervisor.link.wire import encode_batch
from anysched_supervisor.process import host as machine
from anysched_supervisor.process.speed import measure_speed

A = AttemptId("a", 1)


def report(objective, size=1):
    return Report(A, Incumbent(objective, bytes(size)))


def result(attempt=A, size=1):
    return Result(attempt, Outcome.BUDGET, Incumbent(1, bytes(size)), Curve([], []), 1.0)


def test_incumbents_are_coalesced_and_results_go_at_once():
    outbox = Outbox()
    outbox.add_report(report(9), -FIRST_REPORT_MS)
    assert not outbox.take(-1)
    assert outbox.take(0).reports == [report(9)]
    outbox.add_report(report(8), 0)
    outbox.add_report(report(7), 0)
    assert (bool(outbox.take(99)), outbox.next_due()) == (False, 100)
    assert outbox.take(100).reports == [report(7)]
    outbox.add_report(report(6), 0)
    outbox.add_result(result())
    batch = outbox.take(101)
    assert (batch.results, batch.reports) == ([result()], [])
    assert outbox.next_due() == math.inf


def test_results_share_a_message_only_while_no_slot_needs_the_scheduler():
    stocked, results = True, [result(AttemptId("a", number)) for number in range(4)]
    outbox = Outbox(lambda: stocked)
    outbox.add_result(results[0])
    assert outbox.take(0).results == results[:1]
    for each in results[1:3]:
        outbox.add_result(each)
    assert not outbox.take(14)
    assert outbox.take(15).results == results[1:3]
    outbox.add_result(results[3])
    stocked = False
    assert outbox.take(16).results == results[3:]


def test_a_report_interval_holds_back_only_later_incumbents_and_ends_with_the_stream():
    outbox, other = Outbox(), Report(AttemptId("b", 1), Incumbent(5, b""))
    outbox.report_interval_ms = 1000
    outbox.add_report(report(9), -FIRST_REPORT_MS)
    assert outbox.take(0).reports == [report(9)]
    outbox.add_report(report(8), 10)
    assert (bool(outbox.take(999)), outbox.next_due()) == (False, 1000)
    outbox.add_report(other, 500)
    assert outbox.take(500 + FIRST_REPORT_MS).reports == [report(8), other]
    outbox.add_report(report(7), 510)
    outbox.restart()
    assert outbox.take(511).reports == [report(7), other]
    outbox.add_report(report(6), 512)
    assert outbox.next_due() == 611


def test_descriptions_share_a_message_but_none_waits_long_for_the_rest():
    outbox = Outbox()
    outbox.add_description("a", Described(), False, 0)
    outbox.add_description("b", Described(), False, 15)
    assert not outbox.take(19)
    assert len(outbox.take(20).descriptions) == 2
    assert outbox.next_due() == math.inf
    outbox.add_description("c", Described(), True, 21)
    assert len(outbox.take(21).descriptions) == 1


def test_large_solutions_are_reported_less_often():
    outbox = Outbox()
    outbox.add_report(report(9, 8 * MIB), -FIRST_REPORT_MS)
    outbox.take(0)
    outbox.add_report(report(8), 0)
    assert outbox.next_due() == pytest.approx(2000, abs=1)


def test_batches_are_bounded_and_results_kept_until_acknowledged():
    outbox = Outbox()
    for number in range(5):
        outbox.add_result(result(AttemptId("a", number), MIB))
    assert [len(outbox.take(0).results) for _ in range(3)] == [2, 2, 1]
    assert not outbox.take(0)
    for number in range(4):
        outbox.acknowledge(AttemptId("a", number))
    outbox.restart()
    assert [each.attempt.number for each in outbox.take(0).results] == [4]


def test_a_trace_is_bounded_and_keeps_both_ends():
    trace = Trace()
    for step in range(20_000):
        trace.add(1 + step, -step, "min")
        assert len(trace.times_ms) <= 4000
    assert (trace.objectives[0], trace.objectives[-1]) == (0, -19_999)


def test_bounds_are_bounded_and_the_early_ones_kept():
    trace = Trace()
    for step in range(20_000):
        trace.add_bound(100 * step, step)
    assert len(trace.bounds) <= KEPT_POINTS
    assert (trace.bounds[:5], trace.bounds[-1]) == ([0, 1, 2, 3, 4], 19_999)


STREAM = (
    b'{"type":"ready","protocol":1}\r\n\n'
    b'{"type":"incumbent","run":1,"objective":3,"solution_size":4,"new":1}\n{\n}\n'
    b'{"type":"incumbent","run":1,"objective":2,"solution_size":0}\n'
    b'{"type":"done","run":1,"status":"invalid","message":"a\\n\\u001b[0m\\ud800b"}\n'
)


@pytest.mark.parametrize("size", [1, 2, 7, 1000])
def test_the_decoder_does_not_care_where_chunks_end(size):
    decoder = Decoder()
    chunks = [STREAM[at : at + size] for at in range(0, len(STREAM), size)]
    assert [reply for chunk in chunks for reply in decoder.feed(chunk)] == [
        Ready(),
        Found(1, 3, b"{\n}\n"),
        Found(1, 2, b""),
        Done(1, "invalid", "a [0m b"),
    ]


def test_any_header_is_decoded_or_refused_and_can_be_sent_on():
    rng = random.Random(0)
    values = [None, True, -1, 0, 1, 10**400, math.nan, "", "max", "error", "\ud800", [], [[]]]
    values += [{}, {"\ud800": 1}, {"a": []}, {str(number): 1 for number in range(300)}]
    keys = "protocol run objective solution_size sense age_ms status message features"
    keys += " worst_case_ms invalid error"
    decoded = 0
    for _ in range(3000):
        header = {key: rng.choice(values) for key in rng.sample(keys.split(), 4)}
        kind = rng.choice(["ready", "description", "incumbent", "progress", "done", [], None])
        try:
            replies = list(
                Decoder().feed(json.dumps({"run": 1, "type": kind} | header).encode() + b"\nx")
            )
        except ProtocolError:
            continue
        for reply in replies:
            decoded += 1
            if isinstance(reply, Described):
                encode_batch(Batch(descriptions=[("t", reply)]), False).SerializeToString()
            elif isinstance(reply, Found):
                assert reply.objective is None or math.isfinite(reply.objective)
    assert decoded > 300


def write_files(root, files):
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)


@pytest.mark.parametrize(
    ("groups", "files", "slots"),
    [
        ("0::/", {"cpu.max": "250000 100000"}, 2),
        ("0::/", {"cpu.max": "50000 100000"}, 1),
        ("0::/", {"cpu.max": "max 100000"}, 64),
        ("0::/pod/box", {"pod/cpu.max": "300000 100000", "pod/box/cpu.max": "max 100000"}, 3),
        (
            "4:cpu,cpuacct:/hidden",
            {"cpu/cpu.cfs_quota_us": "400", "cpu/cpu.cfs_period_us": "100"},
            4,
        ),
        ("4:cpu,cpuacct:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100"}, 64),
        ("", {}, 64),
    ],
)
def test_slots_follow_the_cgroup_quota(tmp_path, monkeypatch, groups, files, slots):
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: range(64), raising=False)
    write_files(tmp_path, {"proc/self/cgroup": groups})
    write_files(tmp_path / "sys/fs/cgroup", files)
    assert machine.default_slots(tmp_path) == slots


def test_memory_follows_the_cgroup_limit(tmp_path):
    write_files(tmp_path, {"proc/self/cgroup": "0::/", "sys/fs/cgroup/memory.max": str(1500 * MIB)})
    assert machine.default_memory_per_slot(2, tmp_path) == 600 * MIB
    assert machine.default_memory_limit(tmp_path) == (1425 - 128) * MIB
    assert machine.default_memory_per_slot(1000, tmp_path) == 512 * MIB


def test_speed_is_the_best_round(monkeypatch):
    rounds = iter([0.5, 0.0016, *[0.1] * 100])
    monkeypatch.setattr("anysched_supervisor.process.speed._time_work", lambda sample: next(rounds))
    assert measure_speed() == 2.0

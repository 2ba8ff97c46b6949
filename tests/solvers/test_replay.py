import json
import subprocess
import sys
import time
from types import SimpleNamespace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from anysched.solver import InvalidInstance, Run
from anysched_solvers import replay


class VirtualRun(Run):
    """Waits in virtual time, oversleeping by `lag` each time."""

    def __init__(self, monkeypatch, *, stop_at=float("inf"), lag=0.0, **options):
        super().__init__(**options)
        self.now, self.stop_at, self.lag = 0.0, stop_at, lag
        monkeypatch.setattr(replay, "time", SimpleNamespace(monotonic=lambda: self.now))

    def wait(self, seconds):
        if seconds > 0 and self.now < self.stop_at:
            self.now = min(self.now + seconds, self.stop_at) + self.lag
        return self.now >= self.stop_at


def line(curve, worst_case_ms=4000, **more):
    return json.dumps({"worst_case_ms": worst_case_ms, "curve": curve, **more}).encode()


def play(instance, run):
    return [(run.now, objective) for objective, _ in replay.solve(instance, run)]


def test_plays_improving_points_at_the_resources_speed(monkeypatch):
    run = VirtualRun(monkeypatch, speed=2)
    curve = [[0, 9], [1000, 7], [1500, 7], [1800, 8], [2000, 3]]
    assert play(line(curve), run) == [(0, 9), (0.5, 7), (1, 3)]
    assert (run.now, run.sense, run.optimal) == (2, "min", False)


def test_maximises(monkeypatch):
    run = VirtualRun(monkeypatch)
    assert play(line([[0, 1], [500, 0], [1000, 5]], sense="max"), run) == [(0, 1), (1, 5)]
    assert run.sense == "max"


def test_late_wake_ups_do_not_add_up(monkeypatch):
    run = VirtualRun(monkeypatch, lag=0.05)
    played = play(line([[100 * i, -i] for i in range(1, 31)]), run)
    assert played[-1] == (pytest.approx(3.05), -30)


def test_a_stop_returns_the_points_due_by_then(monkeypatch):
    run = VirtualRun(monkeypatch, stop_at=1.5, lag=0.6)
    played = play(line([[1000, 9], [1400, 8], [3000, 1]]), run)
    assert [objective for _, objective in played] == [9, 8]
    assert run.now == 1.6


def test_an_empty_curve_finds_nothing_until_the_worst_case(monkeypatch):
    run = VirtualRun(monkeypatch)
    assert play(line([]), run) == []
    assert run.now == 4


def test_plays_bounds_and_the_scale_and_ends_when_the_run_did(monkeypatch):
    notes = []
    run = VirtualRun(monkeypatch, on_note=lambda *note: notes.append((run.now, *note)))
    instance = line(
        [[500, [1, 2]], [1000, [0, 9]]], bound=[[250, 3], [2000, 9]], scale=20, end_ms=3000
    )
    assert play(instance, run) == [(1, 9)]
    assert notes == [(0, "scale", 20), (0.25, "bound", 3), (2, "bound", 9)]
    assert run.now == 3


@pytest.mark.parametrize(("stop_at", "played"), [(99, [(1, 9), (12, 8)]), (11.5, [(1, 9)])])
def test_a_paused_curve_stands_still(monkeypatch, stop_at, played):
    class Paused(VirtualRun):
        paused_time = 0

        def wait(self, seconds):
            if self.now < 1.5 < self.now + seconds:
                self.now, self.paused_time, seconds = 11.5, 10, 0
            return super().wait(seconds)

    assert play(line([[1000, 9], [2000, 8]]), Paused(monkeypatch, stop_at=stop_at)) == played


def test_real_time_is_never_early():
    start = time.monotonic()
    solutions = list(replay.solve(line([[0, 2], [20, 1]], 50), Run()))
    assert time.monotonic() - start >= 0.049
    assert [json.loads(text) for _, text in solutions] == [{"objective": 2}, {"objective": 1}]


def test_a_no_op_task_takes_no_time(monkeypatch):
    run = VirtualRun(monkeypatch)
    assert play(b'{"worst_case_ms": 0, "curve": [[0, 0]]}', run) == [(0, 0)]
    assert run.now == 0


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_describes(encoding):
    description = replay.describe(line([], features={"days": 7}).decode().encode(encoding))
    assert (description.features, description.worst_case_time) == ({"days": 7}, 4)


@pytest.mark.parametrize(
    ("instance", "cause"),
    [
        (b"", "line 1, column 1: not JSON"),
        (line([]) + b"\n" + line([]), "line 2, column 1: an instance is a single curve"),
        (b"[]", "expected a JSON object"),
        (b"[" * 100_000, "nested too deeply"),
        (b'{"curve": []}', '"worst_case_ms" is missing'),
        (line([], -1), "between 0 and a year"),
        (line([], 10**400), "must be a finite number"),
        (line([], sense="up"), '"sense" must be'),
        (line([], features={"a": "b"}), 'feature "a" must be a finite number'),
        (line([[1]]), "point 1 is not a"),
        (line([[0, float("nan")]]), "objective of point 1"),
        (line([[5, 1], [4, 0]]), "point 2 is earlier"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refuses_with_the_cause(instance, cause):
    with pytest.raises(InvalidInstance, match=cause):
        replay.describe(instance)


VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=3),
    max_leaves=6,
)


@settings(derandomize=True, deadline=None, max_examples=60, database=None)
@given(curve=VALUES, worst_case=VALUES | st.just(1))
def test_any_json_is_read_or_refused(curve, worst_case):
    try:
        description = replay.describe(line(curve, worst_case))
    except InvalidInstance:
        return
    assert description.worst_case_time >= 0


def test_imports_only_the_standard_library():
    code = (
        "import sys; before = set(sys.modules); import anysched_solvers.replay;"
        "print(*{name.split('.')[0] for name in set(sys.modules) - before})"
    )
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert set(loaded.split()) - sys.stdlib_module_names == {
        "anysched",
        "anysched_common",
        "anysched_solvers",
    }

"""`anysched record` and `anysched check-solver`, on real solver processes."""

import json
import re
import shlex
from pathlib import Path

import pytest
from click.testing import CliRunner

from anysched_common.model.curve_files import read_runs
from anysched_tools.cli.commands.check_solver import check_solver
from anysched_tools.cli.commands.record import record
from tests.supervisor.mock_scheduler import MISBEHAVING, RAW

RAW_SPEC = f"exec:{shlex.join(RAW)}"
GUIDE = Path(__file__).parents[3] / "docs/solvers.md"


@pytest.fixture(autouse=True)
def in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(name, text):
    Path(name).write_text(text)
    return name


def test_record_keeps_the_good_instances_and_names_the_bad():
    line = {"sense": "max", "features": {"n": 3}, "worst_case_ms": 9e4, "curve": [[0, 1], [20, 2]]}
    files = [write("a.json", json.dumps(line)), write("b.json", "{"), write("c.json", "")]
    files.append(write("d.v2.json", json.dumps(line)))
    result = CliRunner().invoke(record, ["replay", *files, "-o", "out.jsonl.gz", "--speed", "200"])
    assert str(result.exception) == "2 of 4 instances could not be recorded"
    assert "b.json: line 1, column 2: not JSON" in result.stderr
    assert "c.json: the file is empty" in result.stderr
    first, second = read_runs(Path("out.jsonl.gz"), "replay")
    assert (first.id, second.id, first.profile.features) == ("a", "d.v2", {"n": 3})
    assert (first.curve.objectives, first.curve.sense, first.curve.censored) == (
        [1, 2],
        "max",
        False,
    )
    assert 20 <= first.curve.times_ms[1] <= first.curve.end_ms == 9e4


def test_the_cpu_clock_leaves_out_the_time_spent_waiting():
    source = """import time
def solve(instance):
    time.sleep(0.3)
    until = time.process_time() + 0.02
    while time.process_time() < until:
        pass
    yield 1, "found"
    while True:
        pass
"""
    arguments = [write("idle.py", source), write("a.txt", "x"), "-o", "out.jsonl", "--speed", "1"]
    missing = CliRunner().invoke(record, arguments)
    assert "set --worst-case-time" in missing.stderr
    timed = [*arguments, "--clock", "cpu", "--worst-case-time", "150ms"]
    assert CliRunner().invoke(record, timed).exit_code == 0
    (run,) = read_runs(Path("out.jsonl"), "idle")
    assert 20 <= run.curve.times_ms[0] < run.curve.end_ms == 150


def test_record_goes_on_after_a_crash():
    files = [write("a", "crashes"), write("b", "finishes")]
    result = CliRunner().invoke(record, [MISBEHAVING, *files, "-o", "out.jsonl", "--speed", "1"])
    assert "a: the solver died of signal 9" in result.stderr
    assert [run.id for run in read_runs(Path("out.jsonl"), "bad")] == ["b"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["a.txt", "-o", "a.txt"], "is one of the instances"),
        (["a.txt", "a.txt", "-o", "out"], "2 files would have the id 'a'"),
        (["a.txt", "-o", "missing/out"], "cannot write missing/out"),
    ],
)
def test_record_refuses_before_it_solves(arguments, cause):
    write("a.txt", "x")
    assert cause in str(CliRunner().invoke(record, ["replay", *arguments]).exception)


def check(spec, instance, grace="1m"):
    options = ["--json", "--run-time", "50ms", "--stop-grace", grace]
    result = CliRunner().invoke(check_solver, [spec, write("instance", instance), *options])
    report = json.loads(result.stdout)
    assert result.exit_code == (0 if report["passed"] else 1)
    return {each["name"]: each["detail"] for each in report["checks"] if each["status"] == "failed"}


def test_the_guides_solver_passes():
    source = re.search(r"```python\n(.*?)```", GUIDE.read_text(), re.DOTALL)[1]
    assert check(write("partition.py", source), " ".join(map(str, range(1, 60, 3)))) == {}


@pytest.mark.parametrize(
    ("spec", "behaviour", "name", "detail"),
    [
        ("no_such_module:solve", "x", "ready", "no module named"),
        (MISBEHAVING, "describe_raises", "describe", "RuntimeError: no idea"),
        (MISBEHAVING, "reports_only_nan", "first solution", "not finite"),
        (MISBEHAVING, "reports_nan", "improving objectives", "not a finite number"),
        (MISBEHAVING, "ignores_stop", "stop latency", "would be killed"),
        (RAW_SPEC, "writes_garbage", "stop latency", "not a protocol message"),
        (RAW_SPEC, "withholds_best", "improving objectives", "did not send that solution"),
        (RAW_SPEC, "exits_after_one_run", "reuse", "exited with status 0"),
        (RAW_SPEC, "keeps_stale_stop", "reuse", "only to the run that it names"),
        (RAW_SPEC, "loses_early_stop", "stop before start", "is lost"),
    ],
)
def test_check_solver_says_what_is_wrong(spec, behaviour, name, detail):
    grace = "500ms" if behaviour in ("ignores_stop", "loses_early_stop") else "1m"
    assert detail in check(spec, behaviour, grace)[name]


def test_check_solver_suspects_a_wrong_sense():
    source = "def solve(instance):\n    yield 1, 'a'\n    yield 2, 'b'\n"
    assert 'sense be "max"' in check(write("up.py", source), "x")["improving objectives"]

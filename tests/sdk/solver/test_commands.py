"""`anysched record` and `anysched check-solver`, on real solver processes."""

import json
import re
import shlex
import time
from pathlib import Path

import pytest
from click.testing import CliRunner

from anysched_common.model.curve_files import read_runs
from anysched_supervisor.process.solver import SolverProcess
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


def test_the_cpu_clock_counts_the_work_of_a_command():
    source = """import sys
from anysched.solver.helpers.command import command_lines
WORK = "import time\\nwhile time.process_time() < 0.3: pass\\nprint(1)\\nwhile True: pass"
def solve(instance, run):
    for line in command_lines([sys.executable, "-c", WORK], run):
        yield 1, line
"""
    arguments = [write("driver.py", source), write("a", "x"), "-o", "out.jsonl", "--speed", "1"]
    timed = [*arguments, "--clock", "cpu", "--worst-case-time", "500ms"]
    assert CliRunner().invoke(record, timed).exit_code == 0
    (run,) = read_runs(Path("out.jsonl"), "driver")
    assert 270 <= run.curve.times_ms[0] < run.curve.end_ms == 500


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


ONE_SHOT = """
one_shot, sense, version = True, "max", "3.1"
def solve(instance, run):
    if run.time_limit < 1.5:
        raise RuntimeError("too short")
    run.report_bound(100 / run.time_limit + 20)
    run.optimal = instance == b"easy" and run.time_limit > 5
    return min(run.time_limit, 16), {"limit": run.time_limit}
"""


def test_record_runs_a_one_shot_solver_at_several_limits():
    files = [write("once.py", ONE_SHOT), write("hard", "hard"), write("easy", "easy")]
    options = ["-o", "out.jsonl", "--speed", "2"]
    assert (
        CliRunner().invoke(record, [*files, *options, "--worst-case-time", "128s"]).exit_code == 0
    )
    hard, easy = read_runs(Path("out.jsonl"), "once")
    assert (hard.one_shot, hard.curve.sense, hard.curve.end_ms) == (True, "max", 128_000)
    assert (hard.curve.times_ms, hard.curve.objectives) == ([4e3, 8e3, 16e3, 32e3], [2, 4, 8, 16])
    assert hard.curve.bounds[:2] == [70, 45]
    assert (easy.curve.objectives[-1], easy.curve.end_ms < 16_000) == (8, True)

    limits = ["--time-limit", "10s", "--time-limit", "6s"]
    assert CliRunner().invoke(record, [*files[:2], *options, *limits]).exit_code == 0
    (run,) = read_runs(Path("out.jsonl"), "once")
    assert (run.curve.objectives, run.profile.worst_case_ms) == ([3, 5], 10_000)
    refused = CliRunner().invoke(record, ["replay", "hard", *options, *limits])
    assert "only for a one-shot solver" in str(refused.exception)


def test_record_keeps_a_run_without_a_solution_and_its_bounds():
    source = """
def solve(instance, run):
    run.scale = 4
    run.report_bound(2)
    yield (1, 5), "breaks a rule"
"""
    arguments = [write("none.py", source), write("a", "x"), "-o", "out.jsonl", "--speed", "1"]
    result = CliRunner().invoke(record, [*arguments, "--worst-case-time", "1m"])
    assert (result.exit_code, "a: no solution in" in result.stderr) == (0, True)
    (run,) = read_runs(Path("out.jsonl"), "none")
    assert (run.curve.objectives, run.curve.bounds, run.curve.scale) == ([], [2], 4)


def test_check_solver_gives_a_one_shot_solver_its_limit():
    arguments = [write("once.py", ONE_SHOT), write("a", "x"), "--json", "--run-time", "30s"]
    report = json.loads(CliRunner().invoke(check_solver, [*arguments, "--stop-grace=1m"]).stdout)
    details = {each["name"]: each["detail"] for each in report["checks"]}
    assert report["passed"]
    assert details["ready"].endswith("version 3.1, one-shot")
    assert details["time limit"].startswith("given 30 s")
    assert details["bounds"].endswith("proven gap: 31.43%")


@pytest.mark.parametrize(
    ("body", "name", "detail"),
    [
        ("yield (3, 1), 'a'; yield (2, 7), 'b'", "first solution", "the best was (2, 7)"),
        ("run.report_bound(8); yield 7, 'a'", "bounds", "8 rules out its own solution, 7"),
        ("yield 7, 'a'; run.wait(60); assert not run.paused_time", "pause", "AssertionError"),
    ],
)
def test_check_solver_knows_tuples_bounds_and_pauses(body, name, detail):
    assert detail in check(write("p.py", f"def solve(instance, run): {body}"), "x")[name]


LEAVES_A_CHILD = """import pathlib, subprocess
one_shot, runs = True, []
def solve(instance, run):
    runs.append(run)
    if len(runs) == int(instance):
        child = subprocess.Popen(["sleep", "600"])
        pathlib.Path("started").touch()
        if len(runs) == 3:
            child.wait()
    return 1, "found"
"""


@pytest.mark.parametrize(("leaving_run", "status"), [("1", "warning"), ("3", "passed")])
def test_check_solver_minds_children_unless_the_run_was_cancelled(leaving_run, status, monkeypatch):
    stop = SolverProcess.stop

    def stop_late(process):
        while process._run == 3 and not Path("started").exists():
            time.sleep(0.01)
        stop(process)

    monkeypatch.setattr(SolverProcess, "stop", stop_late)
    files = [write("once.py", LEAVES_A_CHILD), write("a", leaving_run)]
    result = CliRunner().invoke(check_solver, [*files, "--json", "--run-time=1m"])
    statuses = {each["name"]: each["status"] for each in json.loads(result.stdout)["checks"]}
    assert statuses["children"] == status

"""A real solver's log, warnings, bound and best attempt, as the client commands show them."""

import json
import uuid
from pathlib import Path

import pytest

from anysched import TaskFailed
from anysched_tools.local.launcher import LocalSystem
from tests.tools.cli.running import only_error, run, spawn

SOLVER = r"""
import json

class Talker:
    version = "1.2"

    def solve(self, instance, run):
        violations = json.loads(instance)["violations"]
        print("begun \x1b[2J", flush=True)
        run.warn("a slip")
        run.report_bound(90)
        yield (violations, 100), {"x": 1}
        if not violations:
            run.wait(600)
        print("ended", flush=True)
"""
WITHIN = ("--within", "10m")


@pytest.fixture(scope="module")
def live(tmp_path_factory):
    folder = tmp_path_factory.mktemp("talker")
    (folder / "talker.py").write_text(SOLVER)
    problems = [f"talker={folder}/talker.py:Talker"]
    with LocalSystem(
        slots=1, speed=1, control="until-due", problems=problems, log_dir=folder
    ) as running:
        yield running


@pytest.fixture(autouse=True)
def files(live, tmp_path, monkeypatch):
    monkeypatch.setenv("ANYSCHED_ADDRESS", live.address)
    monkeypatch.chdir(tmp_path)
    Path("good").write_text('{"violations": 0}')
    Path("broken").write_text('{"violations": 2}')


def test_a_target_gap_ends_the_task_and_its_warning_is_shown():
    result = run("submit", "talker", "good", *WITHIN, "--target-gap=20%", "--wait", "--json")
    (task,) = json.loads(result.stdout)
    assert (task["stop_reason"], task["bound"], task["solver_version"]) == ("target_gap", 90, "1.2")
    assert task["target_gap"] == 0.2
    assert task["proven_gap"] == pytest.approx(0.1) and task["running_time_seconds"] > 0
    assert (result.exit_code, result.stderr) == (0, "Warning: good: a slip\n")


def test_a_log_is_followed_to_its_end():
    task_id = run("submit", "talker", "good", *WITHIN).stdout.strip()
    with spawn("logs", task_id, "--follow") as process:
        try:
            assert process.stdout.readline() == "begun \\x1b[2J\n"
        finally:
            run("stop", task_id)
        assert (process.stdout.read(), process.wait()) == ("ended\n", 0)
    assert run("logs", task_id).stdout == "begun \\x1b[2J\nended\n"
    assert "missing" in only_error(run("logs", "missing"))


def test_the_best_attempt_of_a_failed_task_is_fetched(live, caplog):
    with live.client() as client, pytest.raises(TaskFailed) as caught:
        client.submit("talker", {"violations": 2}, within=600, display_name="ward").result()
    task = caught.value.task
    assert (task.error_code, task.violations, task.json()) == ("no_solution", (2,), {"x": 1})
    assert "ward: a slip" in caplog.messages
    assert json.loads(run("get", task.id, "--output", "-").stdout) == {"x": 1}


def test_labelled_tasks_are_listed_run_again_and_deleted():
    label = ("--label", f"run={uuid.uuid4()}=x")
    flags = (*WITHIN, *label, "--target-gap", 0.5, "--hard-deadline")
    (first,) = json.loads(run("submit", "talker", "good", *flags, "--wait", "--json").stdout)
    again = json.loads(run("rerun", first["id"], *WITHIN, "--output", "out", "--json").stdout)
    assert (again["labels"], again["hard_deadline"]) == (first["labels"], True)
    assert json.loads(Path("out").read_text()) == {"x": 1}

    def listed(*filters):
        return [task["id"] for task in json.loads(run("list", *label, *filters, "--json").stdout)]

    both = [again["id"], first["id"]]
    assert listed() == listed("--name", "OO", "--created-after", "1h") == both
    assert listed("--request-id", first["request_id"]) == [first["id"]]
    assert (
        listed("--created-before", "2001-02-03")
        == listed("--ended-after", "2999-01-01T00:00Z")
        == []
    )
    result = run("delete", both[0], "missing", both[1])
    assert result.stdout.split() == both and "missing" in only_error(result)
    assert listed() == []


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["list", "--created-after", "2026"], "not a time"),
        (["list", "--created-after", "99999999d"], "not a time"),
        (["list", "--label", "a=1", "--label", "a=2"], "two values"),
        (["submit", "talker", "good", *WITHIN, "--label", "a b=c"], "label"),
        (["submit", "talker", "good", *WITHIN, "--target-gap", "2"], "gap"),
        (["submit", "talker", "good", *WITHIN, "--target-gap", "0,1"], "not a gap"),
        (["rerun", "missing", *WITHIN], "missing"),
    ],
)
def test_bad_input_gets_one_line(arguments, cause):
    assert cause in only_error(run(*arguments))

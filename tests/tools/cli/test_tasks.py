"""The client commands against the real services."""

import json
import signal
import uuid
from pathlib import Path

import pytest

from tests.sdk.client.instances import BARREN, ENDLESS, MALFORMED, QUICK
from tests.tools.cli.running import only_error, run, spawn

WITHIN = ("--within", "10m")
CONTRACT = {"id", "state", "objective", "requested_quality", "normalized_lateness", "error"}


@pytest.fixture(autouse=True)
def files(system, tmp_path, monkeypatch):
    monkeypatch.setenv("ANYSCHED_ADDRESS", system.address)
    monkeypatch.chdir(tmp_path)
    contents = {"quick": QUICK, "endless": ENDLESS, "barren": BARREN, "bad": MALFORMED, "empty": ""}
    for name, content in contents.items():
        Path(name).write_text(content)


def submit(*arguments, **settings):
    return run("submit", "replay", *arguments, *WITHIN, **settings)


def parsed(result, exit_code=0):
    assert result.exit_code == exit_code, result.stderr
    return json.loads(result.stdout)


def test_submit_prints_ids_that_the_other_commands_take():
    ids = submit("quick", "quick").stdout.split()
    tasks = parsed(run("wait", *ids, "--json"))
    assert [(task["id"], task["state"]) for task in tasks] == [(each, "succeeded") for each in ids]
    assert tasks[0].keys() >= CONTRACT and tasks[0]["error"] is None
    assert parsed(run("get", ids[0], "--json"))["objective"] == 7
    assert tasks[0]["status_message"] in run("get", ids[0]).stdout
    assert {task["id"] for task in parsed(run("list", "--limit", 2, "--json"))} == set(ids)
    assert ids[0] in run("list", "--state", "succeeded").stdout


def test_flags_reach_the_task():
    flags = ["--feature", "size=3", "--worst-case-time", "2s", "--weight", 2, "--min-quality", 0.5]
    flags += ["-p", "a=b=c", "--seed", 3, "--stop-when-negligible", "--warm-start", "quick"]
    (task,) = parsed(submit("-", "--wait", "--json", *flags, input=QUICK))
    assert (task["features"], task["worst_case_time_seconds"]) == ({"size": 3}, 2)
    assert (task["weight"], task["min_quality"], task["objective"]) == (2, 0.5, 7)
    assert submit("quick", "--wait", "--warm-start-task", task["id"]).exit_code == 0


def test_a_request_id_makes_the_whole_command_repeatable():
    arguments = ("quick", "quick", "--request-id", uuid.uuid4())
    ids = submit(*arguments).stdout.split()
    assert len(set(ids)) == 2 and submit(*arguments).stdout.split() == ids
    assert run("wait", *ids).exit_code == 0


def test_a_failure_names_its_file_and_still_prints_the_json():
    result = submit("quick", "bad", "--wait", "--json")
    good, bad = parsed(result, exit_code=1)
    assert (good["state"], bad["state"]) == ("succeeded", "failed")
    assert bad["error_code"] == "invalid_instance"
    assert only_error(result) == f"Error: bad (task {bad['id']}) failed: {bad['error']}"
    assert parsed(run("watch", bad["id"], "--json"), exit_code=1)["state"] == "failed"
    assert bad["error"] in run("get", bad["id"]).stdout


def test_output_is_replaced_only_by_a_solution():
    (output := Path("out")).write_text("earlier")
    assert submit("bad", "--output", output).exit_code == 1
    assert output.read_text() == "earlier"
    (task,) = parsed(submit("quick", "--output", output, "--json"))
    assert json.loads(output.read_text()) == {"objective": 7}
    assert parsed(run("get", task["id"], "--output", "-")) == {"objective": 7}
    assert not list(Path().glob(".*"))


def test_stop_keeps_the_best_and_cancel_does_not():
    kept, dropped = submit("endless", "barren").stdout.split()
    assert "no solution yet" in only_error(run("get", dropped, "--output", "out"))
    assert "had not ended" in only_error(run("wait", dropped, "--timeout", "1ms"))
    assert parsed(run("cancel", dropped, "--json"))["state"] == "cancelled"
    assert "was cancelled" in only_error(run("wait", dropped))
    assert not Path("out").exists()
    assert parsed(run("stop", kept, "--output", "out", "--json"))["stop_reason"] == "client"
    assert json.loads(Path("out").read_text()) == {"objective": 9}
    assert run("watch", kept).stdout.startswith("succeeded  objective 9")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["sudoku", "quick", *WITHIN], "sudoku"),
        (["replay", "quick", "empty", *WITHIN], "empty is empty"),
        (["replay", "quick", "missing", *WITHIN], "missing"),
        *((["replay", "quick", "--within", each], "--within") for each in ("0", "-1s", "nan")),
        (["replay", "quick", "--within", "999d"], "at most a year"),
        (["replay", "quick", *WITHIN, "--output", "no/folder"], "cannot write no/folder"),
        (["replay", "quick", *WITHIN, "--output", "./quick"], "overwrite the instance"),
        (["replay", "quick", "quick", *WITHIN, "--output", "out"], "one FILE"),
        (["replay", "quick", *WITHIN, "--feature", "size"], "NAME=VALUE"),
        (["replay", "quick", *WITHIN, "--weight", "nan"], "weight"),
        (["\udcff", "quick", *WITHIN], "UTF-8"),
        (["replay", "quick", *WITHIN, "--address", "nowhere"], "HOST:PORT"),
    ],
)
def test_bad_input_gets_one_line_and_submits_nothing(arguments, cause):
    def newest():
        return [task["id"] for task in parsed(run("list", "--limit", 1, "--json"))]

    before = newest()
    assert cause in only_error(run("submit", *arguments))
    assert newest() == before


def test_names_stay_text():
    name = "[red]a:smile:\x1b[2J\nb"
    Path(name).write_text(MALFORMED)
    result = submit(name, "--wait")
    shown = [result.stdout, only_error(result), run("list").stdout, run("top", "--count", 1).stdout]
    assert all(r"[red]a:smile:\x1b[2J\nb" in text for text in shown)


def test_status_and_top_show_the_fleet(system):
    assert parsed(run("status", "--json"))["ready"] is True
    assert f"{system.address}, ready" in run("status").stdout
    assert run("top", "--count", 2, "--interval", "1ms").stdout.count("LATENESS") == 2


def test_ctrl_c_leaves_the_task_and_no_traceback():
    (task_id,) = submit("barren").stdout.split()
    try:
        with spawn("watch", task_id) as process:
            process.stdout.readline()
            process.send_signal(signal.SIGINT)
            assert process.wait() == 130
            hint = f"The work carries on; `anysched wait {task_id}` resumes."
            assert process.stderr.read().strip() == hint
        assert parsed(run("get", task_id, "--json"))["state"] in ("queued", "running")
    finally:
        run("cancel", task_id)


def test_a_closed_pipe_ends_top_quietly():
    with spawn("top", "--interval", "10ms") as process:
        process.stdout.readline()
        process.stdout.close()
        assert process.stderr.read() == ""

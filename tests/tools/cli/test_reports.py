"""What the client commands show of a task and a status that have everything."""

import json
import re

import pytest

from anysched.v1 import scheduler_pb2 as api
from tests.sdk.client.scripted import scripted, task
from tests.tools.cli.running import run

MARKUP, SHOWN = "[red]\x1b[2J", r"[red]\x1b[2J"
FIGURES = {
    "objective": 100,
    "bound": 98,
    "proven_gap": 0.02,
    "violations": [3, 0],
    "running_time": {"seconds": 4},
    "pause_count": 2,
    "solver_version": f"v{MARKUP}",
    "warnings": [f"a slip {MARKUP}"],
    "labels": {"ward": MARKUP},
}
PAUSED = task("RUNNING", paused=True, **FIGURES)
FAILED = task("FAILED", error={"message": "none found"}, solution=b"attempt", **FIGURES)
STATUS = api.GetStatusResponse(
    ready=True,
    running_count=5,
    paused_count=3,
    recent_count=4,
    on_time_share=1,
    solved_on_time_share=0.75,
    demand_slots=2.5,
    problem_demand_slots={"mip": 2.5, "idle": 0},
    supervisors=[{"name": "one", "slot_count": 2, "paused_count": 3, "speed": 1}],
    tenants=[{"name": MARKUP, "share": 2, "slot_time": {"seconds": 90}, "stored_bytes": 3 << 19}],
)


@pytest.fixture(autouse=True)
def scheduler(monkeypatch):
    def watch(request, context):
        later = task("RUNNING", paused=True, **FIGURES | {"running_time": {"seconds": 5}})
        return (api.WatchTaskResponse(task=each) for each in (PAUSED, later, FAILED))

    with scripted(
        GetTask=lambda request, context: api.GetTaskResponse(task=FAILED),
        ListTasks=lambda request, context: api.ListTasksResponse(tasks=[PAUSED, task(id="plain")]),
        WatchTask=watch,
        GetStatus=lambda request, context: STATUS,
    ) as address:
        monkeypatch.setenv("ANYSCHED_ADDRESS", address)
        yield


def cells(text):
    return [re.split(r" {2,}", line.strip()) for line in text.splitlines()]


def test_get_shows_each_figure():
    facts = dict(cells(run("get", "t").stdout))
    expected = {
        "labels": f"ward={SHOWN}",
        "violations": "3,0",
        "bound": "98",
        "proven gap": "2%",
        "running time": "4 s",
        "pauses": "2",
        "solver version": f"v{SHOWN}",
        "warning": f"a slip {SHOWN}",
    }
    assert facts.items() >= expected.items()


def test_list_has_the_columns_that_some_task_needs():
    headings, paused, plain = cells(run("list").stdout)
    assert headings[6:-1] == "RAN PAUSES BOUND GAP VIOLATIONS WARNINGS VERSION LABELS".split()  # noqa: SIM905
    assert paused[1] == "running (paused)"
    assert paused[5:] == ["4.00s", "2", "98", "2%", "3,0", "1", f"v{SHOWN}", f"ward={SHOWN}"]
    assert plain[5:] == ["0.00s", *"-" * 7]


def test_watch_gives_each_change_and_each_warning_once():
    result = run("watch", "t")
    paused, failed = result.stdout.splitlines()
    figures = "objective 100  violations 3,0  bound 98  gap 2%  quality -  ran 4.00s  pauses 2"
    assert paused == f"running (paused)  {figures}"
    assert failed == f"failed     {figures}  version v{SHOWN}  none found"
    assert result.stderr.count(f"Warning: a slip {SHOWN}\n") == 1


def test_warnings_are_not_lost_in_json_and_a_burst_gives_each_once():
    result = run("wait", "t", "t", "--json")
    assert json.loads(result.stdout)[0]["warnings"] == FIGURES["warnings"]
    assert result.stderr.startswith(f"Warning: t and 1 more: a slip {SHOWN}\nError: ")


def test_only_get_writes_a_failed_tasks_best_attempt(tmp_path):
    result = run("watch", "t", "--output", tmp_path / "out")
    assert result.exit_code == 1 and not (tmp_path / "out").exists()
    assert "`anysched get t --output FILE` fetches its best attempt" in result.stderr
    result = run("get", "t", "--output", "-")
    assert (result.exit_code, result.stdout) == (0, "attempt")
    assert "breaks hard rules (violations 3,0)" in result.stderr and "a slip" in result.stderr


@pytest.mark.parametrize("command", [["status"], ["top", "--count", 1]])
def test_the_status_has_pauses_demand_and_tenants(command):
    shown = run(*command).stdout
    assert "2 running, 3 paused, 0 queued" in shown
    assert "100% on time, 75% solved on time" in shown
    assert "full quality needs 2.5 (mip 2.5)" in shown
    assert [SHOWN, "2", "0", "90.0 s", "1.5 MiB"] in cells(shown)
    assert ["one", "away", "[..] 0/2", "3", "1.00"] in cells(shown)

import json
from dataclasses import replace
from html.parser import HTMLParser

import pytest
from click.testing import CliRunner

from anysched import Client
from anysched_common.model.curve_files import format_run, write_runs
from anysched_tools.cli.main import _build
from anysched_tools.simulator.export import recorded
from anysched_tools.simulator.scenario import read_curves
from anysched_tools.simulator.workload import read_workload, write_workload
from tests.tools.simulator.builders import overload, run_of

MARKUP = "<img src=x onerror=alert(1)>&.csv"


def anysched(*arguments):
    return CliRunner().invoke(_build(), list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture
def simulate(tmp_path):
    scenario = overload("max", 30)
    write_workload(tmp_path / MARKUP, scenario.workload)
    write_runs(tmp_path / "curves.jsonl", scenario.curves.values())
    write_runs(tmp_path / "history.jsonl.gz", scenario.history)
    files = [tmp_path / MARKUP, "--curves", tmp_path / "curves.jsonl"]
    return lambda *flags: anysched("simulate", *files, "--speeds", "1,2", *flags)


def test_json_is_an_object_for_one_controller_and_a_list_for_several(simulate, tmp_path):
    flags = ["--history", tmp_path / "history.jsonl.gz", "--json"]
    alone = simulate("--control", "max", *flags)
    one = json.loads(alone.stdout)
    assert (one["tasks"], one["censored_curves"], alone.stderr) == (30, 0, "")
    several = simulate("--control", "max,min", "--control", "fixed:share=0.05", *flags)
    found = json.loads(several.stdout)
    assert [each["control"] for each in found] == ["max", "min", "fixed:share=0.05"]
    assert found[0] == one and found[1]["mean_gap"] > one["mean_gap"]


@pytest.mark.parametrize(
    "flags",
    [
        ["--estimation", "measured"],
        ["--estimation", "linear"],
        ["--model", "tree"],
        ["--tail-cut", "slope"],
        ["--floor", "1s"],
        ["--estimate-factor", "0.5"],
        ["--estimate-spread", "2"],
        ["--speeds", "1,2x2"],
    ],
    ids=" ".join,
)
def test_each_flag_reaches_the_simulation(simulate, tmp_path, flags):
    def gap(*more):
        plain = ["--history", tmp_path / "history.jsonl.gz", "--control", "bisection", "--json"]
        return json.loads(simulate(*plain, *more).stdout)["mean_gap"]

    assert gap(*flags) != gap()


def test_online_learning_needs_no_history(simulate):
    flags = ["--speeds", "40", "--control", "max", "--json"]
    learnt, unlearnt = (json.loads(simulate(*flags, *more).stdout) for more in (["--online"], []))
    assert learnt["mean_normalized_lateness"] < unlearnt["mean_normalized_lateness"]


def test_says_what_would_mislead(simulate, tmp_path):
    curves = tmp_path / "curves.jsonl"
    assert "every task gets the worst-case estimate" in simulate().stderr
    assert "of the workload's own curves" in simulate("--history", curves).stderr
    runs = read_curves(curves).values()
    write_runs(curves, [replace(run, curve=replace(run.curve, censored=True)) for run in runs])
    result = simulate("--json")
    count = json.loads(result.stdout)["censored_curves"]
    assert f"{count} of the workload's {count} curves are censored" in result.stderr


def test_the_report_has_the_measures_that_were_printed(simulate, tmp_path):
    result = simulate("--control", "max,until-due", "--report", tmp_path / "report.html")
    texts = []

    class Page(HTMLParser):
        def handle_data(self, data):
            texts.append(data)

    Page().feed((tmp_path / "report.html").read_text())
    assert f"Simulation of {MARKUP}" in texts
    assert set(result.stdout.splitlines()[-1].split()) <= set(texts)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--speeds", "1,0"], "'0' is not a speed"),
        (["--speeds", "nan"], "'nan' is not a speed"),
        (["--speeds", "999999x1"], "at most 10,000 resources"),
        (["--control", "best"], "unknown controller 'best'"),
        (["--control", "fixed:share=2"], "must be from 0 to 1"),
        (["--report", "absent/report.html"], "there is no folder absent"),
        (["--report", "curves.jsonl"], "is named twice"),
    ],
)
def test_bad_flags_get_one_line(simulate, tmp_path, monkeypatch, flags, message):
    monkeypatch.chdir(tmp_path)
    result = simulate(*flags)
    assert result.exit_code and not result.stdout
    [line] = result.stderr.strip().splitlines()
    assert message in line


def test_a_running_systems_tasks_export_ready_to_simulate(system, tmp_path):
    workload, curves = tmp_path / "workload.csv", tmp_path / "curves.jsonl"
    files = ["--address", system.address, "--workload", workload, "--curves", curves]
    short = format_run(run_of([(1, 9), (5, 7)], 50)).encode()
    endless = format_run(run_of([(1, 4)], 3_600_000)).encode()
    with Client(system.address) as client:
        options = {"features": {"size": 3}, "worst_case_time": 0.05, "weight": 2, "min_quality": 1}
        whole = client.submit("replay", short, within=60, **options).result()
        handle = client.submit("replay", endless, within=3600, min_quality=1)
        next(handle.incumbents())
        handle.stop()
        stopped = handle.result()
        with_curve = client.get(stopped.id, curve=True)
        cancelled = client.submit("replay", endless, within=3600).cancel()

    summary = json.loads(anysched("export", *files, "--problem", "replay", "--json").stdout)
    assert summary["speeds"] == [1, 1] and summary["skipped_tasks"] and summary["censored_curves"]
    runs = read_curves(curves)
    arrivals = {each.instance: each for each in read_workload(workload, runs)}
    assert f"task-{cancelled.id}" not in runs and runs[f"task-{stopped.id}"].curve.censored
    run, arrival = runs[f"task-{whole.id}"], arrivals[f"task-{whole.id}"]
    assert (run.curve.objectives[-1], run.profile.features) == (whole.objective, {"size": 3})
    assert (arrival.response_ms, arrival.weight, arrival.min_quality) == (60_000, 2, 1)
    apart_ms = 1000 * (stopped.create_time - whole.create_time).total_seconds()
    later = arrivals[f"task-{stopped.id}"]
    assert later.arrival_ms - arrival.arrival_ms == pytest.approx(apart_ms, abs=0.01)

    [_], [undescribed] = recorded([replace(with_curve, worst_case_time_seconds=None)])
    assert undescribed.profile.worst_case_ms == with_curve.curve.end_ms

    suggested = anysched("export", *files).stdout.splitlines()[-1].split()[2:]
    assert json.loads(anysched(*suggested, "--json").stdout)["tasks"] >= 2
    nothing = anysched("export", *files, "--problem", "other")
    assert nothing.exit_code == 1 and "nothing to export" in nothing.stderr

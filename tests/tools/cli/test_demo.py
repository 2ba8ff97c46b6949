import dataclasses
import json
import tempfile

import psutil
import pytest

from anysched import AnyschedError
from anysched.client.decoding import decode_task
from anysched_common.model.controls import CONTROLS
from anysched_tools.cli import signals
from anysched_tools.local.demo import burst, run, rush
from anysched_tools.local.demo.view import print_outcomes, print_rush
from tests.sdk.client.scripted import task
from tests.tools.cli import running


def test_the_overload_is_the_same_at_any_speed():
    slow, fast = burst.make_burst(0.5), burst.make_burst(2)
    assert len(fast.instances) > 2 * len(slow.instances)
    assert all(burst.OVERLOAD <= each.overload < burst.OVERLOAD + 1.5 for each in (slow, fast))
    assert set(run.RUNS) <= set(CONTROLS)


def test_a_wrong_roster_ends_the_demo():
    rosters = burst.make_burst(0.1)
    wrong = decode_task(task(display_name="roster-1000", objective=0, solution=b'{"shifts": {}}'))
    with pytest.raises(AnyschedError, match="roster-1000"):
        burst.judge("max", rosters, [wrong])
    with pytest.raises(AnyschedError, match="roster-1000"):
        burst.judge("max", rosters, [dataclasses.replace(wrong, solution=None, state="cancelled")])


def test_a_short_demo_solves_the_burst_twice_and_leaves_nothing(monkeypatch, tmp_path, capsys):
    monkeypatch.setattr(run, "RUNS", {"until-due": "first", "marginal": "second"})
    monkeypatch.setattr(rush, "PATIENT_SECONDS", 6.0)
    monkeypatch.setattr(rush, "URGENT_SECONDS", 0.5)
    monkeypatch.setattr(run, "WITHIN_SECONDS", 0.3)
    monkeypatch.setattr(burst, "OVERLOAD", 0)
    monkeypatch.setattr(signals, "interrupt_once", lambda: None)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    before = set(psutil.Process().children())
    result = running.run("demo", "--json")
    assert result.exit_code == 0, result.stderr
    report = json.loads(result.stdout)
    runs = [(each["control"], each["valid_count"]) for each in report["runs"]]
    assert runs == [("until-due", 4), ("marginal", 4)]
    patient, urgent = report["rush"][: burst.SLOTS], report["rush"][burst.SLOTS :]
    assert len(urgent) == rush.URGENT_COUNT and any(each["pause_count"] for each in patient)
    assert min(each["end_seconds"] for each in patient) > max(e["end_seconds"] for e in urgent)
    assert set(psutil.Process().children()) <= before and not list(tmp_path.iterdir())

    print_outcomes([burst.Outcome(**each) for each in report["runs"]])
    assert f"{report['runs'][1]['mean_objective']:.1f}" in capsys.readouterr().out


def test_a_pause_shows_in_the_timeline(capsys):
    times = {"arrival_seconds": 0, "due_seconds": 4, "end_seconds": 4}
    print_rush(
        [rush.Timeline(name="a", **times, turns=[(0, 1), (2, 4)], pause_count=1, objective=7)]
    )
    assert "█" * 10 + "·" * 10 + "█" * 20 in capsys.readouterr().out

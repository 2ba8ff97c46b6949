"""The release's RPCs, Python names, flags, metrics and migrations are all still there."""

import ast
import json
import re
import subprocess
import sys
import urllib.request
from pathlib import Path

import pytest

from tests.compatibility.release import TODAY
from tests.shared import ROOT
from tests.system.tools import NO_OP

pytestmark = pytest.mark.compatibility
_POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


@pytest.fixture(scope="module")
def surfaces(release):
    script = Path(__file__).with_name("surface.py")
    return [json.loads(each.run("-P", script)) for each in (release, TODAY)]


def test_the_protos_break_nothing(release):
    buf = Path(sys.executable).with_name("buf")
    command = [buf, "breaking", ROOT / "protos", "--against", release.tree / "protos"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def broken_calls(old, new):
    """Why a call that fitted the old parameters might not fit the new, or mean something else."""
    by_name = {each["name"]: each for each in new}
    for position, before in enumerate(old):
        name, after = before["name"], by_name.pop(before["name"], None)
        if after is None:
            yield f"{name} is gone"
        elif before["kind"] in _POSITIONAL and new.index(after) != position:
            yield f"{name} has moved"
        elif after["kind"] not in (before["kind"], "POSITIONAL_OR_KEYWORD"):
            yield f"{name} is now {after['kind']}"
        elif before["default"] is not None and after["default"] is None:
            yield f"{name} is now required"
        elif len({before["default"], after["default"]} - {None, "unstated"}) > 1:
            yield f"{name} has another default"
    for name, added in by_name.items():
        if added["default"] is None and not added["kind"].startswith("VAR_"):
            yield f"{name} is new and required"


def test_python_names_and_signatures(surfaces):
    old, new = (each["names"] for each in surfaces)
    assert {"anysched.Client.submit", "anysched.Task.objective", "anysched.solver.Run"} <= set(old)
    faults = [f"{name} is gone" for name in old.keys() - new.keys()]
    for name in old.keys() & new.keys():
        before, after = old[name], new[name]
        if before["awaited"] != after["awaited"] or set(before["bases"]) - set(after["bases"]):
            faults.append(f"{name} is of another kind")
        if before["parameters"] is not None:
            calls = broken_calls(before["parameters"], after["parameters"] or [])
            faults += [f"{name}: {each}" for each in calls]
    assert not faults, "\n".join(sorted(faults))


def test_commands_and_flags(surfaces):
    old, new = (each["commands"] for each in surfaces)
    assert old["anysched history import"]["--data-dir"]["variable"] == "ANYSCHED_DATA_DIR"
    faults = [f"{command} is gone" for command in old.keys() - new.keys()]
    for command in old.keys() & new.keys():
        for flag, before in old[command].items():
            after = new[command].get(flag)
            if (
                after is None
                or after["takes_value"] != before["takes_value"]
                or after["repeats"] < before["repeats"]
                or before["variable"] not in (None, after["variable"])
                or (after["choices"] and set(before["choices"]) - set(after["choices"]))
            ):
                faults.append(f"{command} {flag} was {before}, and is {after}")
        for flag, after in new[command].items():
            if after["required"] and not old[command].get(flag, {}).get("required"):
                faults.append(f"{command} {flag} is now required")
    assert not faults, "\n".join(sorted(faults))


def test_documented_metrics_keep_their_types_and_labels(release, system):
    with system.client() as client:
        client.submit("replay", NO_OP, within=60).result(60)
    opener, scraped = urllib.request.build_opener(urllib.request.ProxyHandler({})), ""
    for service in system.services.values():
        with opener.open(f"http://127.0.0.1:{service.metrics_port}/metrics") as page:
            scraped += page.read().decode()
    page = (release.tree / "docs/monitoring.md").read_text()
    rows = re.findall(r"^\| `(anysched_\w+)` \| (\w+) \|(.*?)\|", page, re.MULTILINE)
    assert len(rows) == 37
    for name, kind, labels in rows:
        assert f"# TYPE {name} {kind}\n" in scraped
        for series in re.findall(rf"^{name}(?:_count)?(\{{.*\}})? ", scraped, re.MULTILINE):
            assert set(re.findall(r'(\w+)="', series)) == set(re.findall(r"\w+", labels)), name


def test_no_released_migration_was_edited(release):
    released = list(release.tree.glob("services/**/migrations/versions/*.py"))
    assert len(released) == 2
    for file in released:
        (current,) = ROOT.glob(f"services/**/migrations/versions/{file.name}")
        assert ast.dump(ast.parse(current.read_text())) == ast.dump(ast.parse(file.read_text()))

"""Installed outside the checkout, the demo runs the same."""

import json
import subprocess
import sys

import pytest

from tests.shared import ROOT

pytestmark = [pytest.mark.package, pytest.mark.timeout(1200)]


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_demo_runs_from_a_fresh_install(source, tmp_path):
    def run(*command):
        return subprocess.run(command, cwd=tmp_path, check=True, stdout=subprocess.PIPE).stdout

    run(sys.executable, "-m", "venv", "env")
    pip = [tmp_path / "env/bin/pip", "--quiet", "--disable-pip-version-check"]
    if source == "wheel":
        run(*pip, "wheel", "--no-deps", ROOT)
        run(*pip, "install", *tmp_path.glob("anysched-*.whl"))
    else:
        run(*pip, "install", f"git+{ROOT.as_uri()}")
    # Neither install is constrained, so this also tries the newest release of each dependency.
    report = json.loads(run(tmp_path / "env/bin/anysched", "demo", "--json"))
    runs = {each["control"]: each for each in report["runs"]}
    assert {each["valid_count"] for each in runs.values()} == {report["task_count"]}
    assert runs["marginal"]["mean_normalized_lateness"] < runs["max"]["mean_normalized_lateness"]

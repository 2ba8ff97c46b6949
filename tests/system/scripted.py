"""A problem whose instance says what its solver does."""

import json
import sys
import time
from pathlib import Path

from anysched.solver import Description

version = "7.1"


def script(**steps):
    return json.dumps(steps)


def describe(instance):
    steps = json.loads(instance)
    time.sleep(steps.get("describe_seconds", 0))
    return Description(features={"size": 1}, worst_case_time=steps.get("worst_case", 3600))


def solve(instance, run):
    steps = json.loads(instance)
    _say(steps.get("says", "") * steps.get("times", 1))
    if "warns" in steps:
        run.warn(steps["warns"])
    if "bound" in steps:
        run.report_bound(steps["bound"])
    solution = (run.initial or b"") + b"x" * steps.get("solution_bytes", 1)
    yield (steps.get("violations", 0), 100 - len(solution)), solution
    while "until" in steps and not Path(steps["until"]).exists():
        if run.wait(0.02):
            return
    _say(steps.get("then_says", ""))


def _say(text):
    sys.stdout.write(text)
    sys.stdout.flush()

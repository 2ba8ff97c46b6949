"""A problem for the console's tests. It improves, proves bounds, warns and prints, using no CPU."""

import json

from anysched.solver import Description

_STEP_SECONDS = 0.05


def describe(instance):
    seconds = json.loads(instance)["seconds"]
    return Description(features={"seconds": seconds}, worst_case_time=seconds)


def solve(instance, run):
    given = json.loads(instance)
    if says := given.get("says"):
        print(says, flush=True)
        run.warn(says)
    for step in range(round(given["seconds"] / _STEP_SECONDS)):
        left = 1 / (1 + step / 10)
        run.report_bound(990 - 200 * left)
        yield 1000 + 900 * left, {"step": step}
        if run.wait(_STEP_SECONDS):
            return

"""A solver whose objective falls with the root of its running time, above a given constant."""

import time

from anysched.solver import Description


def describe(instance):
    return Description(features={"size": 1}, worst_case_time=0.6)


def solve(instance, run):
    began = time.monotonic()
    while not run.should_stop():
        ran_ms = 1000 * (time.monotonic() - began - run.paused_time)
        yield float(instance) + 100 + 1000 / (1 + max(ran_ms, 0)) ** 0.5, b""
        run.wait(0.002)

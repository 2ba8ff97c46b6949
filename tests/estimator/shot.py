"""A one-shot solver that answers just as its limit ends."""

import time

from anysched.solver import Description

one_shot = True


def describe(instance):
    return Description(features={"size": 1}, worst_case_time=0.05)


def solve(instance, run):
    time.sleep(run.time_limit)
    return 100, b""

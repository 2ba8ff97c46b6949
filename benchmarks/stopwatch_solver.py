"""Works for the seconds that its instance gives, and says when it began and ended, and for how
long it was paused.
"""

import json
import os
import time

from anysched.solver import Run


def solve(instance: bytes, run: Run):
    began = time.monotonic()
    end = began + float(instance)
    if not run.should_stop():
        yield 1, ""
    while time.monotonic() < end and not run.should_stop():
        pass
    yield 0, json.dumps([os.getpid(), began, time.monotonic(), run.paused_time])

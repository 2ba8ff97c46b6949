"""A solver that works for 10 ms, and answers with its process and when it began and ended."""

import json
import os
import time


def solve(instance: bytes):
    began = time.monotonic()
    while time.monotonic() < began + 0.01:
        pass
    yield 0, json.dumps([os.getpid(), began, time.monotonic()])

"""Instances of `replay` that behave as a test needs."""

import json

LONG = 600
"""Seconds: a requested response time that no test reaches."""


def replay(*points, lasts_ms=0, sense="min"):
    return json.dumps({"worst_case_ms": lasts_ms, "curve": points, "sense": sense})


QUICK = replay([0, 7], lasts_ms=1)
ENDLESS = replay([0, 9], lasts_ms=LONG * 500)
"""Has a solution at once, and then runs until it is stopped."""
BARREN = replay(lasts_ms=LONG * 500)
"""Runs without a solution until it is cancelled."""
MALFORMED = "not a curve"

"""Tasks to send through an install."""

import json

from anysched import Submission

WORKING = {"scheduler", "estimator", "quality", "supervisor"}
"""The services that work on a task, and log its id."""
SERVICES = {*WORKING, "gateway"}


def replay(seconds, within, **options):
    """A task that improves steadily for this long, at speed 1, and uses no CPU."""
    curve = [[seconds * 100 * step, 100 - 10 * step] for step in range(10)]
    line = {"worst_case_ms": seconds * 1000, "features": {"size": seconds}, "curve": curve}
    return Submission("replay", json.dumps(line).encode(), within=within, **options)


def fully_linked(client, supervisors):
    status = client.status()
    linked = sum(each.connected and not each.draining for each in status.supervisors)
    return status.estimator_available and status.quality_available and linked == supervisors

"""The `replay` problem: plays a recorded objective curve back in real time, using no CPU.

A thousand of these processes may run at once, so it imports little, and only the standard library.
"""

import json
import time
from collections.abc import Iterator

from anysched.solver import Description, Run
from anysched_solvers.replay.recording import read_recording

__all__ = ["describe", "solve"]


def describe(instance: bytes) -> Description:
    """The features and the worst-case time that the line itself states."""
    recording = read_recording(instance)
    return Description(features=recording.features, worst_case_time=recording.worst_case_time)


def solve(instance: bytes, run: Run) -> Iterator[tuple[float, str]]:
    """Yield each better point at its time, then last until the worst-case time."""
    start = time.monotonic()
    recording = read_recording(instance)
    run.sense = recording.sense
    for seconds, objective in recording.points:
        # Waiting for a moment, not for an interval, keeps late wake-ups from adding up.
        if not _reach(start + seconds / run.speed, run):
            return
        yield objective, json.dumps({"objective": objective})
    _reach(start + recording.worst_case_time / run.speed, run)


def _reach(moment: float, run: Run) -> bool:
    """Wait for the moment. False if the stop comes first; a point already due is still played."""
    return not run.wait(moment - time.monotonic()) or time.monotonic() >= moment

"""The `replay` problem: plays a recorded objective curve back in real time, using no CPU.

A thousand of these processes may run at once, so it imports little, and no library.
"""

import heapq
import json
import time
from collections.abc import Iterator

from anysched.solver import Description, InvalidInstance, Run, decode_text
from anysched_common.model.curve import RecordedRun
from anysched_common.model.curve_lines import BadLine, parse_run

__all__ = ["describe", "resumes", "solve"]

resumes = False
"""Every run plays its curve from the start."""


def describe(instance: bytes) -> Description:
    """The features and the worst-case time that the line itself states."""
    profile = _read(instance).profile
    return Description(features=profile.features, worst_case_time=profile.worst_case_ms / 1e3)


def solve(instance: bytes, run: Run) -> Iterator[tuple[float, str]]:
    """Hand over each better point and bound at its time, and last as long as the run did."""
    start = _running_time(run)
    recorded = _read(instance)
    curve, last_ms = recorded.curve, recorded.profile.worst_case_ms
    run.sense, run.scale = curve.sense, curve.scale or None
    for time_ms, is_bound, value in heapq.merge(
        ((at, False, each) for at, each in zip(curve.times_ms, curve.objectives, strict=True)),
        ((at, True, each) for at, each in zip(curve.bound_times_ms, curve.bounds, strict=True)),
    ):
        # Waiting for a moment, not for an interval, keeps late wake-ups from adding up.
        if not _reach(start + time_ms / 1e3 / run.speed, run):
            return
        if is_bound:
            run.report_bound(value)
        else:
            yield value, json.dumps({"objective": value})
    if not curve.censored and 0 < curve.end_ms < last_ms:
        last_ms = curve.end_ms
    _reach(start + last_ms / 1e3 / run.speed, run)


def _read(instance: bytes) -> RecordedRun:
    try:
        return parse_run(decode_text(instance), "replay", needs_id=False)
    except BadLine as error:
        place = "line {}, column {}: ".format(*error.place) if error.place else ""
        raise InvalidInstance(f"{place}{error}") from None


def _reach(moment: float, run: Run) -> bool:
    """Wait for the moment. False if the stop comes first; a point already due is still played."""
    while (left := moment - _running_time(run)) > 0:
        if run.wait(left):
            return _running_time(run) >= moment
    return True


def _running_time(run: Run) -> float:
    while True:
        paused, now = run.paused_time, time.monotonic()
        if paused == run.paused_time:  # Else a pause came between the two readings.
            return now - paused

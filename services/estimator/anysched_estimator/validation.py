"""Checks requests. Each function raises Refusal, naming the field."""

import math
from collections.abc import Callable, Sequence
from typing import TypeVar

from anysched.internal import limits
from anysched.internal.refusals import Reason, Refusal
from anysched.v1.estimator_pb2 import InstanceProfile, RecordedRun

Item = TypeVar("Item")


def check_each(items: Sequence[Item], field: str, check: Callable[[Item], None]) -> None:
    _check_size(len(items), limits.MAX_BATCH_TASKS, field, "items")
    for index, item in enumerate(items):
        try:
            check(item)
        except Refusal as refusal:
            raise Refusal(refusal.reason, f"{field}[{index}]: {refusal}") from None


def check_name(name: str, field: str) -> None:
    _check_size(len(name), limits.MAX_NAME_LENGTH, field, "characters")
    # PostgreSQL cannot store a NUL.
    _require(name != "" and "\0" not in name, f"{field} is empty or has a NUL character")


def check_profile(profile: InstanceProfile) -> None:
    check_name(profile.problem, "the problem's name")
    _check_time(profile.worst_case_ms, "worst_case_ms")
    _check_size(len(profile.features), limits.MAX_FEATURES, "features", "entries")
    for name, value in profile.features.items():
        _check_size(len(name), limits.MAX_NAME_LENGTH, "a feature's name", "characters")
        if not math.isfinite(value):
            raise Refusal(Reason.INVALID_FIELD, f"the feature {name!r} is not a finite number")


def check_run(run: RecordedRun) -> None:
    check_name(run.id, "the id")
    check_profile(run.profile)
    curve = run.curve
    _check_time(curve.end_ms, "end_ms")
    _check_series(curve.times_ms, curve.objectives, "times_ms", "objectives", "an objective")
    _check_series(curve.bound_times_ms, curve.bounds, "bound_times_ms", "bounds", "a bound")
    _require(0 <= curve.scale < math.inf, "scale must be finite and not negative")


def _check_series(
    times_ms: Sequence[float], values: Sequence[float], field: str, values_field: str, value: str
) -> None:
    _check_size(len(times_ms), limits.MAX_CURVE_POINTS, "the curve", "points")
    times = list(times_ms)
    _require(len(times) == len(values), f"{field} and {values_field} differ in length")
    _require(all(map(math.isfinite, values)), f"{value} is not a finite number")
    if times:
        ordered = math.isfinite(sum(times)) and times == sorted(times)
        _require(ordered, f"{field} must be finite and never decrease")
        _check_time(times[0], field)
        _check_time(times[-1], field)


def _check_time(ms: float, field: str) -> None:
    _require(0 <= ms <= limits.MAX_DURATION_MS, f"{field} must be from 0 to a year")


def _check_size(size: int, limit: int, field: str, unit: str) -> None:
    if size > limit:
        raise Refusal(Reason.LIMIT_EXCEEDED, f"{field} has {size:,} {unit}; the limit is {limit:,}")


def _require(holds: bool, message: str) -> None:
    if not holds:
        raise Refusal(Reason.INVALID_FIELD, message)

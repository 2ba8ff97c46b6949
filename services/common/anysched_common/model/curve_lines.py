"""A recorded run as one line of JSON. docs/formats.md has the keys.

Every `replay` process imports this, so it must stay light.
"""

import json
import math
from collections.abc import Callable, Sequence
from typing import Any

from anysched.internal.limits import MAX_CURVE_POINTS, MAX_DURATION_MS, MAX_FEATURES
from anysched.solver.problem import Sense
from anysched_common.model.curve import Curve, Profile, RecordedRun, improves


class BadLine(ValueError):
    """`place` is the line and column of a fault in the JSON itself."""

    def __init__(self, cause: str, place: tuple[int, int] | None = None) -> None:
        super().__init__(cause)
        self.place = place


def format_run(run: RecordedRun) -> str:
    curve = run.curve
    record: dict[str, Any] = {
        "id": run.id,
        "sense": curve.sense,
        "features": {name: _short(value) for name, value in sorted(run.profile.features.items())},
        "worst_case_ms": _short(round(run.profile.worst_case_ms, 3)),
        "curve": _pairs(curve.times_ms, curve.objectives),
    }
    if curve.censored:
        record["censored"] = True
    if curve.censored or curve.end_ms < run.profile.worst_case_ms:
        record["end_ms"] = _short(round(curve.end_ms, 3))
    if len(curve.bounds):
        record["bound"] = _pairs(curve.bound_times_ms, curve.bounds)
    if curve.scale:
        record["scale"] = _short(curve.scale)
    if run.one_shot:
        record["one_shot"] = True
    return json.dumps(record, separators=(",", ":"))


def parse_run(line: str, problem: str, *, needs_id: bool = True) -> RecordedRun:
    """Raises BadLine with the cause. Points that improve on nothing are dropped."""
    record = _record(line)
    for key in ("id", "worst_case_ms", "curve"):
        if key not in record and (needs_id or key != "id"):
            raise BadLine(f'"{key}" is missing')
    sense, features = record.get("sense", "min"), record.get("features", {})
    if sense not in ("min", "max"):
        raise BadLine(f'"sense" must be "min" or "max", not {_shown(sense)}')
    if not isinstance(features, dict) or len(features) > MAX_FEATURES:
        raise BadLine(f'"features" must be an object of at most {MAX_FEATURES} numbers')
    if not isinstance(censored := record.get("censored", False), bool):
        raise BadLine('"censored" must be true or false')
    times, objectives, latest = _series(record["curve"], "curve", "point", _objective, sense)
    worst_case_ms = _time(record["worst_case_ms"], '"worst_case_ms"')
    end_ms = _time(record.get("end_ms", latest if censored else worst_case_ms), '"end_ms"')
    numbers = {name: _number(value, "feature", name) for name, value in features.items()}

    # Other keys are ignored, and so are these where a file uses them for something of another type.
    bound, scale = record.get("bound"), record.get("scale")
    bound_times: Sequence[float] = ()
    bounds: Sequence[float] = ()
    if isinstance(bound, list) and any(isinstance(each, list) for each in bound):
        rising: Sense = "max" if sense == "min" else "min"
        bound_times, bounds, _ = _series(bound, "bound", "bound", _bound, rising)
    if (scale := _number(scale, '"scale"') if _is_number(scale) else 0.0) < 0:
        raise BadLine('"scale" must not be negative')
    return RecordedRun(
        str(record.get("id", "")).strip(),
        Profile(problem, numbers, worst_case_ms),
        Curve(times, objectives, sense, censored, end_ms, bound_times or (), bounds or (), scale),
        record.get("one_shot") is True,
    )


def _record(line: str) -> dict[str, Any]:
    try:
        record = json.loads(line.rstrip())
    except json.JSONDecodeError as error:
        cause = "not JSON"
        if error.msg == "Extra data" and error.lineno > 1:
            cause = "an instance is a single curve"
        raise BadLine(f"{cause} ({error.msg})", (error.lineno, error.colno)) from None
    except (RecursionError, ValueError):
        raise BadLine("the JSON is nested too deeply, or a number is too long") from None
    if not isinstance(record, dict):
        raise BadLine('expected a JSON object with "worst_case_ms" and "curve"')
    return {key: value for key, value in record.items() if value is not None or key == "id"}


def _series(
    points: object, key: str, noun: str, read: Callable[[Any, str], float | None], sense: Sense
) -> tuple[list[float], list[float], float]:
    """The times and values that improve, and the last time of all."""
    if not isinstance(points, list) or len(points) > MAX_CURVE_POINTS:
        raise BadLine(f'"{key}" must be a list of at most {MAX_CURVE_POINTS:,} points')
    times: list[float] = []
    values: list[float] = []
    latest = 0.0
    for index, point in enumerate(points, 1):
        name = f"{noun} {index}"
        if not isinstance(point, list) or len(point) != 2:
            raise BadLine(f"{name} is not a [milliseconds, objective] pair")
        time, value = _time(point[0], f"the time of {name}"), read(point[1], name)
        if time < latest:
            raise BadLine(f"{name} is earlier than the one before it")
        latest = time
        if value is not None and improves(value, values[-1] if values else None, sense):
            times.append(time)
            values.append(value)
    return times, values, latest


def _objective(value: Any, name: str) -> float | None:
    """None for one that breaks hard rules."""
    if not (isinstance(value, list) and value):
        return _number(value, f"the objective of {name}")
    *violations, objective = (_number(each, f"the objective of {name}") for each in value)
    return None if any(violations) else objective


def _bound(value: Any, name: str) -> float | None:
    """Solvers' logs begin with an infinite one."""
    return None if value in (None, math.inf, -math.inf) else _number(value, name)


def _is_number(value: object) -> bool:
    return type(value) in (int, float)


def _number(value: Any, what: str, name: str | None = None) -> float:
    if _is_number(value) and abs(value) < 1e300:
        return float(value)
    what += "" if name is None else f" {_shown(name)}"
    raise BadLine(f"{what} must be a finite number, not {_shown(value)}")


def _time(value: object, what: str) -> float:
    time = _number(value, what)
    if not 0 <= time <= MAX_DURATION_MS:
        raise BadLine(f"{what} must be between 0 and a year, not {_shown(value)} ms")
    return time


def _pairs(times: Sequence[float], values: Sequence[float]) -> list[list[float]]:
    return [
        [_short(round(time, 3)), _short(value)] for time, value in zip(times, values, strict=True)
    ]


def _short(value: float) -> float | int:
    return int(value) if value == math.floor(value) and abs(value) < 1e15 else float(value)


def _shown(value: object) -> str:
    return "a list or object" if isinstance(value, list | dict) else json.dumps(value)[:40]

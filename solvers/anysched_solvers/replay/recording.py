"""One line of a curves file, checked."""

import json
import math
from typing import NamedTuple

from anysched.solver import InvalidInstance, decode_text
from anysched.solver.problem import Sense

_MAX_MILLISECONDS = 365 * 24 * 3600 * 1000


class Recording(NamedTuple):
    """A curve with times in seconds at speed 1, and only the points that improve."""

    sense: Sense
    features: dict[str, float]
    worst_case_time: float
    points: list[tuple[float, float]]


def read_recording(instance: bytes) -> Recording:
    """Parse the instance, or raise InvalidInstance with the cause."""
    line = _json_object(decode_text(instance))
    for key in ("worst_case_ms", "curve"):
        if key not in line:
            raise InvalidInstance(f'"{key}" is missing')
    if line.get("sense", "min") not in ("min", "max"):
        raise InvalidInstance(f'"sense" must be "min" or "max", not {_shown(line["sense"])}')
    sense: Sense = "max" if line.get("sense") == "max" else "min"
    return Recording(
        sense=sense,
        features=_features(line.get("features")),
        worst_case_time=_seconds(line["worst_case_ms"], '"worst_case_ms"'),
        points=_improving_points(line["curve"], sense),
    )


def _json_object(text: str) -> dict[str, object]:
    try:
        line = json.loads(text)
    except json.JSONDecodeError as error:
        cause = "an instance is a single curve" if error.msg == "Extra data" else "not JSON"
        raise InvalidInstance(
            f"line {error.lineno}, column {error.colno}: {cause} ({error.msg})"
        ) from None
    except (RecursionError, ValueError):
        raise InvalidInstance("the JSON is nested too deeply, or a number is too long") from None
    if not isinstance(line, dict):
        raise InvalidInstance('expected a JSON object with "worst_case_ms" and "curve"')
    return line


def _features(features: object) -> dict[str, float]:
    if features is None:
        return {}
    if not isinstance(features, dict):
        raise InvalidInstance('"features" must be an object of numbers')
    return {name: _number(value, f"feature {_shown(name)}") for name, value in features.items()}


def _improving_points(curve: object, sense: Sense) -> list[tuple[float, float]]:
    if not isinstance(curve, list):
        raise InvalidInstance('"curve" must be a list of [milliseconds, objective] pairs')
    sign = 1 if sense == "min" else -1
    points: list[tuple[float, float]] = []
    previous = 0.0
    for number, point in enumerate(curve, 1):
        if not isinstance(point, list) or len(point) != 2:
            raise InvalidInstance(f"point {number} is not a [milliseconds, objective] pair")
        seconds = _seconds(point[0], f"the time of point {number}")
        objective = _number(point[1], f"the objective of point {number}")
        if seconds < previous:
            raise InvalidInstance(f"point {number} is earlier than the point before it")
        previous = seconds
        if not points or sign * objective < sign * points[-1][1]:
            points.append((seconds, objective))
    return points


def _seconds(value: object, what: str) -> float:
    milliseconds = _number(value, what)
    if not 0 <= milliseconds <= _MAX_MILLISECONDS:
        raise InvalidInstance(f"{what} must be between 0 and a year, not {_shown(value)} ms")
    return milliseconds / 1000


def _number(value: object, what: str) -> float:
    if isinstance(value, int | float) and not isinstance(value, bool):
        try:
            if math.isfinite(value):
                return float(value)
        except OverflowError:
            pass
    raise InvalidInstance(f"{what} must be a finite number, not {_shown(value)}")


def _shown(value: object) -> str:
    return "a list or object" if isinstance(value, list | dict) else json.dumps(value)[:40]

"""Files of recorded runs: a JSON object a line, plain or gzipped. docs/formats.md has the keys."""

import gzip
import json
import math
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from anysched.errors import AnyschedError
from anysched.internal.limits import MAX_CURVE_POINTS, MAX_DURATION_MS, MAX_FEATURES, MIB
from anysched.solver import decode_text
from anysched_common.model.curve import Curve, Profile, RecordedRun, improves

_MAX_FILE_BYTES = 1024 * MIB


def read_runs(path: Path, problem: str) -> list[RecordedRun]:
    try:
        with path.open("rb") as file:
            source = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
            data = bytearray()
            while len(data) <= _MAX_FILE_BYTES and (chunk := source.read(MIB)):
                data += chunk
        if len(data) > _MAX_FILE_BYTES:
            raise ValueError("it holds more than 1 GiB")
        lines = decode_text(bytes(data)).split("\n")
    except (OSError, EOFError, ValueError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or error
        raise AnyschedError(f"cannot read {path}: {cause}") from None
    runs: dict[str, RecordedRun] = {}
    for number, line in enumerate(lines, 1):
        if line.strip():
            try:
                run = parse_run(line, problem)
                if runs.setdefault(run.id, run) != run:
                    raise ValueError(f"an earlier line has the id {run.id!r}")
            except ValueError as error:
                raise AnyschedError(f"{path}, line {number}: {error}") from None
    return list(runs.values())


def write_runs(path: Path, runs: Iterable[RecordedRun]) -> None:
    data = "".join(format_run(run) + "\n" for run in runs).encode()
    try:
        path.write_bytes(gzip.compress(data, mtime=0) if path.suffix == ".gz" else data)
    except OSError as error:
        raise AnyschedError(f"cannot write {path}: {error.strerror}") from None


def format_run(run: RecordedRun) -> str:
    curve = run.curve
    record: dict[str, Any] = {
        "id": run.id,
        "sense": curve.sense,
        "features": {name: _short(value) for name, value in sorted(run.profile.features.items())},
        "worst_case_ms": _short(round(run.profile.worst_case_ms, 3)),
        "curve": [
            [_short(round(time, 3)), _short(objective)]
            for time, objective in zip(curve.times_ms, curve.objectives, strict=True)
        ],
    }
    if curve.censored:
        record["censored"] = True
    if curve.censored or curve.end_ms < run.profile.worst_case_ms:
        record["end_ms"] = _short(round(curve.end_ms, 3))
    return json.dumps(record, separators=(",", ":"))


def parse_run(line: str, problem: str) -> RecordedRun:
    """Raises ValueError with the cause. Points that improve on nothing are dropped."""
    try:
        record = json.loads(line.strip())
    except (json.JSONDecodeError, RecursionError) as error:
        raise ValueError(f"not JSON: {getattr(error, 'msg', 'nested too deeply')}") from None
    if not isinstance(record, dict):
        raise ValueError("expected a JSON object")
    for key in ("id", "worst_case_ms", "curve"):
        if key not in record:
            raise ValueError(f"{key!r} is missing")
    sense, features, points = (
        record.get("sense", "min"),
        record.get("features", {}),
        record["curve"],
    )
    if sense not in ("min", "max"):
        raise ValueError('\'sense\' must be "min" or "max"')
    if not isinstance(features, dict) or len(features) > MAX_FEATURES:
        raise ValueError(f"'features' must be an object of at most {MAX_FEATURES} numbers")
    if not isinstance(points, list) or len(points) > MAX_CURVE_POINTS:
        raise ValueError(f"'curve' must be a list of at most {MAX_CURVE_POINTS:,} points")
    if not isinstance(record.get("censored", False), bool):
        raise ValueError("'censored' must be true or false")
    times: list[float] = []
    objectives: list[float] = []
    latest = 0.0
    for index, point in enumerate(points, 1):
        if not isinstance(point, list) or len(point) != 2:
            raise ValueError(f"point {index} must be [milliseconds, objective]")
        time = _time(point[0], f"the time of point {index}")
        objective = _number(point[1], f"the objective of point {index}")
        if time < latest:
            raise ValueError(f"point {index} is earlier than the one before it")
        latest = time
        if improves(objective, objectives[-1] if objectives else None, sense):
            times.append(time)
            objectives.append(objective)
    worst_case_ms = _time(record["worst_case_ms"], "'worst_case_ms'")
    censored = record.get("censored", False)
    end_ms = _time(record.get("end_ms", latest if censored else worst_case_ms), "'end_ms'")
    numbers = {name: _number(value, f"the feature {name!r}") for name, value in features.items()}
    return RecordedRun(
        str(record["id"]).strip(),
        Profile(problem, numbers, worst_case_ms),
        Curve(times, objectives, sense, censored, end_ms),
    )


def _number(value: object, what: str) -> float:
    if (type(value) is int or type(value) is float) and abs(value) < 1e300:
        return float(value)
    raise ValueError(f"{what} must be a finite number")


def _time(value: object, what: str) -> float:
    time = _number(value, what)
    if not 0 <= time <= MAX_DURATION_MS:
        raise ValueError(f"{what} must be from 0 to a year")
    return time


def _short(value: float) -> float | int:
    return int(value) if value == math.floor(value) and abs(value) < 1e15 else float(value)

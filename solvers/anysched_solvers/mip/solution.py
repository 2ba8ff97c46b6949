"""A solution as JSON: `{"objective": 7, "values": {"x": 1, "y": 0.5}}`."""

import json
from collections.abc import Sequence

from anysched.solver import InvalidInstance
from anysched_solvers.inputs import MEGABYTE, quoted, read_text

_MAX_BYTES = 64 * MEGABYTE
_INFINITY = 1e20


def write_solution(names: Sequence[str], values: Sequence[float], objective: float) -> str:
    named = {name: _plain(value) for name, value in zip(names, values, strict=True)}
    return json.dumps({"objective": _plain(objective), "values": named}) + "\n"


def _plain(value: float) -> float:
    return int(value) if value.is_integer() and abs(value) < 2**53 else value


def read_start(data: bytes, names: Sequence[str]) -> dict[int, float]:
    """A warm start's values by column. It may leave variables out."""
    try:
        return _read_start(read_text(data, _MAX_BYTES), names)
    except InvalidInstance as error:
        raise InvalidInstance(f"warm start: {error}") from None


def _read_start(text: str, names: Sequence[str]) -> dict[int, float]:
    try:
        solution = json.loads(text, parse_int=float)
    except json.JSONDecodeError as error:
        raise InvalidInstance(f"line {error.lineno}: not JSON ({error.msg})") from None
    except RecursionError:
        raise InvalidInstance("the JSON is nested too deeply") from None
    if not isinstance(solution, dict) or not isinstance(solution.get("values"), dict):
        raise InvalidInstance('expected JSON such as {"values": {"x": 1}}')
    columns = {name: column for column, name in enumerate(names)}
    for name, value in solution["values"].items():
        if name not in columns:
            raise InvalidInstance(f"the model has no variable {quoted(name)}")
        if not isinstance(value, float) or not abs(value) < _INFINITY:
            raise InvalidInstance(f"the value of {quoted(name)} must be a finite number")
    return {columns[name]: value for name, value in solution["values"].items()}

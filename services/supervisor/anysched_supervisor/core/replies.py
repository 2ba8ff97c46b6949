"""What a solver process says, decoded and checked. Nothing that it writes is trusted."""

import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from anysched.internal.limits import (
    MAX_DURATION_MS,
    MAX_FEATURES,
    MAX_NAME_LENGTH,
    MAX_PAYLOAD_BYTES,
    MAX_VIOLATIONS,
    MIB,
)
from anysched.solver.problem import Sense
from anysched.solver.protocol import VERSION

STATUSES = ("stopped", "finished", "optimal", "infeasible", "unbounded", "invalid", "error")
_MAX_HEADER_BYTES = MIB
_MESSAGE_LENGTH = 1000


class ProtocolError(Exception):
    """The message completes "the solver ..."."""


@dataclass(frozen=True, slots=True)
class Ready:
    pausable: bool = True
    resumes: bool = False
    """It can go on from an interrupted attempt's solution."""
    one_shot: bool = False
    version: str = ""


@dataclass(frozen=True, slots=True)
class Described:
    features: Mapping[str, float] = field(default_factory=dict)
    worst_case_ms: float | None = None
    invalid: str = ""
    error: str = ""
    """What went wrong, or was left out. It is for the operator, and fails no task."""
    helpers: tuple[int, ...] = ()


class Found(NamedTuple):
    run: int
    objective: float | None
    """None in place of anything but a finite number."""
    solution: bytes | None = None
    sense: Sense = "min"
    age_ms: float = 0.0
    cpu_ms: float | None = None
    violations: tuple[float, ...] = ()
    """None is negative. Unless all are 0, the solution breaks hard rules."""


@dataclass(frozen=True, slots=True)
class Noted:
    run: int
    bound: float | None = None
    warning: str = ""
    scale: float | None = None
    sense: Sense = "min"
    """Says which of two bounds is the better, before there is a solution."""


@dataclass(frozen=True, slots=True)
class Printed:
    data: bytes
    skipped: int = 0
    """How many bytes came before these and were dropped."""


@dataclass(frozen=True, slots=True)
class Done:
    run: int
    status: str
    message: str = ""
    helpers: tuple[int, ...] = ()
    """The ids of the processes that it means to keep for later runs."""


@dataclass(frozen=True, slots=True)
class Exited:
    """The process has gone. Always the last reply."""

    message: str


Reply = Ready | Described | Found | Noted | Printed | Done | Exited


class Decoder:
    def __init__(self) -> None:
        self._buffer = bytearray()
        self._awaited: tuple[Found, int] | None = None

    def feed(self, data: bytes) -> Iterator[Reply]:
        """The replies that these bytes complete. Raises ProtocolError after the good ones."""
        buffer = self._buffer
        buffer += data
        while True:
            if self._awaited is not None:
                found, size = self._awaited
                if len(buffer) < size:
                    return
                self._awaited = None
                solution = bytes(memoryview(buffer)[:size])
                del buffer[:size]
                yield found._replace(solution=solution)
            end = buffer.find(b"\n")
            if end < 0:
                if len(buffer) > _MAX_HEADER_BYTES:
                    raise ProtocolError("wrote a line of more than 1 MiB")
                return
            line = buffer[:end]
            del buffer[: end + 1]
            if line.strip() and (reply := self._decode(_header(line))) is not None:
                yield reply

    def _decode(self, header: dict[str, Any]) -> Reply | None:
        match header["type"]:
            case "ready":
                if (version := header.get("protocol")) != VERSION:
                    raise ProtocolError(f"speaks protocol {_shown(version)}, not {VERSION}")
                return _ready(header)
            case "description":
                return _described(header)
            case "progress":
                return _found(header)
            case "incumbent":
                size = _count(header, "solution_size")
                if size > MAX_PAYLOAD_BYTES:
                    raise ProtocolError(
                        f"sent a solution of {size:,} bytes; the limit is {MAX_PAYLOAD_BYTES:,}"
                    )
                self._awaited = _found(header), size
                return None
            case "note":
                return _noted(header)
            case "done":
                if (status := header.get("status")) not in STATUSES:
                    raise ProtocolError(f"ended with the unknown status {_shown(status)}")
                return Done(
                    _count(header, "run"),
                    str(status),
                    one_line(header.get("message")),
                    _helpers(header),
                )
        raise ProtocolError(f"sent a message of the unknown type {_shown(header['type'])}")


def one_line(text: object) -> str:
    """Printable, so safe for a terminal, and free of the surrogates that protobuf refuses."""
    kept = str(text or "")[:_MESSAGE_LENGTH]
    return " ".join("".join(each if each.isprintable() else " " for each in kept).split())


def _header(line: bytearray) -> dict[str, Any]:
    try:
        header = json.loads(line.decode())
    except (ValueError, RecursionError):
        header = None
    if not isinstance(header, dict) or "type" not in header:
        text = _shown(line[:80].decode(errors="replace"))
        raise ProtocolError(f"wrote {text} on standard output, which is not a protocol message")
    return header


def _ready(header: dict[str, Any]) -> Ready:
    return Ready(
        pausable=header.get("pausable") is not False,
        resumes=header.get("resumes") is True,
        one_shot=header.get("one_shot") is True,
        version=one_line(header.get("version"))[:MAX_NAME_LENGTH],
    )


def _found(header: dict[str, Any]) -> Found:
    given = header.get("violations") or []
    if not isinstance(given, list) or len(given) > MAX_VIOLATIONS:
        raise ProtocolError(f'sent "violations" that are not a list of up to {MAX_VIOLATIONS}')
    violations = tuple(abs(count) for count in map(_finite, given) if count is not None)
    return Found(
        _count(header, "run"),
        _finite(header.get("objective")) if len(violations) == len(given) else None,
        sense=_sense(header),
        age_ms=max(_finite(header.get("age_ms")) or 0.0, 0.0),
        cpu_ms=_finite(header.get("cpu_ms")),
        violations=violations,
    )


def _noted(header: dict[str, Any]) -> Noted:
    scale = _finite(header.get("scale"))
    return Noted(
        _count(header, "run"),
        _finite(header.get("bound")),
        one_line(header.get("warning")),
        scale if scale is not None and scale > 0 else None,
        _sense(header),
    )


def _sense(header: dict[str, Any]) -> Sense:
    sense = header.get("sense") or "min"
    if sense not in ("min", "max"):
        raise ProtocolError(f'sent the sense {_shown(sense)}, not "min" or "max"')
    return "max" if sense == "max" else "min"


def _described(header: dict[str, Any]) -> Described:
    given = header.get("features") or {}
    if not isinstance(given, dict):
        raise ProtocolError('sent "features" that are not an object')
    features: dict[str, float] = {}
    error = one_line(header.get("error"))
    for name, value in given.items():
        if (number := _finite(value)) is None:
            error = f"the feature {_shown(name)} is not a finite number"
        elif not (0 < len(name) <= MAX_NAME_LENGTH and name.isprintable()):
            error = f"{_shown(name)} cannot name a feature"
        elif len(features) == MAX_FEATURES:
            error = f"there are more than {MAX_FEATURES} features"
        else:
            features[name] = number
    worst_case_ms = _finite(stated := header.get("worst_case_ms"))
    if stated is not None and (worst_case_ms is None or not 0 <= worst_case_ms <= MAX_DURATION_MS):
        worst_case_ms, error = None, "the worst-case time is not between 0 and a year"
    return Described(
        features, worst_case_ms, one_line(header.get("invalid")), error, _helpers(header)
    )


def _helpers(header: dict[str, Any]) -> tuple[int, ...]:
    given = header.get("helpers")
    return tuple(pid for pid in given if type(pid) is int) if isinstance(given, list) else ()


def _count(header: dict[str, Any], key: str) -> int:
    value = header.get(key)
    if type(value) is not int or value < 0:
        raise ProtocolError(f'sent "{header["type"]}" without a whole number in "{key}"')
    return value


def _finite(value: Any) -> float | None:
    try:
        return float(value) if type(value) in (int, float) and math.isfinite(value) else None
    except OverflowError:
        return None


def _shown(value: object) -> str:
    return json.dumps(value)[:80]

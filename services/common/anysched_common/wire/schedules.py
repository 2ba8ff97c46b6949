"""Schedules and plans to and from their messages. Decoding raises ValueError for nonsense."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from anysched.errors import AnyschedError
from anysched.v1 import quality_pb2
from anysched_common.model.controls import Control, Policy
from anysched_common.model.estimate import GAP_GRID, SEGMENTS
from anysched_common.model.schedule import NOBODY, UNPLACED, PauseColumns, Plan, Schedule

_TYPES = {
    "speeds": "<f8",
    "can_run": "?",
    "keys": "<i8",
    "problems": "<i4",
    "resources": "<i4",
    "start_ms": "<f8",
    "due_ms": "<f8",
    "response_ms": "<f8",
    "worst_case_ms": "<f8",
    "estimate_ms": "<f8",
    "gaps": "<f4",
    "least_work_ms": "<f8",
    "most_work_ms": "<f8",
    "weights": "<f8",
    "overhead_ms": "<f8",
}
_PAUSE_TYPES = {
    "hosts": "<i4",
    "done_ms": "<f8",
    "turn_ms": "<f8",
    "solved": "?",
    "yields": "?",
    "unsolved": "<f4",
    "most_gain": "<f8",
    "tenants": "<i4",
    "shares": "<f8",
    "uses": "<f8",
}


def encode_schedule(schedule: Schedule) -> quality_pb2.ControlRequest:
    columns: dict[str, Any] = {
        name: _pack(getattr(schedule, name), kind) for name, kind in _TYPES.items()
    }
    if pausing := schedule.pausing:
        columns |= {
            name: _pack(getattr(pausing, name), kind) for name, kind in _PAUSE_TYPES.items()
        }
    return quality_pb2.ControlRequest(
        number=schedule.number,
        now_ms=schedule.now_ms,
        control=schedule.control.name,
        settings=schedule.control.settings,
        seed=schedule.control.seed,
        running_count=schedule.running_count,
        **columns,
    )


def decode_schedule(message: quality_pb2.ControlRequest) -> Schedule:
    try:
        control = Control(message.control, dict(message.settings), message.seed)
    except AnyschedError as error:
        raise ValueError(str(error)) from None
    flat = {name: _unpack(name, getattr(message, name), kind) for name, kind in _TYPES.items()}
    tasks, resources = len(flat["keys"]), len(flat["speeds"])
    shapes = {
        "speeds": (resources,),
        "can_run": (len(flat["can_run"]) // max(resources, 1), resources),
        "estimate_ms": (tasks, SEGMENTS),
        "gaps": (tasks, len(GAP_GRID) if control.traits.pauses else 0),
    }
    columns = {name: _shaped(name, flat[name], shapes.get(name, (tasks,))) for name in _TYPES}
    schedule = Schedule(
        number=message.number,
        now_ms=message.now_ms,
        control=control,
        running_count=message.running_count,
        pausing=_decode_pausing(message, tasks, resources) if message.hosts else None,
        **columns,
    )
    _check_ranges(schedule)
    return schedule


def _decode_pausing(
    message: quality_pb2.ControlRequest, tasks: int, resources: int
) -> PauseColumns:
    flat = {
        name: _unpack(name, getattr(message, name), kind) for name, kind in _PAUSE_TYPES.items()
    }
    shapes = {
        "hosts": (resources,),
        "unsolved": (int(np.count_nonzero(~flat["solved"])), len(GAP_GRID)),
        "shares": flat["shares"].shape,
        "uses": flat["shares"].shape,
    }
    return PauseColumns(
        **{name: _shaped(name, flat[name], shapes.get(name, (tasks,))) for name in flat}
    )


def encode_plan(plan: Plan) -> quality_pb2.ControlResponse:
    return quality_pb2.ControlResponse(
        number=plan.number,
        qualities=_pack(plan.qualities, "<f8"),
        work_ms=_pack(plan.work_ms, "<f8"),
        turns=b"" if plan.turns is None else _pack(plan.turns, "<f8"),
        displaces=b"" if plan.displaces is None else _pack(plan.displaces, "<i4"),
        expires_ms=plan.expires_ms if plan.expires_ms < math.inf else None,
    )


def decode_plan(message: quality_pb2.ControlResponse, schedule: Schedule) -> Plan:
    if message.number != schedule.number:
        raise ValueError(f"plan {message.number} does not answer schedule {schedule.number}")

    def column(name: str, kind: str = "<f8") -> NDArray[Any]:
        return _shaped(name, _unpack(name, getattr(message, name), kind), (len(schedule),))

    qualities, work_ms = column("qualities"), column("work_ms")
    if ((qualities < 0) | (qualities > 1) | (work_ms < 0)).any():
        raise ValueError("a quality or a processing time is out of range")
    if not message.turns:
        return Plan(message.number, qualities, work_ms)
    displaces = column("displaces", "<i4")
    expires_ms = message.expires_ms if message.HasField("expires_ms") else math.inf
    if not (_within(displaces, NOBODY, schedule.running_count) and expires_ms > schedule.now_ms):
        raise ValueError("a displaced task or the plan's expiry is out of range")
    return Plan(message.number, qualities, work_ms, column("turns"), displaces, expires_ms)


def _check_ranges(schedule: Schedule) -> None:
    """Compiled controllers index by these values without checking them."""
    everywhere = schedule.control.traits.policy is Policy.EDD_MCT
    placed = schedule.resources if everywhere else schedule.resources[: schedule.running_count]
    valid = {
        "now_ms": np.isfinite(schedule.now_ms),
        "running_count": schedule.running_count <= len(schedule),
        "speeds": (schedule.speeds > 0).all(),
        "response_ms": (schedule.response_ms > 0).all(),
        "problems": _within(schedule.problems, 0, len(schedule.can_run)),
        "resources": _within(schedule.resources, UNPLACED, len(schedule.speeds))
        and _within(placed, 0, len(schedule.speeds)),
    }
    if pausing := schedule.pausing:
        valid["hosts"] = _within(pausing.hosts, 0, len(schedule.speeds))
        valid["tenants"] = _within(pausing.tenants, 0, len(pausing.shares))
        valid["shares"] = (pausing.shares > 0).all()
    for name, holds in valid.items():
        if not holds:
            raise ValueError(f"{name} is out of range")


def _within(values: NDArray[np.int32], low: int, end: int) -> bool:
    return not len(values) or bool(low <= values.min() and values.max() < end)


def _pack(column: NDArray[Any], kind: str) -> bytes:
    return column.astype(kind, copy=False).tobytes()


def _unpack(name: str, data: bytes, kind: str) -> NDArray[Any]:
    if len(data) % np.dtype(kind).itemsize:
        raise ValueError(f"{name} has the wrong length")
    # A writable copy: numba would compile each kernel a second time for read-only arrays.
    column = np.frombuffer(data, kind).copy()
    if column.dtype.kind == "f" and not np.isfinite(column).all():
        raise ValueError(f"{name} is not finite")
    return column


def _shaped(name: str, column: NDArray[Any], shape: tuple[int, ...]) -> NDArray[Any]:
    try:
        return column.reshape(shape)
    except ValueError:
        raise ValueError(f"{name} has the wrong length") from None

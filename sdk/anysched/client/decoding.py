"""The scheduler's messages as records.

A record's field is read from the message's field of the same name, less any `_seconds`, in the way
that the descriptor calls for. So a new field needs only its line in the proto and in the record.
"""

import dataclasses
from collections.abc import Callable
from datetime import UTC, datetime
from types import NoneType
from typing import Any, TypeVar, get_args

from google.protobuf.duration_pb2 import Duration
from google.protobuf.message import Message
from google.protobuf.message_factory import GetMessageClass
from google.protobuf.timestamp_pb2 import Timestamp

from anysched.client import records
from anysched.v1 import curve_pb2, scheduler_pb2, task_pb2

Record = TypeVar("Record")
Reader = Callable[[Any], Any]


def _names(enum: Any) -> dict[int, Any]:
    prefix = enum.values_by_number[0].name.removesuffix("UNSPECIFIED")
    return {
        each.number: each.name.removeprefix(prefix).lower() for each in enum.values if each.number
    }


def _seconds(value: Duration | Timestamp) -> float:
    return value.seconds + value.nanos / 1e9


def _time(value: Timestamp) -> datetime:
    return datetime.fromtimestamp(value.seconds + value.nanos / 1e9, UTC)


def _error(error: task_pb2.TaskError) -> dict[str, str | None]:
    return {
        "error": " ".join(error.message.splitlines()) or "no cause given",
        "error_code": _ERROR_CODES.get(error.code, "unknown"),
        "solver_output": error.solver_output or None,
    }


STATES = _names(task_pb2.TaskState.DESCRIPTOR)
_ERROR_CODES = _names(task_pb2.TaskErrorCode.DESCRIPTOR)
_READERS: dict[str, Reader] = {
    "Duration": _seconds,
    "Timestamp": _time,
    "Sense": {curve_pb2.SENSE_MINIMIZE: "min", curve_pb2.SENSE_MAXIMIZE: "max"}.get,
    # The final states are fixed, so one that a newer scheduler adds is not final.
    "TaskState": lambda number: STATES.get(number, "queued"),
    "TaskError": _error,
}
"""By the name of a type. Any other message becomes the record of its own name."""


def _reader(field: Any) -> Reader | None:
    """None for a value that needs no change."""
    kind = field.message_type or field.enum_type
    if kind is None:
        return tuple if field.is_repeated else None
    if kind.name in _READERS:
        one = _READERS[kind.name]
    elif field.enum_type:
        names = _names(kind)
        one = lambda number: names.get(number, "unknown")  # noqa: E731
    elif kind.GetOptions().map_entry:
        return lambda entries: {key: entries[key] for key in sorted(entries)}
    else:
        one = _decoder(getattr(records, kind.name), GetMessageClass(kind))
    return (lambda many: tuple(map(one, many))) if field.is_repeated else one


def _decoder(record: type[Record], kind: type[Message]) -> Callable[[Any], Record]:
    """What the message leaves unset is None if the record allows that, and otherwise empty."""
    readers: dict[object, tuple[str, Reader | None]] = {}
    unset: dict[str, Any] = {}
    for each in dataclasses.fields(record):  # type: ignore[arg-type]
        unset[each.name] = None
        if field := kind.DESCRIPTOR.fields_by_name.get(each.name.removesuffix("_seconds")):
            readers[field] = each.name, (read := _reader(field))
            if NoneType not in get_args(each.type):
                empty = getattr(kind(), field.name)
                unset[each.name] = read(empty) if read else empty
    mappings = [name for name, value in unset.items() if value == {}]

    def decode(message: Message) -> Record:
        values = unset.copy()
        for name in mappings:
            values[name] = {}
        # Asking once for the fields that are set is much quicker than asking for each.
        for field, value in message.ListFields():
            if found := readers.get(field):
                name, read = found
                values[name] = read(value) if read else value
        if values.get("error"):
            values |= values["error"]  # One message, which the record has as three fields.
        return record(**values)

    return decode


decode_task: Callable[[task_pb2.Task], records.Task] = _decoder(records.Task, task_pb2.Task)
decode_status: Callable[[scheduler_pb2.GetStatusResponse], records.Status] = _decoder(
    records.Status, scheduler_pb2.GetStatusResponse
)

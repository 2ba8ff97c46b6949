"""Records as the JSON that the command line prints and the gateway sends."""

import dataclasses
import functools
import math
from datetime import datetime
from typing import Any

_AS_THEY_ARE = frozenset({str, int, bool, type(None)})


def to_document(record: Any) -> dict[str, Any]:
    """A task without its solution, or a status, ready for `json.dumps`."""
    return {name: to_plain(getattr(record, name)) for name in _keys(record.__class__)}


def to_plain(value: Any) -> Any:
    """Any value that may hold records. JSON has no infinity or NaN, so those become null."""
    if type(value) in _AS_THEY_ARE:
        return value
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, datetime):
        return value.isoformat(timespec="microseconds").replace("+00:00", "Z")
    if isinstance(value, list | tuple):
        return [to_plain(each) for each in value]
    if isinstance(value, dict):
        return {key: to_plain(each) for key, each in value.items()}
    return to_document(value) if dataclasses.is_dataclass(value) else value


@functools.cache
def _keys(record: type) -> tuple[str, ...]:
    # A solution is bytes in the problem's own format, and is fetched by itself.
    return tuple(field.name for field in dataclasses.fields(record) if field.name != "solution")

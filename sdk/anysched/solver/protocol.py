"""The framing of the pipe protocol: a JSON line, then the payloads whose sizes it gives.

docs/pipe-protocol.md describes the messages.
"""

import json
from typing import Any, BinaryIO

VERSION = 1
ROLE_VARIABLE = "ANYSCHED_SOLVER_ROLE"
"""Is "describe" in a process that will never be asked to solve, and else "solve"."""
ADDITIONS = ("note", "violations")
"""What a solver may send only if its `solve` lists it under "understands"."""

_PAYLOADS = ("instance", "warm_start", "resume", "solution")
_encode = json.JSONEncoder(separators=(",", ":")).encode


def frame(header: dict[str, Any], **payloads: bytes | None) -> list[bytes]:
    """A message as pieces to write in turn, so that a large payload is never copied."""
    present = {name: data for name in _PAYLOADS if (data := payloads.get(name)) is not None}
    sizes = {f"{name}_size": len(data) for name, data in present.items()}
    return [_encode(header | sizes).encode() + b"\n", *present.values()]


def read_message(stream: BinaryIO) -> dict[str, Any] | None:
    """The next header with its payloads under their names, or None at the stream's end."""
    line = stream.readline()
    if not line.endswith(b"\n"):
        return None
    message: dict[str, Any] = json.loads(line)
    for name in _PAYLOADS:
        if (size := message.get(f"{name}_size")) is not None:
            message[name] = stream.read(size)
            if len(message[name]) < size:
                return None
    return message

"""A stream's real final status.

When a write loses a race with the server's close, grpc.aio records "Internal error from Core" as
the status, either just before the real one arrives or on top of it (grpc/grpc#36066).
"""

import asyncio
from collections.abc import Coroutine
from typing import Any

import grpc

_MASK = (grpc.StatusCode.INTERNAL, "Internal error from Core")
_PATIENCE = 0.5


class FinalStatus:
    def __init__(self, call: grpc.aio.Call) -> None:
        self._call = call
        self._status: tuple[grpc.StatusCode, str] | None = None
        call.add_done_callback(self._note)

    async def get(self) -> tuple[grpc.StatusCode, str]:
        loop = asyncio.get_running_loop()
        deadline = loop.time() + _PATIENCE
        self._note(self._call)
        while self._status is None and loop.time() < deadline:
            await asyncio.sleep(0.005)
            self._note(self._call)
        return self._status or _MASK

    def _note(self, call: Any) -> None:
        if self._status is None and call.done():
            status = (_at_once(call.code()), _at_once(call.details()))
            self._status = None if status == _MASK else status


def _at_once(answer: Coroutine[Any, Any, Any]) -> Any:
    """A call that is done answers without waiting. By the loop's next turn it may be too late."""
    try:
        answer.send(None)
    except StopIteration as done:
        return done.value
    raise AssertionError("a call that is done did not answer")

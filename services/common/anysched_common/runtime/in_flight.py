"""Bounds the bytes of messages that a service holds, for each tenant and in all.

gRPC gives no message's size until it has buffered all of it. So what has arrived of a message is
taken from its connection's count, and a call is ended halfway where there is no room for the rest.
"""

import asyncio
import time
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import grpc

from anysched.internal.limits import MAX_MESSAGE_BYTES, MAX_PAYLOAD_BYTES, MIB
from anysched.internal.refusals import Reason, Refusal
from anysched_common.runtime.heap import Heap
from anysched_common.runtime.sockets import Sockets

ANYONE = ""
"""The tenant of health checks and reflection, which take no token."""
ANYONE_BYTES = 1 * MIB
TENANT_BYTES = MAX_MESSAGE_BYTES + 24 * MIB
"""The largest message, with its framing and the error in counting it."""
TOTAL_BYTES = TENANT_BYTES + 2 * MAX_PAYLOAD_BYTES + 8 * MIB
"""Whatever one tenant holds, another can send an instance with a warm start."""

_FREE_BYTES = 64 * 1024
"""A message this small is never refused, so a tenant whose room is full can still cancel."""
_LOOK_SECONDS = 0.01
_STALLED_SECONDS = 0.5
_MOST_BEFORE_A_LOOK = 16 * MIB


@dataclass(eq=False)
class _Read:
    context: Any
    tenant: str
    began: float = field(default_factory=time.monotonic)
    arrived: int = 0
    doubtful: int = 0
    """What may have arrived before its connection was first looked at."""
    ending: asyncio.Task[BaseException] | None = None


class InFlight:
    def __init__(self) -> None:
        self.turns: defaultdict[str, asyncio.Lock] = defaultdict(asyncio.Lock)
        """By tenant. Serving a large request takes several copies of it, so the next one waits."""
        self._used: Counter[str] = Counter()
        self._reads: dict[_Read, None] = {}
        """Oldest first."""
        self._sockets, self._heap = Sockets(), Heap()
        self._received: dict[str, int] = {}
        self._timer: asyncio.TimerHandle | None = None

    async def read(self, context: Any, tenant: str) -> bytes | None:
        """The call's next message, if it has one. It counts until the call has ended."""
        read = _Read(context, tenant)
        self._reads[read] = None
        if self._timer is None:
            self._timer = asyncio.get_running_loop().call_later(_LOOK_SECONDS, self._look)
        try:
            data = await context.read()
        finally:
            self._forget(read)
        if read.ending is not None:
            del data  # The exception and this frame would keep it until a garbage collection.
            raise await read.ending
        if not isinstance(data, bytes):
            return None
        self.hold_for_call(context, tenant, len(data))
        return data

    def hold_for_call(self, context: Any, tenant: str, size: int, refuse: bool = True) -> None:
        if size > _FREE_BYTES:
            release = self.hold(tenant, size, refuse)
            context.add_done_callback(lambda _: release())

    def hold(self, tenant: str, size: int, refuse: bool = True) -> Callable[[], None]:
        """Takes room for a whole message, and returns what gives it back."""
        if size <= _FREE_BYTES:
            return lambda: None
        self._used[tenant] += size
        self._make_room()
        if refuse and (self._is_over(tenant) or self._used.total() > TOTAL_BYTES):
            self._release(tenant, size)
            raise _busy()
        return lambda: self._release(tenant, size)

    def _look(self) -> None:
        began, self._timer = time.monotonic(), None
        by_peer = defaultdict(list)
        for read in self._reads:
            by_peer[read.context.peer()].append(read)
        before, self._received = self._received, self._sockets.received(set(by_peer))
        for peer, count in self._received.items():
            # A health check is not to blame for an upload beside it.
            reads = [each for each in by_peer[peer] if each.tenant != ANYONE] or by_peer[peer]
            for read in reads:
                new = (count - before.get(peer, count)) // len(reads)
                if peer not in before:
                    read.doubtful = min(count, _MOST_BEFORE_A_LOOK) // len(reads)
                if began - read.began > _STALLED_SECONDS:
                    new, read.doubtful = new + read.doubtful, 0
                read.arrived += new
                self._used[read.tenant] += new
        self._make_room()
        if self._reads:
            pause = max(_LOOK_SECONDS, min(5 * (time.monotonic() - began), 0.1))
            self._timer = asyncio.get_running_loop().call_later(pause, self._look)

    def _make_room(self) -> None:
        """Ends the newest uploads of whoever holds most, so that the oldest get through."""
        for tenant, _ in self._used.most_common():
            if self._is_over(tenant) or self._used.total() > TOTAL_BYTES:
                for read in [each for each in reversed(self._reads) if each.tenant == tenant]:
                    if read.arrived and (self._is_over(tenant) or self._used.total() > TOTAL_BYTES):
                        self._forget(read)
                        # Cancelling the read instead would leave gRPC buffering.
                        read.ending = asyncio.create_task(_end(read.context))

    def _is_over(self, tenant: str) -> bool:
        return self._used[tenant] > (ANYONE_BYTES if tenant == ANYONE else TENANT_BYTES)

    def _forget(self, read: _Read) -> None:
        self._reads.pop(read, None)
        self._release(read.tenant, read.arrived)
        read.arrived = 0

    def _release(self, tenant: str, size: int) -> None:
        self._used[tenant] -= size
        self._heap.freed(size)


def _busy() -> Refusal:
    return Refusal(
        Reason.BUSY,
        f"too many bytes are in flight: a tenant has room for {TENANT_BYTES // MIB} MiB, "
        f"and all together for {TOTAL_BYTES // MIB} MiB; try again",
    )


async def _end(context: Any) -> BaseException:
    """Returns what the call's own task must raise."""
    refusal = _busy()
    try:
        await context.abort(refusal.code, str(refusal), refusal.trailers())
    except grpc.aio.AbortError as aborted:
        return aborted
    except (grpc.aio.BaseError, grpc.aio.InternalError):
        pass  # The peer has gone.
    return asyncio.CancelledError()

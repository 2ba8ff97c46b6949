"""Gives freed memory back to the system, which glibc would keep in a pool for each thread."""

import asyncio
import ctypes

from anysched.internal.limits import MIB

_TRIM = getattr(ctypes.CDLL(None), "malloc_trim", None)
_ENOUGH_BYTES = 32 * MIB


class Heap:
    """gRPC buffers a message in small pieces, on any thread, so each pool grows to the largest."""

    def __init__(self) -> None:
        self._freed = 0

    def freed(self, size: int) -> None:
        self._freed += size
        if self._freed >= _ENOUGH_BYTES and _TRIM is not None:
            self._freed = 0
            loop = asyncio.get_running_loop()
            # gRPC lets go of an ended call's pieces a moment later.
            loop.call_later(0.02, loop.run_in_executor, None, _TRIM, ctypes.c_size_t(0))

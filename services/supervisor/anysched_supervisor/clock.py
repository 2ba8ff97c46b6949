"""The monotonic clock, and timers on it."""

import asyncio
import math
import time
from collections.abc import Callable


def now_ms() -> float:
    return time.monotonic() * 1e3


def call_at_ms(time_ms: float, callback: Callable[[], object]) -> asyncio.TimerHandle:
    """May fire a little early: uvloop counts in whole milliseconds, so callers look again."""
    delay_ms = max(math.ceil(time_ms - now_ms()), 1)
    return asyncio.get_running_loop().call_later(delay_ms / 1e3, callback)

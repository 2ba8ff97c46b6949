"""One method for every system. It imports nothing of any of them."""

import time
from collections.abc import Callable
from statistics import median

WORKERS = 2
BURST = 3000
INSTANCE = '{"worst_case_ms": 0, "curve": [[0, 0]]}'


def measure(one: Callable[[], object], burst: Callable[[int], object]) -> dict[str, float]:
    def seconds(call: Callable[..., object], *arguments: int) -> float:
        began = time.perf_counter()
        call(*arguments)
        return time.perf_counter() - began

    burst(200)
    round_trips = [seconds(one) for _ in range(1100)][100:]
    return {
        "round_trip_ms": 1000 * median(round_trips),
        "tasks_a_second": BURST / median(seconds(burst, BURST) for _ in range(3)),
    }

"""One method for every system. It imports nothing of any of them."""

import time
from collections.abc import Callable, Mapping
from statistics import median
from typing import NamedTuple

WORKERS = 2
BURST = 3000
MARGIN = 0.1
"""Seconds before its due time at which a Celery task stops."""
INSTANCE = '{"worst_case_ms": 0, "curve": [[0, 0]]}'
_TURNS, _TRIPS_A_TURN, _BURSTS = 40, 50, 5

Timer = Callable[[str, int], list[float]]
"""Takes "trips" or "burst" and a number of tasks, and gives seconds."""


class System(NamedTuple):
    one: Callable[[], object]
    burst: Callable[[int], object]

    def time(self, what: str, count: int) -> list[float]:
        if what == "burst":
            return [_seconds(lambda: self.burst(count))]
        return [_seconds(self.one) for _ in range(count)]


def compare(timers: Mapping[str, Timer]) -> None:
    """The systems take short turns, so that a drift in the machine's speed falls on all alike."""

    def in_turns(what: str, count: int, turns: int) -> dict[str, float]:
        seconds: dict[str, list[float]] = {name: [] for name in timers}
        for _ in range(turns):
            for name, timer in timers.items():
                seconds[name] += timer(what, count)
                # What it left to do in the background is not charged to the next.
                time.sleep(0.1 if what == "trips" else 1.0)
        return {name: median(values) for name, values in seconds.items()}

    in_turns("burst", 200, 1)
    in_turns("trips", 100, 1)
    trips, bursts = in_turns("trips", _TRIPS_A_TURN, _TURNS), in_turns("burst", BURST, _BURSTS)
    for name in timers:
        rate = BURST / bursts[name]
        print(f"{name:9} round trip {1000 * trips[name]:5.2f} ms, burst {rate:5,.0f} tasks/s")


def _seconds(call: Callable[[], object]) -> float:
    began = time.perf_counter()
    call()
    return time.perf_counter() - began

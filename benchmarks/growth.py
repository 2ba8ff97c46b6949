"""How the scheduler grows with a burst, and with a queue of 100,000 tasks."""

import json
import random
import time
from statistics import median

import psutil

from anysched import Submission
from anysched_tools.local.launcher import LocalSystem
from benchmarks.common import no_op_burst_seconds, percentile

BURST = 3000
ROUNDS = 3
QUEUE = 100_000
CALLS = 2000
# 4 KB, like a mid-sized roster, so that the payloads alone would take 400 MB.
INSTANCE = json.dumps(
    {
        "worst_case_ms": 20_000,
        "features": {f"feature_{number}": number for number in range(10)},
        "curve": [[1, 9], [1000, 2], [20_000, 1]],
    }
).ljust(4096)


def bursts() -> None:
    """Small bursts surround each large one, so that a drift in the machine's speed cancels out."""

    def five_small() -> float:
        return sum(no_op_burst_seconds(client, BURST) for _ in range(5))

    with LocalSystem(slots=2, problems=["replay"]) as system, system.client() as client:
        no_op_burst_seconds(client, 300)
        before = five_small()
        for _ in range(ROUNDS):
            large = no_op_burst_seconds(client, 10 * BURST)
            after = five_small()
            small, before = (before + after) / 10, after
            print(f"{BURST:,} tasks: {small:.2f} s; ten times as many: {large / small:.1f} times")


def long_queue() -> None:
    with LocalSystem(slots=2, problems=["replay"]) as system, system.client() as client:
        scheduler = psutil.Process(system.services["scheduler"].process.pid)
        handles = client.submit_many([Submission("replay", INSTANCE, within=86_400)] * QUEUE)
        while client.get(handles[-1].id).worst_case_time_seconds is None:
            time.sleep(0.5)
        time.sleep(3)
        seconds: dict[str, list[float]] = {"get": [], "submit": []}
        for handle in random.Random(0).choices(handles, k=CALLS):
            began = time.perf_counter()
            client.get(handle.id)
            between = time.perf_counter()
            client.submit("replay", INSTANCE, within=86_400)
            seconds["get"].append(between - began)
            seconds["submit"].append(time.perf_counter() - between)
        megabytes = scheduler.memory_info().rss / 1e6
        print(f"{client.status().queued_count:,} queued: the scheduler holds {megabytes:.0f} MB")
        for call, values in seconds.items():
            print(
                f"  {call}: median {1000 * median(values):.1f} ms, "
                f"99th percentile {1000 * percentile(values, 0.99):.1f} ms"
            )


if __name__ == "__main__":
    bursts()
    long_queue()

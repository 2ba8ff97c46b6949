"""The time that the system takes from solvers: between two tasks, and after a budget's end."""

import itertools
import json
import time
from concurrent.futures import ThreadPoolExecutor
from statistics import median

from anysched import Client, Submission
from anysched_solvers.rostering.generate import generate_instance
from anysched_tools.launcher import LocalSystem
from benchmarks.common import ROOT, percentile

SLOTS = 2
BACKLOG = 1000
STOPS = 400


def idle_gaps_ms(client: Client) -> list[float]:
    """From one task's last instruction to the next one's first, inside the solver's process."""
    handles = client.submit_many([Submission("stopwatch", b"x", within=600)] * BACKLOG)
    runs = sorted(json.loads(task.solution) for task in client.wait(handles))
    return [1000 * (b[1] - a[2]) for a, b in itertools.pairwise(runs) if a[0] == b[0]]


def answer_delays_ms(client: Client) -> list[float]:
    """The budget counts from the scheduler's start, which is before the supervisor's own."""

    def delay_ms(seed: int) -> float:
        task = client.submit(
            "rostering", instances[seed % 20], within=0.25 + seed % 7 / 100
        ).result()
        return 1000 * (time.time() - task.start_time.timestamp() - task.budget_seconds)

    instances = [generate_instance(seed, employees=20, days=31) for seed in range(1000, 1020)]
    with ThreadPoolExecutor(SLOTS) as clients:
        return list(clients.map(delay_ms, range(STOPS)))


def main() -> None:
    problems = ["rostering", f"stopwatch={ROOT}/benchmarks/stopwatch_solver.py"]
    with LocalSystem(slots=SLOTS, problems=problems) as system, system.client() as client:
        for what, values in (
            ("a slot's idle gap under backlog", idle_gaps_ms(client)),
            ("budget's end to the client, rostering", answer_delays_ms(client)),
        ):
            print(
                f"{what}: median {median(values):.2f} ms, "
                f"99th percentile {percentile(values, 0.99):.2f} ms, of {len(values)}"
            )


if __name__ == "__main__":
    main()

"""The time that the system takes from solvers: between two tasks, and after a budget's end."""

import itertools
import json
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from statistics import median

from anysched import Client, Submission
from anysched_common.model.controls import DEFAULT_CONTROL
from anysched_solvers.rostering.generate import generate_instance
from anysched_tools.local.launcher import LocalSystem
from benchmarks.common import ROOT, percentile

SLOTS = 2
BACKLOG = 1000
STOPS = 400
ENDS_ITSELF = Submission("stopwatch", b"0.01", within=600)
IS_STOPPED = Submission("stopwatch", b"inf", within=600, worst_case_time=0.03)


def idle_gaps_ms(client: Client, submission: Submission) -> list[float]:
    """From one task's last instruction to the next one's first, inside the solver's process."""
    handles = client.submit_many([submission] * BACKLOG)
    runs = sorted(json.loads(task.solution) for task in client.wait(handles))
    return [1000 * (b[1] - a[2]) for a, b in itertools.pairwise(runs) if a[0] == b[0]]


def busy_share(client: Client) -> str:
    """Of the slots' time under a backlog of 200 ms tasks, while urgent ones keep pausing them."""
    patient = Submission("stopwatch", b"inf", within=600, worst_case_time=0.2)
    handles = client.submit_many([patient] * 200)
    for _ in range(30):
        time.sleep(0.5)
        handles += client.submit_many([replace(patient, within=0.25)] * SLOTS)
    tasks = client.wait(handles)
    _, began, ended, paused = zip(*(json.loads(task.solution) for task in tasks), strict=True)
    inside = sum(ended) - sum(began) - sum(paused)
    # Near the end there is no backlog, so each slot counts until its own last task ends.
    available = sum(sorted(ended)[-SLOTS:]) - SLOTS * min(began)
    return f"{inside / available:.1%}, with {sum(task.pause_count for task in tasks)} pauses"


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


def show(what: str, values: list[float]) -> None:
    high = percentile(values, 0.99)
    print(
        f"{what}: median {median(values):.2f} ms, 99th percentile {high:.2f} ms, of {len(values)}"
    )


def main() -> None:
    problems = ["rostering", f"stopwatch={ROOT}/benchmarks/stopwatch_solver.py"]
    with LocalSystem(slots=SLOTS, problems=problems) as system, system.client() as client:
        show("budget's end to the client, rostering", answer_delays_ms(client))
    for control in (DEFAULT_CONTROL, "bisection"):
        system = LocalSystem(slots=SLOTS, speed=1, control=control, problems=problems[1:])
        with system, system.client() as client:
            if control == DEFAULT_CONTROL:
                print(f"slot time inside solvers: {busy_share(client)}")
                show(f"idle gap, {control}, 10 ms tasks", idle_gaps_ms(client, ENDS_ITSELF))
            show(f"idle gap, {control}, stopped at 30 ms", idle_gaps_ms(client, IS_STOPPED))


if __name__ == "__main__":
    main()

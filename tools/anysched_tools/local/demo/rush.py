"""The demo's second part: patient rosters give way to a rush, and then finish."""

import time
from dataclasses import dataclass

from anysched import Client, Submission, Task
from anysched_solvers.rostering.generate import generate_instance
from anysched_tools.local.demo.burst import SLOTS, checked_objective

PATIENT_SECONDS = 12.0
URGENT_SECONDS = 2.0
URGENT_COUNT = 2 * SLOTS
_FIRST_SEED = 3000


@dataclass(frozen=True, kw_only=True)
class Timeline:
    """One task. The field names are the JSON keys, and times count from the first arrival."""

    name: str
    arrival_seconds: float
    due_seconds: float
    end_seconds: float
    turns: list[tuple[float, float]]
    """When it had a slot."""
    pause_count: int
    objective: float


def run_rush(client: Client) -> list[Timeline]:
    patient = _rosters("patient", SLOTS, employees=60, days=56)
    urgent = _rosters("urgent", URGENT_COUNT, employees=25, days=31)
    handles = client.submit_many(
        Submission("rostering", text, within=PATIENT_SECONDS, display_name=name)
        for name, text in patient.items()
    )
    time.sleep(PATIENT_SECONDS / 4)
    handles += client.submit_many(
        Submission("rostering", text, within=URGENT_SECONDS, display_name=name)
        for name, text in urgent.items()
    )
    client.wait(handles, solutions=False)
    tasks, instances = [handle.result() for handle in handles], patient | urgent
    origin = tasks[0].create_time.timestamp()
    return [_timeline(task, instances[task.display_name], origin) for task in tasks]


def _rosters(kind: str, count: int, employees: int, days: int) -> dict[str, bytes]:
    texts = (
        generate_instance(_FIRST_SEED + index, employees=employees, days=days, weekly_hours=40)
        for index in range(count)
    )
    return {f"{kind} {number}": text.encode() for number, text in enumerate(texts, 1)}


def _timeline(task: Task, instance: bytes, origin: float) -> Timeline:
    assert task.end_time is not None
    turns = [(turn.start_time, turn.end_time or task.end_time) for turn in task.turns]
    return Timeline(
        name=task.display_name,
        arrival_seconds=task.create_time.timestamp() - origin,
        due_seconds=task.due_time.timestamp() - origin,
        end_seconds=task.end_time.timestamp() - origin,
        turns=[(start.timestamp() - origin, end.timestamp() - origin) for start, end in turns],
        pause_count=task.pause_count,
        objective=checked_objective(instance, task),
    )

"""The supervisors, their slots as numbered resources, and the attempts on them."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from anysched_common.model.budget import AttemptId, Budget
from anysched_common.model.estimate import Floats
from anysched_scheduler.core.tasks import Cap, PendingTask


@dataclass(slots=True, eq=False)
class Attempt:
    id: AttemptId
    supervisor: "Supervisor"
    slot: int | None
    """None if it had ended when its supervisor attached."""
    start_ms: float
    task: PendingTask | None = None
    """None once its work is unwanted. It keeps its slot until its result comes."""
    problem: str | None = None
    """Set if this scheduler started it, and so can tell how long its messages took."""


@dataclass(slots=True, eq=False)
class Reservation:
    """An attempt that its supervisor holds for the next free slot. Its task is still queued."""

    id: AttemptId
    supervisor: "Supervisor"
    task: PendingTask | None
    """None once it is unwanted. It keeps its place until the supervisor has said what it did."""
    budget: Budget
    cap: Cap
    made_ms: float


@dataclass(slots=True, eq=False)
class Supervisor:
    id: str
    name: str
    slot_count: int
    speed: float
    problems: frozenset[str]
    heard_ms: float
    connected: bool = True
    draining: bool = False
    free_slots: list[int] = field(default_factory=list)
    attempts: dict[AttemptId, Attempt] = field(default_factory=dict)
    takes_reservations: bool = False
    reservations: dict[AttemptId, Reservation] = field(default_factory=dict)
    """The oldest first. There are some only while no slot is free."""
    first_resource: int = 0

    @property
    def accepting(self) -> bool:
        return self.connected and not self.draining

    def next_attempt(self, task: PendingTask) -> AttemptId:
        attempt = AttemptId(task.spec.id, task.attempt_count + 1)
        while attempt in self.attempts or attempt in self.reservations:
            attempt = AttemptId(task.spec.id, attempt.number + 1)
        return attempt


@dataclass(frozen=True, slots=True)
class Resources:
    speeds: Floats
    can_run: NDArray[np.bool_]
    owners: list[Supervisor]
    runnable: frozenset[str]
    """The problems that some supervisor accepts."""


class Fleet:
    def __init__(self) -> None:
        self.supervisors: dict[str, Supervisor] = {}
        self.open: dict[str, Supervisor] = {}
        """Those that can start a task now."""
        self.problems: dict[str, int] = {}
        self._resources: Resources | None = None

    def problem_number(self, problem: str) -> int:
        if problem not in self.problems:
            self.problems[problem] = len(self.problems)
            self._resources = None
        return self.problems[problem]

    def add(self, supervisor: Supervisor) -> None:
        supervisor.free_slots = list(reversed(range(supervisor.slot_count)))
        self.supervisors[supervisor.id] = supervisor
        self.changed(supervisor)

    def remove(self, supervisor: Supervisor) -> None:
        supervisor.connected = False
        self.changed(supervisor)
        del self.supervisors[supervisor.id]

    def changed(self, supervisor: Supervisor) -> None:
        """Call it after `connected` or `draining` is set."""
        self._resources = None
        self._update_open(supervisor)

    def occupy(
        self, supervisor: Supervisor, attempt_id: AttemptId, slot: int | None, start_ms: float
    ) -> Attempt:
        attempt = supervisor.attempts[attempt_id] = Attempt(attempt_id, supervisor, slot, start_ms)
        if slot is not None:
            supervisor.free_slots.remove(slot)
            self._update_open(supervisor)
        return attempt

    def release(self, attempt: Attempt) -> None:
        del attempt.supervisor.attempts[attempt.id]
        if attempt.slot is not None:
            attempt.supervisor.free_slots.append(attempt.slot)
            self._update_open(attempt.supervisor)

    def fastest_open(self, problem: str) -> Supervisor | None:
        """Among equals, the one with the most free slots, whose cores are the least shared."""
        able = (each for each in self.open.values() if problem in each.problems)
        return max(able, key=lambda each: (each.speed, len(each.free_slots)), default=None)

    def resources(self) -> Resources:
        if self._resources is None:
            owners: list[Supervisor] = []
            for supervisor in self.supervisors.values():
                supervisor.first_resource = len(owners)
                owners += [supervisor] * supervisor.slot_count
            can_run = np.array(
                [
                    [owner.accepting and problem in owner.problems for owner in owners]
                    for problem in self.problems
                ],
                dtype=np.bool_,
            ).reshape(len(self.problems), len(owners))
            speeds = np.array([owner.speed for owner in owners], dtype=np.float64)
            offers = (each.problems for each in self.supervisors.values() if each.accepting)
            self._resources = Resources(speeds, can_run, owners, frozenset().union(*offers))
        return self._resources

    def _update_open(self, supervisor: Supervisor) -> None:
        if supervisor.accepting and supervisor.free_slots:
            self.open[supervisor.id] = supervisor
        else:
            self.open.pop(supervisor.id, None)

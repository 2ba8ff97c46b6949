"""The supervisors, their slots as numbered resources, and the attempts on them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, auto

import numpy as np
from numpy.typing import NDArray

from anysched_common.model.budget import AttemptId, Budget, Incumbent
from anysched_common.model.estimate import Floats
from anysched_common.model.slots import Solver

_MOST_HANDED_PER_SLOT = 24


class Cap(Enum):
    """What a budget's time comes from."""

    WORST_CASE = auto()
    DUE = auto()
    PLAN = auto()
    NEGLIGIBLE = auto()
    MIN_QUALITY = auto()
    CLIENT = auto()
    OPERATOR = auto()


@dataclass(slots=True, eq=False)
class Attempt:
    """Its supervisor has it from `given_ms` until its result, and any slot for as long."""

    id: AttemptId
    supervisor: "Supervisor"
    solver: Solver
    given_ms: float
    resume: Incumbent | None = None
    wanted: bool = True
    ended: bool = False
    """Its result has come, or its supervisor has said that it will."""
    timed: bool = True
    """It started when it was given, and has run since: its delays can be measured."""
    budget: Budget | None = None
    cap: Cap = Cap.DUE
    slot: int | None = None
    start_ms: float | None = None
    ran_ms: float = 0.0
    """Its running time up to `since_ms`."""
    since_ms: float = 0.0

    def run_ms(self, now_ms: float) -> float:
        return self.ran_ms + (0.0 if self.slot is None else now_ms - self.since_ms)

    def work_ms(self, now_ms: float) -> float:
        return self.run_ms(now_ms) * self.supervisor.speed

    def left_ms(self, now_ms: float) -> float:
        """Of its budget's time."""
        return self.budget.time_ms - self.run_ms(now_ms) if self.budget else math.inf


@dataclass(slots=True, eq=False)
class Supervisor:
    id: str
    name: str
    slot_count: int
    speed: float
    solvers: Mapping[str, Solver]
    """By problem."""
    follows_orders: bool
    pause_limit: int
    heard_ms: float
    connected: bool = True
    draining: bool = False
    free_slots: list[int] = field(default_factory=list)
    attempts: dict[AttemptId, Attempt] = field(default_factory=dict)
    waiting: dict[AttemptId, Attempt] = field(default_factory=dict)
    """The attempts that are wanted and could use a slot, in the order in which they came."""
    appetite: int = 0
    """How many tasks it is handed before it has slots for them."""
    first_resource: int = 0

    @property
    def accepting(self) -> bool:
        return self.connected and not self.draining


@dataclass(frozen=True, slots=True)
class Resources:
    speeds: Floats
    can_run: NDArray[np.bool_]
    owners: list[Supervisor]
    hosts: NDArray[np.int32]
    """Each owner's first resource."""
    fastest: float
    runnable: frozenset[str]
    """The problems that some supervisor accepts."""
    one_shot: frozenset[str]


class Fleet:
    def __init__(self) -> None:
        self.supervisors: dict[str, Supervisor] = {}
        self.open: dict[str, Supervisor] = {}
        """Those that are connected and have a free slot."""
        self.hungry: dict[str, Supervisor] = {}
        """Those that may have an appetite left."""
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
        """Call it after `connected`, `draining` or `solvers` is set."""
        self._resources = None
        self._update_open(supervisor)

    def occupy(self, attempt: Attempt, slot: int, now_ms: float) -> None:
        attempt.slot, attempt.since_ms = slot, now_ms
        attempt.supervisor.free_slots.remove(slot)
        self._update_open(attempt.supervisor)

    def vacate(self, attempt: Attempt, now_ms: float) -> None:
        if attempt.slot is not None:
            attempt.supervisor.free_slots.append(attempt.slot)
            attempt.ran_ms, attempt.slot = attempt.run_ms(now_ms), None
            self._update_open(attempt.supervisor)

    def note_run(self, supervisor: Supervisor, run_ms: float, short_ms: float) -> None:
        """Its appetite grows with each short run, up to what it does in twice `short_ms`."""
        each = min(max(int(2 * short_ms / max(run_ms, 1e-3)) - 1, 0), _MOST_HANDED_PER_SLOT)
        fitting = each * supervisor.slot_count
        # The runs of a busy machine scatter, so one that is still short only lowers it a little.
        least = supervisor.appetite - 1 if fitting else 0
        supervisor.appetite = max(min(supervisor.appetite + 1, fitting), least)
        if supervisor.appetite and supervisor.follows_orders:
            self.hungry[supervisor.id] = supervisor

    def best_open(self, problem: str) -> Supervisor | None:
        """The fastest whose slot no paused task is waiting for; then the least crowded."""
        return max(
            (each for each in self.open.values() if each.accepting and problem in each.solvers),
            key=lambda s: (len(s.free_slots) > len(s.waiting), s.speed, len(s.free_slots)),
            default=None,
        )

    def resources(self) -> Resources:
        if self._resources is None:
            self._resources = self._count_resources()
        return self._resources

    def _count_resources(self) -> Resources:
        owners: list[Supervisor] = []
        for supervisor in self.supervisors.values():
            supervisor.first_resource = len(owners)
            owners += [supervisor] * supervisor.slot_count
        can_run = [[o.accepting and name in o.solvers for o in owners] for name in self.problems]
        offers = [each.solvers for each in self.supervisors.values() if each.accepting]
        return Resources(
            np.array([owner.speed for owner in owners], np.float64),
            np.array(can_run, np.bool_).reshape(len(self.problems), len(owners)),
            owners,
            np.array([owner.first_resource for owner in owners], np.int32),
            max((owner.speed for owner in owners), default=1.0),
            frozenset().union(*offers),
            frozenset(name for offer in offers for name in offer if offer[name].one_shot),
        )

    def _update_open(self, supervisor: Supervisor) -> None:
        if supervisor.connected and supervisor.free_slots:
            self.open[supervisor.id] = supervisor
        else:
            self.open.pop(supervisor.id, None)

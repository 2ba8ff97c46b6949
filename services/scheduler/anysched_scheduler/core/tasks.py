"""A task as the core knows it, and the moves that it can make."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum, auto
from typing import NamedTuple

from anysched_common.model.budget import Incumbent
from anysched_scheduler.core.events import TaskSpec
from anysched_scheduler.core.fleet import Attempt


class Phase(IntEnum):
    QUEUED = auto()
    HELD = auto()
    """A supervisor has it and it uses no slot: it has not begun, or it is paused."""
    RUNNING = auto()
    ENDING = auto()
    """Its result is on the way into the store."""
    FINAL = auto()


MOVES: Mapping[Phase, frozenset[Phase]] = {
    Phase.QUEUED: frozenset({Phase.HELD, Phase.ENDING}),
    Phase.HELD: frozenset({Phase.RUNNING, Phase.QUEUED, Phase.ENDING}),
    Phase.RUNNING: frozenset({Phase.HELD, Phase.QUEUED, Phase.ENDING}),
    Phase.ENDING: frozenset({Phase.FINAL}),
    Phase.FINAL: frozenset(),
}


class Turn(NamedTuple):
    """A stretch of time in which a task had a slot."""

    supervisor: str
    slot: int
    start_ms: float
    end_ms: float | None = None


@dataclass(slots=True, eq=False)
class PendingTask:
    """Each `work` is normalized: milliseconds at speed 1. What plans need is in the TaskTable."""

    spec: TaskSpec
    row: int
    phase: Phase = Phase.QUEUED
    attempt: Attempt | None = None
    """The latest. A task that is held without one ran under an earlier scheduler."""
    attempt_number: int = 0
    attempt_count: int = 0
    """Those that began."""
    failure_count: int = 0
    estimated: bool = False
    patience_ms: float = 0.0
    floor_work_ms: float = 0.0
    """For the task's own minimum quality."""
    stop_requested: bool = False
    best: Incumbent | None = None
    bound: float | None = None
    scale: float = 0.0
    """By which the distance to the bound counts, if not by the objective's size."""
    earlier_run_ms: float = 0.0
    pause_count: int = 0
    turns: tuple[Turn, ...] = ()

    @property
    def placed(self) -> Attempt | None:
        """The attempt that a supervisor holds or runs for it."""
        return self.attempt if self.attempt is not None and self.attempt.wanted else None

    @property
    def solved(self) -> bool:
        return self.best is not None and self.best.feasible

    def offer(self, incumbent: Incumbent | None) -> bool:
        """Keep the incumbent if it is the best so far."""
        if incumbent is None or not incumbent.replaces(self.best):
            return False
        self.best = incumbent
        return True

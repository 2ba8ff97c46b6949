"""What a supervisor is asked to do with its slots, and the rule by which it does it."""

from collections.abc import Collection, Container
from dataclasses import dataclass
from typing import NamedTuple

from anysched_common.model.budget import AttemptId

DEFAULT_PAUSED_PER_SLOT = 4


@dataclass(frozen=True, slots=True)
class Solver:
    """What a problem's solver can do. supervisor.proto describes each field."""

    pausable: bool = False
    resumes: bool = False
    one_shot: bool = False
    version: str = ""


class Held(NamedTuple):
    """The state that a supervisor has for one attempt."""

    id: AttemptId
    age_ms: float
    run_ms: float
    waiting: bool = False
    ended: bool = False


class Order(NamedTuple):
    """Which attempts run, and which come next. One that it does not name comes last."""

    running: tuple[AttemptId, ...] = ()
    following: tuple[AttemptId, ...] = ()

    def sort(self, attempts: Collection[AttemptId]) -> list[AttemptId]:
        if len(attempts) < 2:
            return list(attempts)
        places = {each: place for place, each in enumerate(self.running + self.following)}
        return sorted(attempts, key=lambda each: places.get(each, len(places)))

    def to_pause(
        self,
        free_count: int,
        running: Collection[AttemptId],
        waiting: Container[AttemptId],
        stopping: Container[AttemptId] = (),
    ) -> list[AttemptId]:
        """Those that must give up their slots, so that all that are ordered to run can."""
        lacking = sum(each in waiting for each in self.running) - free_count
        if lacking <= 0:
            return []
        others = self.sort([each for each in running if each not in self.running])
        able = [each for each in reversed(others) if each not in stopping]
        return able[: max(lacking - (len(others) - len(able)), 0)]

"""What the shell keeps of a task from its first commit until its last."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from anysched.internal.limits import MAX_WARNINGS
from anysched.v1.curve_pb2 import ObjectiveCurve
from anysched.v1.task_pb2 import Task
from anysched_common.model.budget import AttemptId
from anysched_common.model.curve import KEPT_POINTS
from anysched_common.model.log import Log
from anysched_scheduler.core.events import TaskSpec


@dataclass(slots=True, eq=False)
class Accepted:
    spec: TaskSpec
    fixed: bytes
    """The Task's fields that the core does not know. A parsed one takes far more memory."""
    guessed_worst_case: bool = False
    teaches: bool = True
    """Its curve is typical of its instance: the solver described it, and began from nothing."""
    curve: ObjectiveCurve | None = None
    """Of the latest attempt: its result's, or else what has been reported so far."""
    log: Log | None = None
    _logged: tuple[AttemptId, int] | None = None
    listeners: list[Callable[[str], None]] | None = None

    @property
    def id(self) -> str:
        return self.spec.id

    @property
    def tenant(self) -> str:
        return self.spec.tenant

    def notify(self) -> None:
        for listener in self.listeners or ():
            listener(self.id)

    def add_notes(self, warnings: Iterable[str], version: str) -> None:
        task = Task.FromString(self.fixed)
        task.warnings[:] = list(dict.fromkeys([*task.warnings, *warnings]))[:MAX_WARNINGS]
        task.solver_version = version
        self.fixed = task.SerializeToString()

    def add_log(self, attempt: AttemptId, piece: Log) -> None:
        """The attempts' logs follow each other. A piece may repeat what has come before."""
        known = self._logged[1] if self._logged and self._logged[0] == attempt else 0
        if piece.end > known:
            data, self.log = piece.since(known), self.log or Log()
            self.log.append(data, piece.end - known - len(data))
            self._logged = attempt, piece.end

    def add_point(self, work_ms: float, value: float, is_bound: bool = False) -> None:
        curve = self.curve = self.curve or ObjectiveCurve(censored=True)
        times_ms = curve.bound_times_ms if is_bound else curve.times_ms
        values = curve.bounds if is_bound else curve.objectives
        if len(values) >= KEPT_POINTS:
            times_ms[:], values[:] = times_ms[::2], values[::2]
        curve.end_ms = max(curve.end_ms, work_ms)
        times_ms.append(curve.end_ms)
        values.append(value)

"""What the shell keeps of a task from its first commit until its last."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from anysched.internal.limits import MAX_WARNINGS
from anysched.v1.curve_pb2 import ObjectiveCurve
from anysched.v1.task_pb2 import Task
from anysched_common.model.curve import KEPT_POINTS
from anysched_common.model.log import Log
from anysched_scheduler.core.events import TaskSpec
from anysched_scheduler.store.rows import StoredLog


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
    log: StoredLog | None = None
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

    def add_log(self, attempt: int, piece: Log) -> None:
        """The attempts' logs follow each other. A piece may repeat what has come before."""
        old = self.log or StoredLog(attempt, 0, 0, b"")
        known = old.attempt_bytes if old.attempt == attempt else 0
        if piece.end > known:
            data, whole = piece.since(known), Log(old.data, old.total_bytes)
            whole.append(data, piece.end - known - len(data))
            self.log = StoredLog(attempt, piece.end, whole.end, whole.data)

    def begin_attempt(self) -> None:
        self.curve = None
        # After a change of leader, its number can be that of an earlier attempt.
        self.log = self.log and self.log._replace(attempt_bytes=0)

    def add_point(self, work_ms: float, value: float, is_bound: bool = False) -> None:
        curve = self.curve = self.curve or ObjectiveCurve(censored=True)
        times_ms = curve.bound_times_ms if is_bound else curve.times_ms
        values = curve.bounds if is_bound else curve.objectives
        if len(values) >= KEPT_POINTS:
            times_ms[:], values[:] = times_ms[::2], values[::2]
        curve.end_ms = max(curve.end_ms, work_ms)
        times_ms.append(curve.end_ms)
        values.append(value)

"""From the core's word that a task has ended to a result that clients can fetch."""

import asyncio
from collections.abc import Callable

from anysched.v1.curve_pb2 import ObjectiveCurve
from anysched.v1.task_pb2 import Task
from anysched_common.wire.attempts import to_ms
from anysched_scheduler.core import events
from anysched_scheduler.core.endings import Ending, ErrorCode
from anysched_scheduler.core.view import TaskView
from anysched_scheduler.driver import Driver
from anysched_scheduler.records.accepted import Accepted
from anysched_scheduler.records.directory import Directory
from anysched_scheduler.records.messages import final_task, set_end
from anysched_scheduler.reporting import Reporter
from anysched_scheduler.store.rows import Result
from anysched_scheduler.store.storage import Storage

_SLOW_COMMIT_MS, _SLOW_COMMIT_SHARE = 20.0, 0.05
_SAFE_MS = 2000.0
"""With less left, an answer that is on time is not put at risk for the sake of its record."""
_ROW_BYTES = 512
"""About what a task takes besides its messages, in its row and the indexes."""


class Results:
    def __init__(
        self,
        driver: Driver,
        directory: Directory,
        storage: Storage,
        reporter: Reporter,
        on_ended: Callable[[Accepted, Task], None],
    ) -> None:
        self._driver, self._directory, self._storage = driver, directory, storage
        self._reporter, self._on_ended = reporter, on_ended

    def finish(self, accepted: Accepted, ending: Ending) -> None:
        """A task ends when its commit does, but the row can only have the time at which that began.

        So after a slow commit the row is written again, before any client can see it.
        """
        driver, storage, spec = self._driver, self._storage, accepted.spec
        decided_ms = stamped_ms = driver.now_ms()
        slow_ms = max(_SLOW_COMMIT_MS, _SLOW_COMMIT_SHARE * spec.response_ms)
        seen = driver.view.task(accepted.id, decided_ms)
        task = final_task(accepted, seen, ending, driver.view)
        _complete_curve(accepted, seen, task, ending)
        curve = None if accepted.curve is None else accepted.curve.SerializeToString()
        solution = seen.best.solution if seen.best and task.HasField("objective") else None
        whole = storage.takes_whole(len(solution or b""))
        size = _ROW_BYTES + len(curve or b"") + len(solution or b"")
        if accepted.log is not None:
            storage.soon().logs[accepted.id] = accepted.log
            size += len(accepted.log.data)

        def stamp() -> Result:
            nonlocal stamped_ms
            set_end(task, spec, stamped_ms := driver.now_ms())
            data, kept = task.SerializeToString(), solution if whole else b""
            end_ms = int(stamped_ms)
            return Result(spec.tenant, task.state, end_ms, data, curve, kept, size + len(data))

        def settle(result: Result) -> bool:
            nonlocal slow_ms
            now_ms = driver.now_ms()
            if is_written_again(took_ms := now_ms - stamped_ms, spec.due_ms - now_ms, slow_ms):
                slow_ms = max(slow_ms, 2 * took_ms)
                return False
            driver.send(events.ResultStored(accepted.id, now_ms - decided_ms))
            self._directory.settle(accepted, result)
            # After a client that is waiting has had its answer.
            asyncio.get_running_loop().call_soon(self._reporter.finished, task, spec.response_ms)
            return True

        if solution is None or whole:
            storage.finish(accepted.id, stamp, settle, driver.view.gather_ms / 1000)
        else:
            storage.finish_in_pieces(accepted.id, spec.tenant, solution, stamp, settle)
        self._on_ended(accepted, task)


def is_written_again(took_ms: float, left_ms: float, slow_ms: float) -> bool:
    """Always if the due time passed during the commit, since the row would say "on time"."""
    at_risk = 0 <= left_ms < max(4 * took_ms, _SAFE_MS)
    return -took_ms <= left_ms < 0 or (took_ms > slow_ms and not at_risk)


def _complete_curve(accepted: Accepted, seen: TaskView, task: Task, ending: Ending) -> None:
    if accepted.curve is None and seen.work_ms and not seen.solved:
        accepted.curve = ObjectiveCurve(censored=True, end_ms=seen.work_ms)
    # A one-shot run shows only its end, and a fault says nothing of how long a search takes.
    faulty = isinstance(ending.cause, ErrorCode) and ending.cause is not ErrorCode.NO_SOLUTION
    accepted.teaches &= not (seen.one_shot or faulty)
    if (curve := accepted.curve) is not None and task.HasField("worst_case_time"):
        # The supervisor knows only its limit, which can be later or sooner than that time.
        cut = seen.budget is not None and seen.budget.limit_ms * seen.speed <= curve.end_ms
        curve.censored = (curve.censored or cut) and curve.end_ms < to_ms(task.worst_case_time)

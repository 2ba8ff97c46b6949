"""Everything that the core knows, and the few moves that keep its parts in agreement."""

import heapq
import math

from anysched_common.model.controls import Policy
from anysched_scheduler.core.budgets.margins import Margins
from anysched_scheduler.core.endings import Ending
from anysched_scheduler.core.fleet import Attempt, Fleet
from anysched_scheduler.core.instructions import CancelAttempt, FinishTask, Instruction
from anysched_scheduler.core.placement.outlook import Outlook
from anysched_scheduler.core.placement.paces import Paces
from anysched_scheduler.core.placement.queues import Queues
from anysched_scheduler.core.settings import CoreSettings
from anysched_scheduler.core.table import TaskTable
from anysched_scheduler.core.tasks import PendingTask


class State:
    """A pending task is queued, or has an attempt, or is awaited from an earlier scheduler."""

    def __init__(self, settings: CoreSettings) -> None:
        self.settings = settings
        self.traits = settings.control.traits
        self.tasks: dict[str, PendingTask] = {}
        self.table = TaskTable()
        self.queues = Queues(self.table)
        self.running: dict[str, PendingTask] = {}
        self.deferred: set[str] = set()
        """Running tasks whose supervisor has not been told their latest budget."""
        self.awaited: dict[str, float] = {}
        """When each awaited task is given up on and queued."""
        self.fleet = Fleet()
        self.margins = Margins(settings.min_margin_ms)
        self.paces = Paces()
        self.outlook = Outlook(self.paces)
        self.last_calls: list[tuple[float, str]] = []
        """A heap of the moments at which tasks with an incumbent must be answered to be on time."""
        self.estimated_count = 0
        self.shortest_response_ms = math.inf
        """Among the tasks of the latest schedule, and those estimated since."""
        self.quality_available = True
        self.stale = False
        """Something has happened that the latest schedule does not show."""
        self.instructions: list[Instruction] = []

    @property
    def stops_at_due(self) -> bool:
        return self.traits.policy is Policy.EARLIEST_DUE or not self.quality_available

    @property
    def may_dispatch(self) -> bool:
        return bool((self.fleet.open or self.outlook.soon_free) and self.queues)

    def bind(self, task: PendingTask, attempt: Attempt) -> None:
        self._dequeue(task)
        self.running[task.spec.id] = task
        task.attempt, attempt.task = attempt, task
        task.attempt_count = attempt.id.number
        task.start_ms = attempt.start_ms
        task.supervisor_name, task.speed = attempt.supervisor.name, attempt.supervisor.speed
        self.stale = True

    def unbind(self, task: PendingTask) -> None:
        if task.attempt is not None:
            del self.running[task.spec.id]
            self.deferred.discard(task.spec.id)
            self.outlook.forget(task.attempt)
            task.attempt.task = None
            task.attempt = task.settled = None
        self.stale = True

    def finish(self, task: PendingTask, ending: Ending) -> None:
        if task.attempt is not None:
            self.instructions.append(CancelAttempt(task.attempt.supervisor.id, task.attempt.id))
        self.unbind(task)
        self._dequeue(task)
        self.table.remove(task)
        self.estimated_count -= task.worst_case_ms is not None
        del self.tasks[task.spec.id]
        self.instructions.append(FinishTask(task, ending))

    def last_call_ms(self, task: PendingTask) -> float:
        return task.spec.due_ms - self.settings.min_margin_ms / 2

    def add_last_call(self, task: PendingTask) -> None:
        if len(self.last_calls) > 2 * len(self.tasks) + 64:
            self.last_calls = sorted(call for call in self.last_calls if call[1] in self.tasks)
        heapq.heappush(self.last_calls, (self.last_call_ms(task), task.spec.id))

    def revoke(self, task: PendingTask) -> None:
        if (reservation := task.reservation) is not None:
            self.instructions.append(CancelAttempt(reservation.supervisor.id, reservation.id))
            task.reservation = reservation.task = None

    def _dequeue(self, task: PendingTask) -> None:
        self.revoke(task)
        self.queues.discard(task)
        self.awaited.pop(task.spec.id, None)

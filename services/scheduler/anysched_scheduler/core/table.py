"""The pending tasks in columns, so that a schedule is made without a Python loop over them."""

import numpy as np
from numpy.typing import NDArray

from anysched_common.model.estimate import GAP_GRID, SEGMENTS
from anysched_scheduler.core.tasks import PendingTask, TaskSpec

Rows = NDArray[np.intp]


class TaskTable:
    """A task keeps its row while it is pending. Then the row is reused, under a new key."""

    def __init__(self) -> None:
        self.tasks: list[PendingTask | None] = []
        self._free_rows: list[int] = []
        self._arrivals = 0
        self.keys = np.zeros(0, np.int64)
        self.problems = np.zeros(0, np.int32)
        self.queued = np.zeros(0, np.bool_)
        self.estimated = np.zeros(0, np.bool_)
        self.rank = np.zeros(0)
        """The lowest starts first."""
        self.arrival_ms = np.zeros(0)
        self.response_ms = np.zeros(0)
        self.weights = np.zeros(0)
        self.worst_case_ms = np.zeros(0)
        self.estimate_ms = np.zeros((0, SEGMENTS))
        self.gaps = np.zeros((0, len(GAP_GRID)), np.float32)
        self.least_work_ms = np.zeros(0)
        self.most_work_ms = np.zeros(0)
        self.planned_quality = np.zeros(0)
        self.planned_work_ms = np.zeros(0)
        """NaN until a plan has covered the task."""

    def add(self, spec: TaskSpec, problem: int, rank: float) -> PendingTask:
        if not self._free_rows:
            self._grow()
        row = self._free_rows.pop()
        self._arrivals += 1
        task = self.tasks[row] = PendingTask(spec, self._arrivals, row)
        self.keys[row], self.problems[row], self.rank[row] = task.key, problem, rank
        self.arrival_ms[row], self.response_ms[row] = spec.arrival_ms, spec.response_ms
        self.weights[row] = spec.weight
        self.planned_work_ms[row] = np.nan
        return task

    def remove(self, task: PendingTask) -> None:
        self.tasks[task.row] = None
        self.keys[task.row] = 0
        self.queued[task.row] = self.estimated[task.row] = False
        self._free_rows.append(task.row)

    def task_at(self, row: int) -> PendingTask:
        task = self.tasks[row]
        assert task is not None
        return task

    def overdue_count(self, now_ms: float) -> int:
        overdue = self.arrival_ms + self.response_ms < now_ms
        return int(np.count_nonzero(overdue & (self.keys > 0)))

    def _grow(self) -> None:
        old = len(self.tasks)
        new = max(2 * old, 64)
        for name, column in list(vars(self).items()):
            if isinstance(column, np.ndarray):
                grown = np.zeros((new, *column.shape[1:]), column.dtype)
                grown[:old] = column
                setattr(self, name, grown)
        self.tasks += [None] * (new - old)
        self._free_rows += reversed(range(old, new))

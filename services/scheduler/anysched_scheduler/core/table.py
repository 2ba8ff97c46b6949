"""The pending tasks in columns, so that a schedule is made without a Python loop over them."""

import math

import numpy as np
from numpy.typing import NDArray

from anysched_common.model.estimate import GAP_GRID, SEGMENTS
from anysched_scheduler.core.events import TaskSpec
from anysched_scheduler.core.tasks import PendingTask

Rows = NDArray[np.intp]


class TaskTable:
    """A task keeps its row until it is final. Then the row is reused, under a new key.

    quality.proto describes the columns that go into a schedule.
    """

    def __init__(self) -> None:
        self.tasks: list[PendingTask | None] = []
        self._free_rows: list[int] = []
        self._arrivals = 0
        self.keys = np.zeros(0, np.int64)
        self.problems = np.zeros(0, np.int32)
        self.tenants = np.zeros(0, np.int32)
        self.queued = np.zeros(0, np.bool_)
        self.rank = np.zeros(0)
        """Its place under the policy."""
        self.turn = np.zeros(0)
        """Its place in the latest plan, or else its rank. The lowest starts first."""
        self.arrival_ms = np.zeros(0)
        self.response_ms = np.zeros(0)
        self.weights = np.zeros(0)
        self.worst_case_ms = np.zeros(0)
        self.estimate_ms = np.zeros((0, SEGMENTS))
        self.gaps = np.zeros((0, len(GAP_GRID)), np.float32)
        self.unsolved = np.zeros((0, len(GAP_GRID)), np.float32)
        self.first_solution_ms = np.zeros(0)
        self.least_work_ms = np.zeros(0)
        self.most_work_ms = np.zeros(0)
        self.kept_work_ms = np.zeros(0)
        """The work of earlier attempts that its next or latest goes on from."""
        self.solved = np.zeros(0, np.bool_)
        self.most_gain = np.zeros(0)
        self.planned_quality = np.zeros(0)
        self.planned_work_ms = np.zeros(0)
        """NaN until a plan has covered the task."""
        self.budgeted_work_ms = np.zeros(0)
        """The planned work from which its budget was last worked out."""

    def add(self, spec: TaskSpec, problem: int, tenant: int, rank: float) -> PendingTask:
        if not self._free_rows:
            self._grow()
        row = self._free_rows.pop()
        self._arrivals += 1
        task = self.tasks[row] = PendingTask(spec, row)
        self.keys[row], self.problems[row], self.tenants[row] = self._arrivals, problem, tenant
        self.arrival_ms[row], self.response_ms[row] = spec.arrival_ms, spec.response_ms
        self.weights[row], self.rank[row], self.turn[row] = spec.weight, rank, rank
        self.kept_work_ms[row], self.solved[row], self.most_gain[row] = 0.0, False, 2.0
        self.planned_work_ms[row] = math.nan
        return task

    def remove(self, task: PendingTask) -> None:
        self.tasks[task.row], self.keys[task.row] = None, 0
        self._free_rows.append(task.row)

    def task_at(self, row: int) -> PendingTask:
        task = self.tasks[row]
        assert task is not None
        return task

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

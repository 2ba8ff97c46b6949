"""The queued tasks of each problem, in the order in which they start."""

import heapq
from collections import Counter, defaultdict

import numpy as np

from anysched_scheduler.core.table import Rows, TaskTable
from anysched_scheduler.core.tasks import PendingTask


class Queues:
    """All are in the order of their ranks, and those that a plan puts first also in its order.

    Removal is lazy: an entry counts only while the table still agrees with it.
    """

    def __init__(self, table: TaskTable) -> None:
        self._table = table
        self._heaps: defaultdict[int, list[tuple[float, int, int]]] = defaultdict(list)
        self._fronts: dict[int, list[tuple[int, int]]] = {}
        """Keys and rows, the first one last."""
        self.counts: Counter[str] = Counter()

    def push(self, task: PendingTask) -> None:
        """Queue the task, or put it in its place after its rank has changed."""
        table, row = self._table, task.row
        self.counts[task.spec.problem] += not table.queued[row]
        table.queued[row] = True
        heap = self._heaps[table.problems.item(row)]
        if len(heap) > 2 * self.counts[task.spec.problem] + 64:
            heap[:] = sorted({entry for entry in heap if self._is_queued(*entry[1:])})
        heapq.heappush(heap, (table.rank.item(row), table.keys.item(row), row))

    def discard(self, task: PendingTask) -> None:
        self._table.queued[task.row] = False
        self.counts[task.spec.problem] -= 1

    def follow_turns(self, rows: Rows, most: int) -> None:
        """These rows have new turns. At most `most` of a problem start before the next ones."""
        table = self._table
        rows = rows[table.queued[rows]]
        rows = rows[np.argsort(table.turn[rows], kind="stable")]
        for problem in self._heaps:
            front = rows[table.problems[rows] == problem][:most][::-1]
            self._fronts[problem] = list(
                zip(table.keys[front].tolist(), front.tolist(), strict=True)
            )

    def forget_turns(self) -> None:
        self._fronts.clear()
        self._table.turn[:] = self._table.rank

    def heads(self) -> list[PendingTask]:
        """The tasks that could be next, in no order."""
        rows = []
        for heap in self._heaps.values():
            while heap and not self._is_queued(*heap[0][1:]):
                heapq.heappop(heap)
            rows += [entry[2] for entry in heap[:1]]
        for front in self._fronts.values():
            while front and not self._is_queued(*front[-1]):
                front.pop()
            rows += [row for _, row in front[-1:]]
        return [self._table.task_at(row) for row in rows]

    def _is_queued(self, key: int, row: int) -> bool:
        return bool(self._table.queued.item(row) and self._table.keys.item(row) == key)

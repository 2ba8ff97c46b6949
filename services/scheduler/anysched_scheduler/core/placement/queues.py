"""The queued tasks of each problem, in the order in which they start."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Iterator

from anysched_scheduler.core.table import TaskTable
from anysched_scheduler.core.tasks import PendingTask


class Queues:
    """Removal is lazy: an entry counts only while the table still agrees with it."""

    def __init__(self, table: TaskTable) -> None:
        self._table = table
        self._heaps: defaultdict[str, list[tuple[float, int, int]]] = defaultdict(list)
        self.counts: Counter[str] = Counter()
        self._total = 0

    def __len__(self) -> int:
        return self._total

    def __contains__(self, task: PendingTask) -> bool:
        return bool(self._table.queued[task.row])

    def push(self, task: PendingTask) -> None:
        """Queue the task, or put it in its place after its rank or reservation has changed."""
        problem = task.spec.problem
        if task not in self:
            self._table.queued[task.row] = True
            self.counts[problem] += 1
            self._total += 1
        heap = self._heaps[problem]
        if len(heap) > 2 * self.counts[problem] + 64:
            heap[:] = sorted({entry for entry in heap if self._is_current(entry)})
        heapq.heappush(heap, (self._table.rank.item(task.row), task.key, task.row))

    def discard(self, task: PendingTask) -> None:
        if task in self:
            self._table.queued[task.row] = False
            self.counts[task.spec.problem] -= 1
            self._total -= 1

    def heads(self) -> Iterator[PendingTask]:
        """The first task of each problem that is not reserved, the most urgent first."""
        for heap in self._heaps.values():
            while heap and not self._is_current(heap[0]):
                heapq.heappop(heap)
        for _, _, row in sorted(heap[0] for heap in self._heaps.values() if heap):
            yield self._table.task_at(row)

    def _is_current(self, entry: tuple[float, int, int]) -> bool:
        rank, key, row = entry
        table = self._table
        current = table.queued[row] and table.keys[row] == key and table.rank[row] == rank
        return bool(current) and table.task_at(row).reservation is None

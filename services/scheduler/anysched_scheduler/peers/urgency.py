"""Work that waits, and is done for the most urgent task first."""

import heapq
from typing import Generic, TypeVar

T = TypeVar("T")


class ByUrgency(Generic[T]):
    """A value for each task id. Removal from the heap is lazy."""

    def __init__(self) -> None:
        self.values: dict[str, T] = {}
        self._heap: list[tuple[float, str]] = []

    def put(self, task_id: str, due_ms: float, value: T) -> None:
        if len(self._heap) > 2 * len(self.values) + 64:
            self._heap = sorted(each for each in self._heap if each[1] in self.values)
        self.values[task_id] = value
        heapq.heappush(self._heap, (due_ms, task_id))

    def first(self, count: int) -> dict[str, T]:
        """They stay until they are taken out of `values`."""
        found: dict[str, float] = {}
        while self._heap and len(found) < count:
            due_ms, task_id = heapq.heappop(self._heap)
            if task_id in self.values:
                found[task_id] = due_ms
        for task_id, due_ms in found.items():
            heapq.heappush(self._heap, (due_ms, task_id))
        return {task_id: self.values[task_id] for task_id in found}

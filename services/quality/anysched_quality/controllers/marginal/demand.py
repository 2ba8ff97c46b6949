"""How much work each task buys at a price, which is in weighted gap per normalized millisecond."""

import numpy as np
from numpy.typing import NDArray

from anysched_common.model.compiling import compiled
from anysched_common.model.estimate import GAP_GRID, Floats
from anysched_common.model.schedule import Schedule
from anysched_quality.controllers.common import work_done_ms

_POINTS = len(GAP_GRID)


def usable_work_ms(schedule: Schedule) -> Floats:
    """The most that each task can do by its due time; a queued one, on the fastest resource."""
    running = slice(schedule.running_count)
    speeds = np.full(len(schedule), schedule.speeds.max(initial=0.0))
    speeds[running] = schedule.speeds[schedule.resources[running]]
    until_due_ms: Floats = (schedule.due_ms - schedule.start_ms) * speeds
    return until_due_ms.clip(schedule.least_work_ms, schedule.most_work_ms)


class Demand:
    """The lower convex hull of each task's expected gap, over the work that is open to it.

    So a flat stretch is worth the drop behind it, unless the due time comes before that drop.
    """

    def __init__(self, schedule: Schedule) -> None:
        running = slice(schedule.running_count)
        self.least_ms = schedule.least_work_ms.copy()
        """What a task gets at any price. Work that is done cannot be taken back."""
        self.least_ms[running] = np.maximum(self.least_ms[running], work_done_ms(schedule))
        self.most_ms: Floats = np.maximum(usable_work_ms(schedule), self.least_ms)
        """What it can use if time is free."""
        self._corners_ms, self._gains, self.lowest_price, self.highest_price = _hulls(
            schedule.gaps,
            schedule.worst_case_ms,
            schedule.weights / max(schedule.weights.max(), 1e-300),
            self.least_ms,
            self.most_ms,
        )

    @property
    def next_gains(self) -> Floats:
        """The highest price at which each task buys more than its least."""
        return self._gains[:, 0]

    def at(self, price: float) -> Floats:
        return _bought(self._corners_ms, self._gains, price)


@compiled
def _hulls(
    gaps: NDArray[np.float32], worst_ms: Floats, weights: Floats, least_ms: Floats, most_ms: Floats
) -> tuple[Floats, Floats, float, float]:
    """Each hull's corners, the gain from each corner on (0 from the last), and the gains' range."""
    corners_ms, gains = np.empty((len(gaps), _POINTS + 2)), np.empty((len(gaps), _POINTS + 2))
    values = np.empty(_POINTS + 2)
    lowest, highest = np.inf, 0.0
    for task in range(len(gaps)):
        last, point = -1, 0
        time_ms = least_ms[task]
        while True:
            while point < _POINTS - 1 and GAP_GRID[point] * worst_ms[task] < time_ms:
                point += 1
            above_ms, value = GAP_GRID[point] * worst_ms[task], float(gaps[task, point])
            if point > 0 and time_ms < above_ms:
                width_ms = above_ms - GAP_GRID[point - 1] * worst_ms[task]
                value += (gaps[task, point - 1] - value) * (above_ms - time_ms) / width_ms
            while last >= 0:
                gain = (values[last] - value) / (time_ms - corners_ms[task, last])
                gains[task, last] = gain * weights[task]
                if last == 0 or gains[task, last] < gains[task, last - 1]:
                    break
                last -= 1
            last += 1
            corners_ms[task, last], values[last] = time_ms, value
            if time_ms >= most_ms[task]:
                break
            if time_ms >= above_ms and point < _POINTS - 1:
                point += 1
                above_ms = GAP_GRID[point] * worst_ms[task]
            time_ms = above_ms if time_ms < above_ms < most_ms[task] else most_ms[task]
        gains[task, last] = 0.0
        while last > 0 and not gains[task, last] > 0:
            last -= 1
        if gains[task, last] > 0:
            lowest, highest = min(lowest, gains[task, last]), max(highest, gains[task, 0])
    return corners_ms, gains, lowest, highest


@compiled
def _bought(corners_ms: Floats, gains: Floats, price: float) -> Floats:
    work_ms = np.empty(len(gains))
    for task in range(len(gains)):
        corner = 0
        while gains[task, corner] > price:
            corner += 1
        work_ms[task] = corners_ms[task, corner]
    return work_ms

"""The estimated normalized processing time function, and the expected gap beside it."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

SEGMENTS = 10
QUALITIES: Floats = np.arange(1, SEGMENTS + 1) / SEGMENTS
"""The endpoints of the piecewise linear function, which starts at (0, 0)."""
GAP_GRID: Floats = np.geomspace(1e-5, 1.0, 48)
"""The shares of the worst-case time at which an estimate gives the expected gap."""

# A typical anytime curve: each tenfold of time leaves about a third of the gap.
_UNLEARNT_GAPS = np.minimum(0.02 * (GAP_GRID**-0.5 - 1.0), 1.0).astype(np.float32)
# Most first solutions come at once, and each tenfold of time halves the chance of having none.
UNLEARNT_UNSOLVED = (GAP_GRID / GAP_GRID[0]).astype(np.float32) ** np.float32(-0.3)


@dataclass(frozen=True, slots=True)
class Estimate:
    times_ms: Floats
    """The normalized processing time at each of QUALITIES."""
    gaps: NDArray[np.float32]
    """The expected objective gap at each of GAP_GRID, given a solution."""
    first_solution_ms: float = 0.0
    """The median time of the first solution, and at most the worst-case time."""
    learnt: bool = True
    unsolved: NDArray[np.float32] = field(default_factory=lambda: UNLEARNT_UNSOLVED)
    """The chance that there is no solution yet, at each of GAP_GRID. Above 0, never rising."""


def worst_case_estimate(worst_case_ms: float) -> Estimate:
    """What a task gets when nothing has been learnt: quality in proportion to time."""
    return Estimate(QUALITIES * worst_case_ms, _UNLEARNT_GAPS, learnt=False)


def work_at(estimate_ms: Floats, qualities: Floats | float) -> Floats:
    """The normalized processing time of each row of `estimate_ms` at its quality."""
    rows = np.arange(len(estimate_ms))
    position = np.clip(qualities, 0.0, 1.0) * SEGMENTS
    segment = np.minimum(position.astype(np.intp), SEGMENTS - 1)
    low = np.where(segment > 0, estimate_ms[rows, segment - 1], 0.0)
    work: Floats = low + (estimate_ms[rows, segment] - low) * (position - segment)
    return work


def quality_at(estimate_ms: Floats, work_ms: Floats) -> Floats:
    """The highest quality that each row of `estimate_ms` reaches with its work."""
    rows = np.arange(len(estimate_ms))
    reached = (estimate_ms <= work_ms[:, None]).sum(axis=1)
    segment = np.minimum(reached, SEGMENTS - 1)
    low = np.where(segment > 0, estimate_ms[rows, segment - 1], 0.0)
    within = (work_ms - low) / np.maximum(estimate_ms[rows, segment] - low, 1e-12)
    return np.where(reached == SEGMENTS, 1.0, (segment + np.clip(within, 0.0, 1.0)) / SEGMENTS)


def quality_of(times_ms: Sequence[float], work_ms: float) -> float:
    """`quality_at` for one task, in a tenth of the time."""
    if (reached := bisect_right(times_ms, work_ms)) == SEGMENTS:
        return 1.0
    low = times_ms[reached - 1] if reached else 0.0
    return (reached + max(work_ms - low, 0.0) / max(times_ms[reached] - low, 1e-12)) / SEGMENTS

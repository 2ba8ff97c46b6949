"""The paper's nine steps from an objective curve to a training observation.

Steps 1 to 4 (run to the worst-case time, record the curve, send it, rescale its times by the
resource's speed) are done by the supervisor and the scheduler. The other five are here.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from anysched_common.model.curve import Curve, Profile, RecordedRun
from anysched_common.model.estimate import GAP_GRID, QUALITIES, SEGMENTS, Floats
from anysched_estimator.gap_model import gap_row
from anysched_estimator.settings import DEFAULT_TOLERANCE, EstimatorSettings
from anysched_estimator.training_set import TrainingSet
from anysched_estimator.whole import is_whole

_SLOPE_SHARE = 0.05
_LARGEST_OBJECTIVE = 1e300  # The difference of two must not overflow.
_OUTCOME = np.dtype([("times_ms", "f8", SEGMENTS), ("gaps", "f4", len(GAP_GRID))])


@dataclass(frozen=True, slots=True)
class Observation:
    profile: Profile
    times_ms: Floats
    """The normalized processing time at each of QUALITIES."""
    gaps: NDArray[np.float32]
    """The objective gap at each of GAP_GRID."""


def observation_of(run: RecordedRun, settings: EstimatorSettings) -> Observation | None:
    """None for a run that is not whole."""
    if not is_whole(run.curve):
        return None
    worst_case_ms = run.profile.worst_case_ms
    times, values = _trim(*_increasing(run.curve), worst_case_ms)  # Step 5.
    gaps = _gaps(values)
    if settings.tail_cut == "slope":  # Step 6.
        last = _last_steep_point(times, values)
    else:
        last = _first_point_within(gaps, settings.tolerance)
    if last == 0:
        sampled = np.full(SEGMENTS, times[0])
    else:
        qualities = (values[: last + 1] - values[0]) / (values[last] - values[0])  # Step 7.
        sampled = np.interp(QUALITIES, qualities, times[: last + 1])  # Step 8.
    row = gap_row(times, gaps, worst_case_ms)
    return Observation(run.profile, sampled, row)  # Step 9.


def observations_of(runs: Iterable[RecordedRun], settings: EstimatorSettings) -> list[Observation]:
    return [found for run in runs if (found := observation_of(run, settings))]


def observed_set(observations: Sequence[Observation]) -> TrainingSet:
    outcomes = [(each.times_ms, each.gaps) for each in observations]
    return TrainingSet.of([each.profile for each in observations], np.array(outcomes, _OUTCOME))


def achieved_quality(curve: Curve, objective: float, tolerance: float = DEFAULT_TOLERANCE) -> float:
    """The min-max quality of an objective, on the curve cut at the tolerance."""
    if len(curve.times_ms) == 0:
        return 0.0
    _, values = _increasing(curve)
    first, last = float(values[0]), float(values[_first_point_within(_gaps(values), tolerance)])
    value = objective if curve.sense == "max" else -objective
    if value >= last:
        return 1.0
    return (value - first) / (last - first) if value > first else 0.0


def _increasing(curve: Curve) -> tuple[Floats, Floats]:
    """The points that improve on all before them, with a minimised objective negated."""
    values = np.array(curve.objectives, np.float64).clip(-_LARGEST_OBJECTIVE, _LARGEST_OBJECTIVE)
    if curve.sense == "min":
        values = -values
    better = np.ones(len(values), np.bool_)
    better[1:] = values[1:] > np.maximum.accumulate(values)[:-1]
    return np.array(curve.times_ms, np.float64)[better], values[better]


def _trim(times: Floats, values: Floats, worst_case_ms: float) -> tuple[Floats, Floats]:
    """A first solution that came after the worst-case time counts as found at that time."""
    kept = max(int(times.searchsorted(worst_case_ms, "right")), 1)
    return np.minimum(times[:kept], worst_case_ms), values[:kept]


def _gaps(values: Floats) -> Floats:
    """`objective_gap` of every point."""
    scale = np.maximum(np.abs(values), abs(values[-1]))
    gaps: Floats = (values[-1] - values) / np.where(scale > 0, scale, 1.0)
    return gaps


def _first_point_within(gaps: Floats, tolerance: float) -> int:
    return int((gaps <= tolerance).argmax())


def _last_steep_point(times: Floats, values: Floats) -> int:
    """Where the last slope above the threshold ends. Points at one time count as their best."""
    distinct = np.flatnonzero(np.append(times[1:] > times[:-1], True))
    if len(distinct) == 1:
        return int(distinct[0])
    with np.errstate(over="ignore"):
        slopes = np.diff(values[distinct]) / np.diff(times[distinct])
    steep = np.flatnonzero(slopes >= _SLOPE_SHARE * slopes.max())
    return int(distinct[steep[-1] + 1])

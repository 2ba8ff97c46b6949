"""The paper's nine steps from an objective curve to a training observation.

Steps 1 to 4 (run to the worst-case time, record the curve, send it, rescale its times by the
resource's speed) are done by the supervisor and the scheduler. The other five are here.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from operator import attrgetter

import numpy as np
from numpy.typing import NDArray

from anysched_common.model.curve import Curve, Profile, RecordedRun
from anysched_common.model.estimate import GAP_GRID, QUALITIES, SEGMENTS, Floats
from anysched_estimator import scale
from anysched_estimator.full_length import is_full_length
from anysched_estimator.gap_model import Gaps, gap_row
from anysched_estimator.settings import DEFAULT_TOLERANCE, EstimatorSettings
from anysched_estimator.training_set import TrainingSet

_SLOPE_SHARE = 0.05
_LARGEST_OBJECTIVE = 1e300  # The difference of two must not overflow.
_OUTCOME = np.dtype(
    [
        ("times_ms", "f8", SEGMENTS),
        ("gaps", "f4", len(GAP_GRID)),
        ("times_by_gain_ms", "f8", SEGMENTS),
        ("gaps_by_gain", "f4", len(GAP_GRID)),
        ("log_gain", "f8"),
        ("reaches_zero", "?"),
    ]
)
_fields_of = attrgetter(*_OUTCOME.names or ())


@dataclass(frozen=True, slots=True)
class Observation:
    """A run measured in both scales, since only all of a problem's runs show which is right."""

    profile: Profile
    times_ms: Floats
    """The normalized processing time at each of QUALITIES."""
    gaps: Gaps
    """The objective gap at each of GAP_GRID."""
    times_by_gain_ms: Floats
    gaps_by_gain: Gaps
    log_gain: float = math.nan
    """Over the last objective. NaN if the run gained nothing, or stated its scale."""
    reaches_zero: bool = False


def observation_of(run: RecordedRun, settings: EstimatorSettings) -> Observation | None:
    """None for a run that is not full-length."""
    if not is_full_length(run):
        return None
    worst_case_ms = run.profile.worst_case_ms
    times, values = _trim(*_increasing(run.curve), worst_case_ms)  # Step 5.

    def sampled(gaps: Floats) -> tuple[Floats, Gaps]:
        if settings.tail_cut == "slope":  # Step 6.
            last = _last_steep_point(times, values)
        else:
            last = _first_point_within(gaps, settings.tolerance)
        if last == 0:
            times_ms = np.full(SEGMENTS, times[0])
        else:
            qualities = (values[: last + 1] - values[0]) / (values[last] - values[0])  # Step 7.
            times_ms = np.interp(QUALITIES, qualities, times[: last + 1])  # Step 8.
        return times_ms, gap_row(times, gaps, worst_case_ms)  # Step 9.

    if 0 < run.curve.scale < math.inf:
        stated = sampled(scale.stated_gaps(values, run.curve.scale))
        return Observation(run.profile, *stated, *stated)
    relative, gain = sampled(scale.relative_gaps(values)), scale.gain_of(times, values)
    if gain == 0:
        return Observation(run.profile, *relative, *relative)
    by_gain = sampled(scale.gaps_by_gain(values, gain))
    first, last = values.item(0), values.item(-1)
    log_gain = math.log(gain) - math.log(abs(last) or gain)
    return Observation(run.profile, *relative, *by_gain, log_gain, first < 0 <= last)


def observations_of(runs: Iterable[RecordedRun], settings: EstimatorSettings) -> list[Observation]:
    return [found for run in runs if (found := observation_of(run, settings))]


def outcomes_of(observations: Sequence[Observation]) -> NDArray[np.void]:
    return np.array([*map(_fields_of, observations)], _OUTCOME)


def observed_set(observations: Sequence[Observation]) -> TrainingSet:
    return TrainingSet.of([each.profile for each in observations], outcomes_of(observations))


def distrust_of(outcomes: NDArray[np.void]) -> scale.Distrust:
    return scale.distrust(outcomes["log_gain"], outcomes["reaches_zero"])


def measured(outcomes: NDArray[np.void], distrust: scale.Distrust) -> tuple[Floats, Gaps]:
    """Each run's times and gaps, in its problem's scale."""
    times, gaps = distrust
    return (
        (1 - times) * outcomes["times_ms"] + times * outcomes["times_by_gain_ms"],
        (1 - gaps) * outcomes["gaps"] + gaps * outcomes["gaps_by_gain"],
    )


def achieved_quality(curve: Curve, objective: float, tolerance: float = DEFAULT_TOLERANCE) -> float:
    """The min-max quality of an objective, on the curve cut at the tolerance."""
    if len(curve.times_ms) == 0:
        return 0.0
    _, values = _increasing(curve)
    cut = _first_point_within(scale.relative_gaps(values), tolerance)
    first, last = float(values[0]), float(values[cut])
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

"""The scale in which a run's gaps are measured.

The objective's own size is a fair scale only if its zero means something. A constant in the
objective makes every gain look tiny, or brings zero near the runs' path, where gains look huge.
A problem whose runs show either is measured by what each run gains, which no constant changes.

Values here are objectives that only rise.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from anysched_common.model.estimate import Floats

_LATE = np.linspace(0.5, 1, 8, endpoint=False)
"""The second half of the way from the first solution to the last, on a logarithmic time scale."""
_SOONEST_MS = 0.01
_USUAL_GAIN = 0.7
"""Over the last objective. It is 0.1 to 1 for most problems that have no constant."""
_TINY_GAINS, _HUGE_GAINS = np.log([0.01, 0.03]), np.log([3.5, 6])
_TELLING_SHARE = 1 / 3
"""Under a half, so that a problem in which every other instance has a constant is caught."""
_CROSSING_SHARES = [0.15, 0.35]
_NEWEST_RUNS = 300


class Distrust(NamedTuple):
    """How far a problem is measured by its gains instead of its objective's size, from 0 to 1."""

    times: float
    """Only tiny gains spoil these, by putting quality 1 at the first solution."""
    gaps: float


def gain_of(times_ms: Floats, values: Floats) -> float:
    """The geometric mean of all that a run gains and of what it has yet to gain late on.

    The first alone would say more of how bad a first solution is than of the problem.
    """
    if len(values) == 1:
        return 0.0
    first_ms = max(times_ms.item(0), _SOONEST_MS)
    late_ms = first_ms * (times_ms.item(-1) / first_ms) ** _LATE
    late = values[times_ms[1:-1].searchsorted(late_ms, "right")]
    logarithm = np.log(values[-1] - late).sum() / len(_LATE)
    return float(np.sqrt(values[-1] - values[0]) * np.exp(logarithm / 2))


def relative_gaps(values: Floats) -> Floats:
    """`objective_gap` of every point."""
    scale = np.maximum(np.abs(values), abs(values[-1]))
    gaps: Floats = (values[-1] - values) / np.where(scale > 0, scale, 1.0)
    return gaps


def gaps_by_gain(values: Floats, gain: float) -> Floats:
    """The relative gaps of a cost that has been shifted so that its gain is the usual one."""
    left = values[-1] - values
    gaps: Floats = left / (left + max(gain / _USUAL_GAIN, 1e-300))
    return gaps


def stated_gaps(values: Floats, scale: float) -> Floats:
    """In proportion up to 1, and then ever slower up to 2, the most that a relative gap can be."""
    left = values[-1] - values
    gaps: Floats = np.minimum(left, scale) / scale + (1 - scale / np.maximum(left, scale))
    return gaps


def distrust(log_gains: Floats, reach_zero: NDArray[np.bool_]) -> Distrust:
    """Each run has the logarithm of its gain over its last objective, or NaN if it has none."""
    rows = np.flatnonzero(~np.isnan(log_gains))[-_NEWEST_RUNS:]
    if len(rows) == 0:
        return Distrust(0.0, 0.0)
    gain = np.quantile(log_gains[rows], _TELLING_SHARE)
    tiny, huge = np.interp(gain, _TINY_GAINS, [1, 0]), np.interp(gain, _HUGE_GAINS, [0, 1])
    crossing = np.interp(reach_zero[rows].mean(), _CROSSING_SHARES, [0, 1])
    return Distrust(float(tiny), float(max(tiny, huge, crossing)))

"""Tells a wild value from the long tail that honest sizes have."""

import numpy as np

from anysched_common.model.estimate import Floats

_SPREADS = 32
_MAGNITUDES = 1000


def tame_range(values: Floats) -> tuple[float, float]:
    """The centre of finite values, and how far from it one is wild.

    Values far larger than the small ones have no say, however many they are. Of the others, a
    tenth can be wild.
    """
    sizes = np.maximum(np.abs(values), 1.0)
    values = values[sizes / _MAGNITUDES <= _quantile(np.unique(sizes[values != 0]), 0.1)]
    centre = _quantile(values, 0.5)
    distances = np.abs(values - centre)
    # The second is for a feature that most runs agree on, such as a flag.
    spread = max(_quantile(distances, 0.9), _quantile(distances[distances > 0], 0.5))
    return centre, _SPREADS * spread


def _quantile(values: Floats, share: float) -> float:
    """One of the values, so that a wild neighbour adds nothing to it. 1 if there are none."""
    return float(np.quantile(values, share, method="lower")) if len(values) else 1.0

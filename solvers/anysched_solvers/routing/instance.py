"""A routing instance as its file states it."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Routes = list[list[int]]
"""The customers of each vehicle, in order. The depot is 0 and is left out."""
Rounding = Literal["round", "dimacs", "exact"]

MAX_CUSTOMERS = 10_000


@dataclass(frozen=True, kw_only=True)
class Instance:
    """Arrays have one entry a node, the depot first."""

    coordinates: Floats
    """All zero where `matrix` gives the distances."""
    matrix: Floats | None
    demands: Floats
    capacity: float
    vehicles: int | None
    """None if the fleet has no limit."""
    earliest: Floats
    latest: Floats
    """The last start of service, infinite if there is none."""
    service: Floats
    rounding: Rounding
    """The convention that goes with this kind of file."""

    @property
    def customers(self) -> int:
        return len(self.demands) - 1


def conventional_rounding(coordinates: Floats, *, time_windows: bool) -> Rounding:
    """How CVRPLIB treats Euclidean distances."""
    # Rounding would erase the distances in a unit square, or between degrees of latitude.
    if np.ptp(coordinates, axis=0).max() < 10 and (coordinates % 1).any():
        return "exact"
    return "dimacs" if time_windows else "round"

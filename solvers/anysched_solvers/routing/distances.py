"""TSPLIB's distance functions, and the ways in which benchmark families round them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Nodes = NDArray[np.int64] | int
Axes = list[Floats]


class Rounding(NamedTuple):
    apply: Callable[[Floats], Floats]
    decimals: int | None
    meaning: str


# The 1e-9 keeps the error of floating point from tipping a value that is on the boundary.
ROUNDINGS = {
    "round": Rounding(lambda x: np.floor(x + 0.5), 0, "rounded to the nearest whole number"),
    "dimacs": Rounding(lambda x: np.floor(x * 10 + 1e-9) / 10, 1, "truncated to one decimal"),
    "exact": Rounding(lambda x: x, None, "not rounded"),
    "exact3": Rounding(lambda x: np.round(x, 3), 3, "rounded to three decimals"),
    "ceil": Rounding(lambda x: np.abs(np.ceil(x - 1e-9)), 0, "rounded up to a whole number"),
    "floor": Rounding(lambda x: np.floor(x + 1e-9), 0, "rounded down to a whole number"),
}


def _gaps(a: Axes, b: Axes) -> Axes:
    return [np.abs(p - q) for p, q in zip(a, b, strict=True)]


def _squares(a: Axes, b: Axes) -> Floats:
    return np.asarray(sum((p - q) ** 2 for p, q in zip(a, b, strict=True)))


def _euclidean(a: Axes, b: Axes) -> Floats:
    return np.sqrt(_squares(a, b))


def _manhattan(a: Axes, b: Axes) -> Floats:
    return np.asarray(sum(_gaps(a, b)))


def _maximum(a: Axes, b: Axes) -> Floats:
    return np.asarray(np.max(_gaps(a, b), axis=0))


def _geographic(a: Axes, b: Axes) -> Floats:
    """Kilometres between points in DDD.MM. The published optima rest on these constants."""
    lat_a, lon_a, lat_b, lon_b = (
        3.141592 * (np.trunc(x) + 5 * (x - np.trunc(x)) / 3) / 180 for x in (*a, *b)
    )
    q1, q2, q3 = np.cos(lon_a - lon_b), np.cos(lat_a - lat_b), np.cos(lat_a + lat_b)
    angle = np.arccos(np.clip(((1 + q1) * q2 - (1 - q1) * q3) / 2, -1, 1))
    # TSPLIB rounds down and adds 1, so two nodes in one place are 1 apart.
    return np.asarray(np.maximum(6378.388 * angle, 1e-8))


def _diffractometer(*speeds: float) -> Callable[[Axes, Axes], Floats]:
    def slowest_motor(a: Axes, b: Axes) -> Floats:
        turn, *others = _gaps(a, b)
        gaps = [np.minimum(turn, np.abs(turn - 360)), *others]
        times = [gap / speed for gap, speed in zip(gaps, speeds, strict=True)]
        return np.asarray(100 * np.max(times, axis=0))

    return slowest_motor


class Metric(NamedTuple):
    measure: Callable[[Axes, Axes], Floats]
    axes: int
    rounding: str
    """As TSPLIB or VRPLIB defines the type."""


METRICS = {
    "EUC_2D": Metric(_euclidean, 2, "round"),
    "EUC_3D": Metric(_euclidean, 3, "round"),
    "EXACT_2D": Metric(_euclidean, 2, "exact"),
    "CEIL_2D": Metric(_euclidean, 2, "ceil"),
    "FLOOR_2D": Metric(_euclidean, 2, "floor"),
    "MAN_2D": Metric(_manhattan, 2, "round"),
    "MAN_3D": Metric(_manhattan, 3, "round"),
    "MAX_2D": Metric(_maximum, 2, "round"),
    "MAX_3D": Metric(_maximum, 3, "round"),
    "ATT": Metric(lambda a, b: np.sqrt(_squares(a, b) / 10), 2, "ceil"),
    "GEO": Metric(_geographic, 2, "ceil"),
    "XRAY1": Metric(_diffractometer(1, 1, 1), 3, "round"),
    "XRAY2": Metric(_diffractometer(1.25, 1.5, 1.15), 3, "round"),
}


@dataclass(frozen=True)
class Distances:
    kind: str
    """An EDGE_WEIGHT_TYPE."""
    values: Floats
    """The matrix of an EXPLICIT file, else each node's coordinates."""
    rounding: str

    def __str__(self) -> str:
        return f"{self.rounding} ({self.kind} distances, {ROUNDINGS[self.rounding].meaning})"

    @property
    def is_euclidean(self) -> bool:
        return self.kind in METRICS and METRICS[self.kind].measure is _euclidean

    @cached_property
    def _axes(self) -> Axes:
        return list(np.ascontiguousarray(self.values.T))

    def __call__(self, origins: Nodes, targets: Nodes) -> Floats:
        """Rounded distances between nodes, whose arrays broadcast."""
        if self.kind == "EXPLICIT":
            exact = self.values[origins, targets]
        else:
            ends = ([axis[nodes] for axis in self._axes] for nodes in (origins, targets))
            exact = METRICS[self.kind].measure(*ends)
            if self.kind == "GEO":
                exact = exact * (origins != targets)
        return np.asarray(ROUNDINGS[self.rounding].apply(exact))

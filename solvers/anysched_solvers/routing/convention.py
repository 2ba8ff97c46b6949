"""Which rounding a file's family uses. No keyword says, so the content has to."""

import re

import numpy as np

from anysched_solvers.routing.distances import METRICS, Floats

# PyVRP's collection publishes the costs of these families under its own `exact`.
_THREE_DECIMALS = ("HF", "HVRP", "MD", "SD", "PD")
# CVRPLIB's files give their best cost in a comment, as "555.43" or "Optimal value: 724".
_DECIMAL_BEST = re.compile(r'^"?[0-9]+\.[0-9]{2,}"?$|(optimal|best) value: *[0-9]+\.[0-9]', re.I)
_WHOLE_BEST = re.compile(r"(optimal|best) value: *[0-9]", re.I)


def conventional_rounding(
    coordinates: Floats,
    *,
    time_windows: bool,
    weights: str = "EUC_2D",
    family: str = "",
    comment: str = "",
    padded: bool = False,
) -> str:
    """`family` is the file's TYPE; `padded` is whether it writes coordinates as 30.00000."""
    rounding = METRICS[weights].rounding
    if rounding != "round" or weights.startswith("XRAY"):
        return rounding
    fractional = bool((coordinates % 1).any())
    # Rounding would erase the distances in a unit square, or between degrees of latitude.
    if fractional and np.ptp(coordinates, axis=0).max() < 10:
        return "exact"
    if weights != "EUC_2D" or family.endswith("TSP"):
        return rounding
    if family.startswith(_THREE_DECIMALS):
        return "exact3"
    if time_windows:
        return "exact" if fractional else "dimacs"
    if _DECIMAL_BEST.search(comment):
        return "exact"
    return "exact" if (fractional or padded) and not _WHOLE_BEST.search(comment) else "round"

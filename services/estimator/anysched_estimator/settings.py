"""How the estimator learns. Light enough for the command line."""

import math
from dataclasses import dataclass
from typing import Literal, get_args

from anysched.errors import AnyschedError

Estimation = Literal["full", "linear", "worst-case"]
ModelName = Literal["knn", "tree"]
TailCut = Literal["tolerance", "slope"]
Training = Literal["offline", "online", "combined"]

DEFAULT_TOLERANCE = 0.01
DEFAULT_RETENTION = 50_000


@dataclass(frozen=True, kw_only=True)
class EstimatorSettings:
    estimation: Estimation = "full"
    model: ModelName = "knn"
    tail_cut: TailCut = "tolerance"
    tolerance: float = DEFAULT_TOLERANCE
    """The objective gap at which the `tolerance` rule cuts a curve."""
    select_features: bool = False
    floor_ms: float = 0.0
    """The least normalized processing time that is estimated for any quality."""

    def __post_init__(self) -> None:
        for name, kind in (("estimation", Estimation), ("model", ModelName), ("tail_cut", TailCut)):
            if getattr(self, name) not in get_args(kind):
                raise AnyschedError(f"{name} must be one of {', '.join(get_args(kind))}")
        if not 0 <= self.tolerance < 1:
            raise AnyschedError("the tolerance must be at least 0 and below 1")
        if not 0 <= self.floor_ms < math.inf:
            raise AnyschedError("the floor on processing time must be finite and not negative")

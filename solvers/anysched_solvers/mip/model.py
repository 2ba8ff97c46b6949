"""A model that HiGHS has read, as arrays."""

import highspy
import numpy as np
from numpy.typing import NDArray

from anysched.solver.problem import Sense

Floats = NDArray[np.float64]

_TYPE = highspy.HighsVarType
_TOLERANCE = 1e-6


class Model:
    """The arrays keep the model as it was read, whatever is later done to `highs`."""

    def __init__(self, highs: highspy.Highs) -> None:
        self.highs = highs
        highs.ensureColwise()  # type: ignore[attr-defined]
        lp = highs.getLp()
        self.sense: Sense = "max" if lp.sense_ == highspy.ObjSense.kMaximize else "min"
        self.names: list[str] = list(lp.col_names_)
        self.costs: Floats = np.array(lp.col_cost_, dtype=float)
        self.offset = float(lp.offset_)
        self.lower: Floats = np.array(lp.col_lower_, dtype=float)
        self.upper: Floats = np.array(lp.col_upper_, dtype=float)
        self.row_lower: Floats = np.array(lp.row_lower_, dtype=float)
        self.row_upper: Floats = np.array(lp.row_upper_, dtype=float)

        types = np.array([int(kind) for kind in lp.integrality_] or [0] * len(self.costs))
        self.integer = np.isin(types, [int(_TYPE.kInteger), int(_TYPE.kSemiInteger)])
        self.semi = np.isin(types, [int(_TYPE.kSemiContinuous), int(_TYPE.kSemiInteger)])

        matrix = lp.a_matrix_
        self.coefficients: Floats = np.array(matrix.value_, dtype=float)
        self._rows = np.array(matrix.index_, dtype=np.int32)
        self._column_lengths = np.diff(matrix.start_)

    def objective(self, values: Floats) -> float:
        return float(self.costs @ values) + self.offset

    def is_feasible(self, values: Floats) -> bool:
        """Whether the values are a solution, within HiGHS's default tolerance."""
        if not np.isfinite(values).all():
            return False
        terms = self.coefficients * np.repeat(values, self._column_lengths)
        activities = np.bincount(self._rows, weights=terms, minlength=len(self.row_lower))
        allowed = _within(values, self.lower, self.upper) | self.semi & (abs(values) <= _TOLERANCE)
        return bool(
            allowed.all()
            and (abs(values - values.round())[self.integer] <= _TOLERANCE).all()
            and _within(activities.astype(float), self.row_lower, self.row_upper).all()
        )

    def tidied(self, values: Floats) -> Floats:
        """Whole numbers for 0.9999999999, unless a big coefficient makes that infeasible."""
        rounded = np.where(self.integer, values.round(), values)
        return rounded if (rounded == values).all() or self.is_feasible(rounded) else values


def _within(values: Floats, lower: Floats, upper: Floats) -> NDArray[np.bool_]:
    return (values >= lower - _TOLERANCE) & (values <= upper + _TOLERANCE)

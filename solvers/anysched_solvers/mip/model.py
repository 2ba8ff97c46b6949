"""A model exactly as its file states it, and the check that every solution must pass."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from anysched.solver.problem import Sense
from anysched_solvers.inputs import quoted

Floats = NDArray[np.float64]
Ints = NDArray[np.integer]
Flags = NDArray[np.bool_]

INFINITY = 1e20
"""Writers spell infinity as 1e20, 1e30 or 1e100."""
TOLERANCE = 1e-6
_ROUND_OFF = 1e-12


@dataclass(frozen=True, kw_only=True)
class Variables:
    names: list[str]
    lower: Floats
    upper: Floats
    integer: Flags
    semi: Flags
    """These may also be 0."""


@dataclass(frozen=True, kw_only=True)
class Rows:
    lower: Floats
    upper: Floats
    lines: Ints
    """Where the file declares each."""


@dataclass(frozen=True)
class Matrix:
    """The nonzeros, ordered by column."""

    rows: Ints
    columns: Ints
    values: Floats


@dataclass(frozen=True, kw_only=True)
class Model:
    sense: Sense
    costs: Floats
    offset: float
    variables: Variables
    rows: Rows
    matrix: Matrix

    def objective(self, values: Floats) -> float:
        return float((self.costs * values).sum()) + self.offset

    def rounded(self, values: Floats) -> Floats:
        return np.where(self.variables.integer, values.round(), values)

    def violation(self, values: Floats, leeway: float = 0.0) -> str | None:
        """What the values break, if anything. A row may miss by `leeway` times its terms."""
        variables, rows, matrix = self.variables, self.rows, self.matrix
        slack = TOLERANCE + _ROUND_OFF * abs(np.nan_to_num(values))
        allowed = (values >= variables.lower - slack) & (values <= variables.upper + slack)
        allowed = allowed & np.isfinite(values) | variables.semi & (abs(values) <= TOLERANCE)
        if not allowed.all():
            return f"the bounds of {quoted(variables.names[allowed.argmin()])}"
        if (fractional := abs(values - self.rounded(values)) > TOLERANCE).any():
            return f"the integrality of {quoted(variables.names[fractional.argmax()])}"

        terms = matrix.values * values[matrix.columns]
        totals = np.bincount(matrix.rows, terms, len(rows.lines))
        sizes = np.bincount(matrix.rows, abs(terms), len(rows.lines))
        slack = TOLERANCE + (_ROUND_OFF + leeway) * sizes
        met = (totals >= rows.lower - slack) & (totals <= rows.upper + slack)
        return None if met.all() else f"the row on line {rows.lines[met.argmin()]}"


def with_infinities(bounds: Floats) -> Floats:
    return np.where(abs(bounds) >= INFINITY, np.copysign(np.inf, bounds), bounds)

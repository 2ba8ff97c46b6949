"""How large each variable can be, which decides whether a tiny coefficient of it counts."""

import numpy as np

from anysched_solvers.mip.model import Flags, Floats, Model

_PASSES = 2


def reach_of(model: Model, ignored: Flags) -> Floats:
    """The largest magnitude that its bounds allow, and each row given the others' bounds.

    The `ignored` coefficients set no limit on their own variable.
    """
    matrix, rows, count = model.matrix, model.rows, len(model.rows.lines)
    lower, upper = model.variables.lower.copy(), model.variables.upper.copy()
    for _ in range(_PASSES):
        for values, sides in ((matrix.values, rows.upper), (-matrix.values, -rows.lower)):
            rising = values > 0
            least = values * np.where(rising, lower[matrix.columns], upper[matrix.columns])
            endless = np.isinf(least)
            least[endless] = 0
            room = (sides - np.bincount(matrix.rows, least, count))[matrix.rows] + least
            room[np.bincount(matrix.rows, endless, count)[matrix.rows] > endless] = np.inf
            room[ignored] = np.inf
            with np.errstate(over="ignore"):
                limits = room / values
            np.minimum.at(upper, matrix.columns[rising], limits[rising])
            np.maximum.at(lower, matrix.columns[~rising], limits[~rising])
    return np.maximum(abs(lower), abs(upper))

"""Restates semi-continuous variables with integers. HiGHS would cut their bounds to 100,000."""

from dataclasses import replace

import numpy as np

from anysched_solvers.mip.model import TOLERANCE, Floats, Matrix, Model, Rows, Variables

_WIDEST_STEP = 1e5


class Lots:
    """x is 0 or at least l just if l n <= x <= m n for a whole n >= 0, given m >= 2 l.

    With m as x's upper bound, n is the usual binary switch. A smaller m needs no upper bound,
    and lets less through a switch that is off only within the tolerance.
    """

    def __init__(self, model: Model) -> None:
        self._model, variables = model, model.variables
        gapped = (variables.lower > TOLERANCE) & (variables.lower <= variables.upper)
        self._columns = np.flatnonzero(variables.semi & gapped)
        self._lower, self._upper = variables.lower[self._columns], variables.upper[self._columns]
        self._steps = np.minimum(self._upper, np.maximum(_WIDEST_STEP, 10 * self._lower))

    def extended(self, values: Floats) -> Floats:
        """The values, and after them each n."""
        return np.append(values, np.ceil((values[self._columns] - TOLERANCE) / self._steps))

    def restated(self) -> Model:
        model, count = self._model, len(self._columns)
        variables, rows, matrix = model.variables, model.rows, model.matrix
        if not variables.semi.any():
            return model
        size, zeros, infinite = len(model.costs), np.zeros(count), np.full(count, np.inf)
        upper = np.where(variables.semi & (variables.lower > variables.upper), 0, variables.upper)
        new_rows = len(rows.lines) + np.arange(2 * count)
        counters = size + np.arange(count)
        columns = np.concatenate([matrix.columns, self._columns, self._columns, counters, counters])
        values = np.concatenate([matrix.values, np.ones(2 * count), -self._lower, -self._steps])
        order = columns.argsort(kind="stable")
        return replace(
            model,
            costs=np.append(model.costs, zeros),
            variables=Variables(
                names=variables.names + [variables.names[i] for i in self._columns.tolist()],
                lower=np.append(np.where(variables.semi, 0, variables.lower), zeros),
                upper=np.append(upper, np.ceil(self._upper / self._steps)),
                integer=np.append(variables.integer, np.ones(count, dtype=bool)),
                semi=np.zeros(size + count, dtype=bool),
            ),
            rows=Rows(
                lower=np.concatenate([rows.lower, zeros, -infinite]),
                upper=np.concatenate([rows.upper, infinite, zeros]),
                lines=np.pad(rows.lines, (0, 2 * count)),
            ),
            matrix=Matrix(
                np.concatenate([matrix.rows, new_rows, new_rows])[order],
                columns[order],
                values[order],
            ),
        )

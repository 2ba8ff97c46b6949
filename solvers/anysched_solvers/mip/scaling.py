"""Lifts numbers that HiGHS would take for zero. Powers of two leave every digit as it is."""

from dataclasses import dataclass, replace

import numpy as np

from anysched_solvers.inputs import quoted
from anysched_solvers.mip.model import TOLERANCE, Flags, Floats, Ints, Matrix, Model
from anysched_solvers.mip.reach import reach_of

_DROPPED = 1e-9
"""HiGHS drops coefficients up to this size."""
_TINY = 1e-7
"""It overlooks a gain of less than this for each unit of a variable."""
_FAINT = 1e-4
"""Its tolerances swallow a row or an objective whose numbers are all below this."""
_ROUND_OFF = 1e-13
"""No scale suits numbers that are further apart than this."""
_HUGE = 1e6


@dataclass(frozen=True)
class Doubt:
    """A tiny coefficient that HiGHS may overlook even so, of a variable that may be huge."""

    cause: str
    bounded: bool
    """The model gives the variable a huge limit, as opposed to none."""
    grave: bool
    """At that limit the term is a real part of its row, and HiGHS would not see it at all."""


@dataclass(frozen=True)
class Scaled:
    model: Model
    units: Floats
    """What 1 of each variable is worth in the unscaled model."""
    objective_factor: float = 1.0
    doubt: Doubt | None = None


def scale(model: Model, *, boldly: bool) -> Scaled:
    """Most models come back as they are. A bold scaling suits only huge values of the variables."""
    units, costs = np.ones(len(model.costs)), abs(model.costs[model.costs != 0])
    if not (abs(model.matrix.values) < _FAINT).any() and not (costs < _FAINT).any():
        return Scaled(model, units)
    reach = reach_of(model, ignored=abs(model.matrix.values) <= _TINY)
    model = _without(model, _harmless(model, reach))
    units = _units(model, reach, ceiling=1e8 if boldly else 0.5)
    doubt = _doubt(model, reach, units)
    model = _with_lifted_rows(_in_units(model, units))
    factor = _objective_factor(model, reach / units)
    model = replace(model, costs=model.costs * factor, offset=model.offset * factor)
    return Scaled(model, units, factor, doubt)


def _extreme(pick: np.ufunc, groups: Ints, values: Floats, size: int) -> Floats:
    """The largest or smallest value of each group."""
    table = np.full(size, 0.0 if pick is np.maximum else np.inf)
    pick.at(table, groups, values)
    return table


def _largest_in_rows(model: Model) -> Floats:
    matrix = model.matrix
    return _extreme(np.maximum, matrix.rows, abs(matrix.values), len(model.rows.lines))


def _power_of_two(factors: Floats) -> Floats:
    return np.exp2(np.ceil(np.log2(np.clip(factors, 1, 1e30))))


def _without(model: Model, entries: Flags) -> Model:
    old, kept = model.matrix, ~entries
    return replace(model, matrix=Matrix(old.rows[kept], old.columns[kept], old.values[kept]))


def _harmless(model: Model, reach: Floats) -> Flags:
    """Tiny coefficients whose variable cannot grow enough for them to count."""
    matrix, sizes = model.matrix, abs(model.matrix.values)
    unit = np.where(sizes < _ROUND_OFF, 1, np.minimum(_largest_in_rows(model)[matrix.rows], 1))
    return (sizes <= _DROPPED) & (sizes * reach[matrix.columns] <= _DROPPED * unit)


def _units(model: Model, reach: Floats, ceiling: float) -> Floats:
    """Larger units for continuous variables with a tiny coefficient, if their others allow it."""
    matrix, sizes, size = model.matrix, abs(model.matrix.values), len(model.costs)
    counts = sizes >= 1e-16
    smallest = _extreme(np.minimum, matrix.columns[counts], sizes[counts], size)
    largest = _extreme(np.maximum, matrix.columns, sizes, size)
    tiny = (smallest <= _TINY) & ~model.variables.integer & (reach > _HUGE)
    largest = np.maximum(largest, abs(model.costs) / _HUGE)[tiny]
    wanted = np.minimum(0.5 / smallest[tiny], reach[tiny] / 1e3)
    units = np.ones(size)
    units[tiny] = _power_of_two(np.minimum(wanted, ceiling / largest))
    return units


def _doubt(model: Model, reach: Floats, units: Floats) -> Doubt | None:
    matrix, sizes = model.matrix, abs(model.matrix.values)
    reach, units = reach[matrix.columns], units[matrix.columns]
    largest = _largest_in_rows(model)[matrix.rows]
    doubtful = (sizes * units <= _TINY * np.minimum(largest, 1)) & (reach / units > _HUGE)
    doubtful &= sizes * reach > TOLERANCE
    if not doubtful.any():
        return None
    bounded = np.isfinite(reach)
    grave = bounded & (sizes <= _DROPPED) & (sizes * reach > 0.01 * largest)
    entry = (doubtful * (1 + bounded + grave)).argmax()
    name = quoted(model.variables.names[matrix.columns[entry]])
    cause = (
        f"line {model.rows.lines[matrix.rows[entry]]}: the coefficient {matrix.values[entry]:g} "
        f"of {name} is tiny beside the rest of its row"
    )
    return Doubt(cause, bool(bounded[entry]), bool(grave[entry]))


def _in_units(model: Model, units: Floats) -> Model:
    variables, matrix = model.variables, model.matrix
    return replace(
        model,
        costs=model.costs * units,
        variables=replace(variables, lower=variables.lower / units, upper=variables.upper / units),
        matrix=replace(matrix, values=matrix.values * units[matrix.columns]),
    )


def _with_lifted_rows(model: Model) -> Model:
    """Leaves out what cannot be lifted."""
    matrix, rows, sizes = model.matrix, model.rows, abs(model.matrix.values)
    largest = _largest_in_rows(model)
    liftable = (sizes <= _DROPPED) & (sizes >= _ROUND_OFF * largest[matrix.rows])
    smallest = _extreme(np.minimum, matrix.rows[liftable], sizes[liftable], len(rows.lines))
    sides = np.nan_to_num(abs(np.array([rows.lower, rows.upper])), posinf=0).max(axis=0)
    faint = (largest > 0) & (largest < _FAINT)
    wanted = np.maximum(_TINY / np.maximum(smallest, 1e-40), faint / np.maximum(largest, 1e-30))
    factors = _power_of_two(np.minimum(wanted, 1e18 / np.maximum(sides, 1e-12)))
    lifted = matrix.values * factors[matrix.rows]
    model = replace(
        model,
        rows=replace(rows, lower=rows.lower * factors, upper=rows.upper * factors),
        matrix=replace(matrix, values=lifted),
    )
    return _without(model, abs(lifted) <= _DROPPED)


def _objective_factor(model: Model, reach: Floats) -> float:
    present = model.costs != 0
    if not present.any():
        return 1.0
    sizes, reach = abs(model.costs[present]), reach[present]
    largest = float(sizes.max())
    counts = (sizes < TOLERANCE) & (sizes * reach > TOLERANCE) & (sizes >= _ROUND_OFF * largest)
    wanted = max(
        1 / largest if largest < _FAINT else 1,
        10 * TOLERANCE / float(sizes[counts].min(initial=np.inf)),
    )
    return float(_power_of_two(np.array(min(wanted, 1e15 / max(abs(model.offset), 1e-15)))))

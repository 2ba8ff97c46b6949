"""Gathers what a file says of its variables. Both formats settle conflicts the same way."""

import numpy as np

from anysched_solvers.inputs import quoted
from anysched_solvers.mip.formats.notes import Notes, refuse
from anysched_solvers.mip.formats.words import Vocabulary
from anysched_solvers.mip.model import Flags, Floats, Ints, Variables, with_infinities


class _Side:
    """The lower or the upper bounds."""

    def __init__(self, name: str, default: float, size: int) -> None:
        self.name = name
        self.values = np.full(size, default)
        self.lines = np.zeros(size, dtype=np.int32)

    @property
    def given(self) -> Flags:
        return self.lines > 0


class Declarations:
    def __init__(
        self, vocabulary: Vocabulary, ids: Ints, lines: Ints, used: Flags, notes: Notes
    ) -> None:
        """Takes each variable's word and first line, and whether a row or the objective has it."""
        self.names = vocabulary.names(ids)
        self.column_of = vocabulary.positions(ids)
        self.lines, self.used, self._notes = lines, used, notes
        self.lower, self.upper = _Side("lower", 0.0, len(ids)), _Side("upper", np.inf, len(ids))
        self.integer, self.binary, self.semi = np.zeros((3, len(ids)), dtype=bool)

    def name(self, column: int) -> str:
        return quoted(self.names[column])

    def bound(self, side: _Side, columns: Ints, values: Floats, lines: Ints) -> None:
        """Of two values for one bound, the one that comes later here counts."""
        values = with_infinities(values)
        side.values[columns], side.lines[columns] = values, lines
        self._notes.each(
            (side.values[columns] != values) & np.isfinite(values),
            lines,
            lambda i: (
                f"this {side.name} bound of {self.name(columns[i])} is ignored for the one on "
                f"line {side.lines[columns[i]]}; solvers differ on which counts"
            ),
        )

    def free(self, side: _Side, columns: Ints, lines: Ints) -> None:
        """Lift the default bound. CBC writes `x <= 5` and then `x Free` for a variable up to 5."""
        stated = side.given[columns]
        self._notes.each(
            stated & np.isfinite(side.values[columns]) & (side.lines[columns] < lines),
            lines,
            lambda i: (
                f"{self.name(columns[i])} keeps its {side.name} bound from line "
                f"{side.lines[columns[i]]}; some solvers would drop it here"
            ),
        )
        side.values[columns[~stated]] = -np.inf if side is self.lower else np.inf
        side.lines[columns[~stated]] = lines[~stated]

    def variables(self) -> Variables:
        notes, name = self._notes, self.name
        lower, upper = self.lower.values, self.upper.values
        lines = np.maximum(self.lines, np.maximum(self.lower.lines, self.upper.lines))
        refuse(
            (lower == np.inf) | (upper == -np.inf),
            lines,
            lambda i: f"a bound makes {name(i)} infinite",
        )
        refuse(
            self.semi & (lower < 0),
            lines,
            lambda i: f"the semi-continuous variable {name(i)} has a negative lower bound",
        )
        notes.each(
            self.binary & ((lower <= -1) | (upper >= 2) & (upper < np.inf)),
            lines,
            lambda i: f"{name(i)} is binary, so it is 0 or 1; some solvers keep its wider bounds",
        )
        lower = np.where(self.binary, np.maximum(lower, 0), lower)
        upper = np.where(self.binary, np.minimum(upper, 1), upper)
        notes.each(
            lower > upper,
            lines,
            lambda i: (
                f"the upper bound {upper[i]:g} of {name(i)} is under its lower bound {lower[i]:g}"
                + (", so it can only be 0" if self.semi[i] else "")
                + ("" if self.lower.given[i] else ", which is the default")
            ),
        )
        integer = self.integer | self.binary
        return Variables(
            names=self.names, lower=lower, upper=upper, integer=integer, semi=self.semi
        )

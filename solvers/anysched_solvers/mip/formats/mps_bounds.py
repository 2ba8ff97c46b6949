"""The variables of an MPS file: its columns, and its BOUNDS section."""

import numpy as np

from anysched_solvers.mip.formats.declarations import Declarations
from anysched_solvers.mip.formats.mps_sections import Lines
from anysched_solvers.mip.formats.notes import Notes, refuse
from anysched_solvers.mip.formats.slips import check_unused
from anysched_solvers.mip.model import Flags, Ints, Variables

_WITH_VALUE = [b"LO", b"UP", b"FX", b"LI", b"UI", b"SC", b"SI"]
_WITHOUT_VALUE = [b"FR", b"MI", b"PL", b"BV"]


def check_one_set(lines: Lines, field: int, notes: Notes) -> None:
    sets = lines.field(field)
    if (others := sets != sets[:1]).any():
        other = others.argmax()
        notes.at(
            lines.numbers[other],
            f"the set {lines.vocabulary.quoted(sets[other])} is read together with "
            f"{lines.vocabulary.quoted(sets[0])}; some solvers read only the first",
        )


def read_variables(columns: Lines, marked: Flags, bounds: Lines, notes: Notes) -> Variables:
    """Takes each column's first line, and whether that stands between integer markers."""
    vocabulary, ids, types = columns.vocabulary, columns.field(0), bounds.types()
    first = vocabulary.positions(ids)
    refuse(
        first[ids] != np.arange(len(ids)),
        columns.numbers,
        lambda i: f"two columns have the same name {vocabulary.quoted(ids[i])}",
    )
    refuse(
        ~np.isin(types, _WITH_VALUE + _WITHOUT_VALUE),
        bounds.numbers,
        lambda i: f"{vocabulary.quoted(bounds.field(0)[i])} is no type of bound or known section",
    )
    refuse(
        (bounds.lengths < 2) | (bounds.lengths > 4),
        bounds.numbers,
        "expected a type of bound, a set, a column and a value",
    )
    place = _place_of_column(bounds, first >= 0)
    check_one_set(bounds[place == 2], 1, notes)

    # OR-Tools gives bounds to variables that have no column.
    words = bounds.field(place)
    new = (first[words] < 0) & (vocabulary.positions(words)[words] == np.arange(len(words)))
    lines = np.concatenate([columns.numbers, bounds.numbers[new]])
    used = np.arange(len(lines)) < len(ids)
    declared = Declarations(vocabulary, np.concatenate([ids, words[new]]), lines, used, notes)
    declared.integer[: len(ids)] = marked
    _apply(bounds, place, declared)
    check_unused(declared, notes)
    _apply_conventions(declared, notes)
    return declared.variables()


def _place_of_column(bounds: Lines, is_column: Flags) -> Ints:
    """The set's name may be left out, and some types may go with or without a value."""
    needs_value = np.isin(bounds.types(), [b"LO", b"UP", b"FX", b"LI", b"UI"])
    second, third = is_column[bounds.field(1)], is_column[bounds.field(2)]
    unnamed = np.where(needs_value, second | ~third, second & ~third)
    return np.where((bounds.lengths == 2) | (bounds.lengths == 3) & unnamed, 1, 2)


def _apply(bounds: Lines, place: Ints, declared: Declarations) -> None:
    types, lines = bounds.types(), bounds.numbers
    columns = declared.column_of[bounds.field(place)]

    def of(*wanted: bytes) -> Flags:
        return np.isin(types, wanted)

    valued = of(*_WITH_VALUE) & ~(of(b"SC", b"SI") & (bounds.lengths == place + 1))
    values = np.full(len(bounds), np.inf)
    values[valued] = bounds[valued].values(place[valued] + 1)
    for side, stated, freed in (
        (declared.lower, of(b"LO", b"LI"), of(b"MI", b"FR")),
        (declared.upper, of(b"UP", b"UI", b"SC", b"SI") & valued, of(b"PL", b"FR")),
    ):
        # FX counts before all others, and otherwise the first value.
        order = np.concatenate([np.flatnonzero(of(b"FX")), np.flatnonzero(stated)])[::-1]
        declared.bound(side, columns[order], values[order], lines[order])
        declared.free(side, columns[freed], lines[freed])
    declared.integer[columns[of(b"LI", b"UI", b"SI")]] = True
    declared.binary[columns[of(b"BV")]] = True
    declared.semi[columns[of(b"SC", b"SI")]] = True


def _apply_conventions(declared: Declarations, notes: Notes) -> None:
    lower, upper, name = declared.lower, declared.upper, declared.name
    plain = ~declared.binary & ~declared.semi & ~lower.given
    negative = plain & (upper.values < 0)
    lower.values[negative] = -np.inf
    notes.each(
        negative,
        upper.lines,
        lambda i: (
            f"{name(i)} has a negative upper bound and no lower bound, which is taken as "
            "-infinity; some solvers keep 0 and call the model infeasible"
        ),
    )
    unbounded = plain & declared.integer & ~upper.given
    declared.binary |= unbounded
    notes.each(
        unbounded,
        declared.lines,
        lambda i: (
            f"the integer variable {name(i)} has no bounds, and is taken as binary; "
            "some solvers give it no upper bound, as a PL bound would"
        ),
    )

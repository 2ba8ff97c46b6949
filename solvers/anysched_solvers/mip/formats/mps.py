"""Reads MPS, in free or fixed format."""

import re
from collections.abc import Iterator

import numpy as np

from anysched.solver.problem import Sense
from anysched_solvers.mip.formats.mps_bounds import check_one_set, read_variables
from anysched_solvers.mip.formats.mps_sections import (
    Lines,
    split_sections,
    with_fixed_names,
    with_joined_indices,
)
from anysched_solvers.mip.formats.notes import Malformed, Notes, refuse, unsupported
from anysched_solvers.mip.formats.words import changes
from anysched_solvers.mip.model import Flags, Floats, Ints, Matrix, Model, Rows, with_infinities

_PULP_MAXIMISES = re.compile(rb"\*SENSE:Maximize[ \t]*\n", re.IGNORECASE)
_NO_SPACES = "; if a name has a space, rename it"


def read_mps(text: bytes, notes: Notes) -> Model:
    """Only names with spaces set the fixed format apart, and they make the free reading fail."""
    errors = []
    for reading in _readings(text):
        warnings: list[str] = []
        try:
            model = _read(reading, Notes(warnings.append))
        except Malformed as error:
            errors.append(error.with_traceback(None))
            continue
        for warning in warnings:
            notes.warn(warning)
        return model
    raise max(errors, key=lambda error: error.line)


def _readings(text: bytes) -> Iterator[bytes]:
    yield text
    for joined in (with_fixed_names, with_joined_indices):
        if (reading := joined(text)) != text:
            yield reading


class _RowNames:
    """The ROWS section. Rows are numbered with the objective and the other N rows among them."""

    def __init__(self, lines: Lines) -> None:
        self.lines, self.ids, self.types = lines, lines.field(1), lines.types()
        self.free = self.types == b"N"
        quoted = lines.vocabulary.quoted
        refuse(
            self.free & (lines.lengths == 6),
            lines.numbers,
            unsupported("multiple objectives (multi-objective N rows)"),
        )
        refuse(
            ~np.isin(self.types, [b"N", b"L", b"G", b"E"]) | (lines.lengths != 2),
            lines.numbers,
            lambda i: (
                f"expected N, L, G or E and a row's name, at {quoted(lines.field(0)[i])}"
                + _NO_SPACES * int(lines.lengths[i] > 2)
            ),
        )
        self._index = lines.vocabulary.positions(self.ids)
        first = self._index[self.ids]
        refuse(
            (first != np.arange(len(lines))) & ~(self.free & self.free[first]),
            lines.numbers,
            lambda i: f"two rows have the same name {quoted(self.ids[i])}",
        )

    def name(self, row: int) -> str:
        return self.lines.vocabulary.quoted(self.ids[row])

    def find(self, lines: Lines, field: int | Ints = 0) -> Ints:
        words = lines.field(field)
        rows = self._index[words]
        refuse(
            rows < 0,
            lines.numbers,
            lambda i: f"the row {lines.vocabulary.quoted(words[i])} is not defined in ROWS",
        )
        return rows


def _read(text: bytes, notes: Notes) -> Model:
    sections = split_sections(text)
    stray = sections["NAME"]
    notes.each(
        stray.lengths > 0,
        stray.numbers,
        lambda i: f"{stray.vocabulary.quoted(stray.field(0)[i])} is no section, and is ignored",
    )
    rows = _RowNames(sections["ROWS"])
    objective = _objective(sections["OBJNAME"], rows, notes)

    lines, marked = _without_markers(sections["COLUMNS"], notes)
    _require(lines, (3, 5), "a column, then one or two rows with a value each")
    opens = changes(lines.field(0))
    entries = lines.pairs(1)
    columns = np.repeat(np.cumsum(opens, dtype=np.int32) - 1, lines.lengths // 2)
    in_row, values = rows.find(entries), entries.values(1)
    refuse(np.isinf(values), entries.numbers, "a coefficient is infinite")
    _refuse_duplicates(entries, columns.astype(np.int64) * len(rows.ids) + in_row, values != 0)

    sides = _row_values(sections["RHS"], rows, "right-hand side", notes)
    ranges = _row_values(sections["RANGES"], rows, "range", notes)
    variables = read_variables(lines[opens], marked[opens], sections["BOUNDS"], notes)
    costs = in_row == objective
    kept = ~rows.free[in_row] & (values != 0)
    renumbered = np.cumsum(~rows.free, dtype=np.int32) - 1
    return Model(
        sense=_sense(text, sections["OBJSENSE"], rows, notes),
        costs=np.bincount(columns[costs], values[costs], len(variables.names)).astype(float),
        offset=0.0 if objective < 0 or np.isnan(sides[objective]) else -float(sides[objective]),
        variables=variables,
        rows=_limits(rows, sides, ranges, notes),
        matrix=Matrix(renumbered[in_row[kept]], columns[kept], values[kept]),
    )


def _require(lines: Lines, lengths: tuple[int, ...], what: str) -> None:
    refuse(
        ~np.isin(lines.lengths, lengths),
        lines.numbers,
        lambda i: (
            f"{lines.vocabulary.quoted(lines.field(0)[i])} is no known section"
            if lines.lengths[i] == 1
            else f"expected {what}" + _NO_SPACES * int(lines.lengths[i] > min(lengths))
        ),
    )


def _setting(section: Lines) -> Lines:
    """The last word of a section that holds just one, on its header's line or below."""
    last = section[-1:]
    if len(section) == 1 and section.lengths[0] == 1:
        raise Malformed(int(last.numbers[0]), "the section's value is missing")
    return last


def _sense(text: bytes, section: Lines, rows: _RowNames, notes: Notes) -> Sense:
    if len(stated := _setting(section)):
        word = stated.field(stated.lengths - 1)[0]
        sense = stated.vocabulary.words[word][:3].upper()
        if sense not in (b"MIN", b"MAX"):
            cause = f"OBJSENSE must be MIN or MAX, not {stated.vocabulary.quoted(word)}"
            raise Malformed(int(stated.numbers[0]), cause)
        return "max" if sense == b"MAX" else "min"
    if _PULP_MAXIMISES.match(text):
        return "max"
    notes.each(
        rows.free & (rows.ids == section.vocabulary.find(b"OBJROW")),
        rows.lines.numbers,
        "python-mip and CBC write no sense, so this is minimised; to maximise, add OBJSENSE MAX",
    )
    return "min"


def _objective(section: Lines, rows: _RowNames, notes: Notes) -> int:
    """Its row, or -1."""
    if len(named := _setting(section)):
        row = rows.find(named, named.lengths - 1)
        refuse(~rows.free[row], named.numbers, "OBJNAME must name an N row")
        return int(row[0])
    if not rows.free.any():
        return -1
    first = int(rows.free.argmax())
    notes.each(
        rows.free & (rows.ids != rows.ids[first]),
        rows.lines.numbers,
        lambda i: f"the N row {rows.name(i)} is ignored; the objective is {rows.name(first)}",
    )
    return first


def _without_markers(lines: Lines, notes: Notes) -> tuple[Lines, Flags]:
    """The lines of coefficients, and whether each stands between integer markers."""
    find = lines.vocabulary.find
    is_marker = lines.field(1) == find(b"'MARKER'")
    sets = (lines.field(2) == find(b"'SOSORG'")) | (lines.field(3) == find(b"'SOSORG'"))
    refuse(sets, lines.numbers, unsupported("SOS constraints"))
    markers = lines[is_marker]
    expected = np.resize(find(b"'INTORG'", b"'INTEND'"), len(markers))
    refuse(markers.field(2) != expected, markers.numbers, "'INTORG' and 'INTEND' must alternate")
    if len(markers) % 2:
        notes.at(markers.numbers[-1], "'INTORG' has no 'INTEND', so all later columns are integer")
    return lines[~is_marker], np.logical_xor.accumulate(is_marker)[~is_marker]


def _refuse_duplicates(entries: Lines, cells: Ints, nonzero: Flags) -> None:
    cells = cells[nonzero]
    if not changes(np.sort(cells)).all():
        order = cells.argsort(kind="stable")
        cause = "a duplicate nonzero: the column already has a value in this row"
        refuse(~changes(cells[order]), entries.numbers[nonzero][order], cause)


def _row_values(lines: Lines, rows: _RowNames, what: str, notes: Notes) -> Floats:
    """Each row's first value in RHS or RANGES, or NaN. Lines may begin with a set's name."""
    _require(lines, (2, 3, 4, 5), "one or two rows with a value each")
    named = lines.lengths % 2
    check_one_set(lines[named == 1], 0, notes)
    entries = lines.pairs(named)
    in_row, values = rows.find(entries), entries.values(1)
    table = np.full(len(rows.ids), np.nan)
    table[in_row[::-1]] = values[::-1]
    notes.each(
        table[in_row] != values,
        entries.numbers,
        lambda i: f"a second {what} of {rows.name(in_row[i])} is ignored; solvers differ on this",
    )
    return with_infinities(table)


def _limits(rows: _RowNames, sides: Floats, ranges: Floats, notes: Notes) -> Rows:
    ranged = ~np.isnan(ranges)
    notes.each(
        rows.free & ranged,
        rows.lines.numbers,
        lambda i: f"the range of the N row {rows.name(i)} is ignored",
    )
    sides = np.where(np.isnan(sides), 0.0, sides)
    refuse(ranged & np.isinf(sides), rows.lines.numbers, "a row with a range has an infinite side")
    equal = rows.types == b"E"
    widths = np.where(ranged, abs(ranges), np.where(equal, 0.0, np.inf))
    downwards = (rows.types == b"L") | equal & (ranges < 0)
    widths = np.where(downwards, -widths, widths)
    others = np.where(np.isinf(widths), 0.0, sides) + widths
    return Rows(
        lower=np.where(downwards, others, sides)[~rows.free],
        upper=np.where(downwards, sides, others)[~rows.free],
        lines=rows.lines.numbers[~rows.free],
    )

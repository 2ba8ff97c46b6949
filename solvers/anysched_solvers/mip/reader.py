"""Reads an MPS or LP file into the model that it states."""

import re
from collections.abc import Callable

import numpy as np

from anysched.solver import InvalidInstance
from anysched_solvers.inputs import MEGABYTE, quoted, read_text
from anysched_solvers.mip.formats.lp import read_lp
from anysched_solvers.mip.formats.mps import read_mps
from anysched_solvers.mip.formats.notes import Malformed, Notes, refuse
from anysched_solvers.mip.model import INFINITY, Model

MAX_BYTES = 256 * MEGABYTE

_FIRST_WORD = re.compile(rb"^[^\S\n]*([^\s*\\$]\S*)", re.MULTILINE)
_MPS_OPENERS = (b"NAME", b"ROWS", b"OBJSENSE", b"OBJSENCE", b"OBJNAME")
_LP_OPENER = re.compile(rb"min|max|subject|such|s\.?t\.?$", re.IGNORECASE)
_LARGEST_COEFFICIENT = 1e15  # HiGHS takes no more.


def read_model(instance: bytes, warn: Callable[[str], None] = lambda _: None) -> Model:
    """Read a linear model, plain or gzipped, or raise InvalidInstance."""
    text = read_text(instance, MAX_BYTES).encode()
    try:
        model = _reader_for(text)(text, Notes(warn))
        _check_numbers(model)
    except Malformed as error:
        raise InvalidInstance(str(error)) from None
    return model


def _reader_for(text: bytes) -> Callable[[bytes, Notes], Model]:
    """Judge by the first word that is in no comment."""
    first = _FIRST_WORD.search(text)
    if first is None:
        raise InvalidInstance("the file has only comments")
    if first[1].upper() in _MPS_OPENERS:
        return read_mps
    if _LP_OPENER.match(first[1]):
        return read_lp
    raise Malformed(
        text.count(b"\n", 0, first.start(1)) + 1,
        "neither MPS nor LP: expected NAME, ROWS, Minimize or Maximize, "
        f"found {quoted(first[1].decode())}",
    )


def _check_numbers(model: Model) -> None:
    names, rows, matrix = model.variables.names, model.rows, model.matrix
    if not names:
        raise InvalidInstance("the model has no variables")
    if not (finite := abs(model.costs) < INFINITY).all():
        raise InvalidInstance(f"the cost of {quoted(names[finite.argmin()])} is 1e20 or more")
    if not np.isfinite(model.offset):
        raise InvalidInstance("the objective's constant is infinite")
    refuse((rows.lower == np.inf) | (rows.upper == -np.inf), rows.lines, "the row must be infinite")
    huge = ~(abs(matrix.values) < _LARGEST_COEFFICIENT)
    refuse(
        huge[huge],
        rows.lines[matrix.rows[huge]],
        lambda _: (
            f"the coefficient {matrix.values[huge][0]:g} of "
            f"{quoted(names[matrix.columns[huge][0]])} in this row is too large; the limit is 1e15"
        ),
    )

"""The objective, the rows and the bounds of an LP file."""

from dataclasses import dataclass

import numpy as np

from anysched_solvers.mip.formats import lp_words as lp
from anysched_solvers.mip.formats.lp_tokens import Terms, Tokens, terms_of, without_labels
from anysched_solvers.mip.formats.notes import refuse
from anysched_solvers.mip.formats.words import after, before, changes
from anysched_solvers.mip.model import Flags, Floats, Ints, Rows, with_infinities


def read_objective(tokens: Tokens) -> tuple[Terms, float]:
    """Its terms and its constant."""
    tokens, labelled = without_labels(tokens)
    refuse(labelled[1:], tokens.lines[1:], "expected `Subject To` before this row")
    terms, constants = terms_of(tokens, np.zeros(len(tokens), dtype=np.int32))
    return terms, float(constants.values.sum())


def read_rows(tokens: Tokens) -> tuple[Terms, Rows]:
    """Rows such as `c: x + y <= 4` or `1 <= x + y <= 4`. Each ends its line."""
    if len(tokens):
        tokens[-1:].expect(tokens.kinds[-1:] == lp.COLON, "a row after its name")
    tokens, labelled = without_labels(tokens)
    lines, compares = tokens.lines, tokens.comparisons()
    line_ends = ~after(~changes(lines))
    closing = compares & after(line_ends & (tokens.kinds <= lp.NUMBER))
    sides = before(closing)
    opens = ~before(~sides)
    owners = np.cumsum(opens, dtype=np.int32) - 1
    opening = compares & ~closing
    limits = after(opening) & opens
    limits[limits] = (tokens.kinds[limits] == lp.NUMBER) | tokens[limits].spelt(b"inf", b"infinity")
    refuse(
        opening & ~before(limits),
        lines,
        "a row ends its line with a comparison and one number: move the rest to the left",
    )
    refuse(labelled & ~opens, np.roll(lines, 1), "expected a comparison and a number")

    lower, upper = np.full((2, int(opens.sum())), [[-np.inf], [np.inf]])
    for signs, numbers, above, below in (
        (opening, limits, lp.LESS, lp.GREATER),
        (closing, sides, lp.GREATER, lp.LESS),
    ):
        rows, kinds, values = owners[signs], tokens.kinds[signs], tokens[numbers].as_limits()
        lower[rows[kinds != below]] = values[kinds != below]
        upper[rows[kinds != above]] = values[kinds != above]

    inside = ~(compares | sides | limits)
    terms, constants = terms_of(tokens[inside], owners[inside])
    refuse(~sides[-1:], lines[-1:], "expected a comparison and a number")
    _check_two_sided(tokens.kinds[opening], tokens.kinds[closing][owners[opening]], lines[opening])
    refuse(
        constants.values != 0,
        constants.lines,
        "a constant on the left-hand side of a row is not supported: move it to the right",
    )
    return terms, Rows(
        lower=with_infinities(lower), upper=with_infinities(upper), lines=lines[opens]
    )


def _check_two_sided(left: Ints, right: Ints, lines: Ints) -> None:
    refuse((left != right) | (left == lp.EQUAL), lines, "expected `<=` twice, or `>=` twice")


@dataclass(frozen=True)
class Bounds:
    """One entry for each statement, with NaN for a side that it leaves alone."""

    variables: Tokens
    lower: Floats
    upper: Floats
    free: Flags


def read_bounds(tokens: Tokens) -> Bounds:
    """Statements such as `x free`, `x <= 4`, `1 <= x` or `1 <= x <= 4`."""
    compares = tokens.comparisons()
    opens = changes(tokens.lines) & ~compares & ~before(compares)
    # A statement may be wrapped before its `free`.
    opens &= ~(tokens.spelt(b"free") & ~after(~opens))
    opens[:1] = True
    starts = np.flatnonzero(opens)
    lengths = np.diff(starts, append=len(tokens))
    cause = "expected one bound, such as `x <= 4`, `1 <= x <= 4` or `x free`, or a known section"
    refuse(~np.isin(lengths, (2, 3, 5)), tokens.lines[starts], cause)

    free = lengths == 2
    refuse(~tokens[starts[free] + 1].spelt(b"free"), tokens.lines[starts[free]], cause)
    last = tokens.kinds[starts + lengths - 1]
    leads = (lengths == 3) & (tokens.kinds[starts] == lp.NAME)
    unsure = leads & (last == lp.NAME)
    leads[unsure] = ~tokens[starts[unsure]].spelt(b"inf", b"infinity")
    places = np.where(free | leads, starts, starts + 2)
    variables = tokens[places]
    variables.expect((variables.kinds != lp.NAME) | variables.signed, "a variable")

    lower, upper = np.full((2, len(starts)), np.nan)
    both = lengths == 5
    for which, step, above, below in (
        (~free & ~leads, -1, lp.LESS, lp.GREATER),
        (leads | both, 1, lp.GREATER, lp.LESS),
    ):
        signs, values = tokens[places[which] + step], tokens[places[which] + 2 * step].as_limits()
        signs.expect(~signs.comparisons(), "a comparison")
        lower[which] = np.where(signs.kinds != below, values, lower[which])
        upper[which] = np.where(signs.kinds != above, values, upper[which])
    middle = places[both]
    _check_two_sided(tokens.kinds[middle - 1], tokens.kinds[middle + 1], tokens.lines[middle])
    return Bounds(variables, lower, upper, free)

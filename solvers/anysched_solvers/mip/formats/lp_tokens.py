"""A section of an LP file, with each sign folded into the number or name that follows it."""

from dataclasses import dataclass

import numpy as np

from anysched_solvers.mip.formats import lp_words as lp
from anysched_solvers.mip.formats.notes import refuse
from anysched_solvers.mip.formats.words import Vocabulary, after, before, changes
from anysched_solvers.mip.model import Flags, Floats, Ints


@dataclass(frozen=True)
class Tokens:
    vocabulary: Vocabulary
    ids: Ints
    kinds: Ints
    lines: Ints
    values: Floats
    """A number's value, or a name's sign."""
    signed: Flags

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, which: Flags | Ints | slice) -> "Tokens":
        arrays = self.ids, self.kinds, self.lines
        ids, kinds, lines = (array[which] for array in arrays)
        return Tokens(self.vocabulary, ids, kinds, lines, self.values[which], self.signed[which])

    def comparisons(self) -> Flags:
        return (self.kinds >= lp.LESS) & (self.kinds <= lp.EQUAL)

    def spelt(self, *spellings: bytes) -> Flags:
        """Whether each token is one of these names, in any case."""
        return self.vocabulary.among(self.ids, spellings)

    def expect(self, wrong: Flags, what: str) -> None:
        quoted = self.vocabulary.quoted
        refuse(wrong, self.lines, lambda i: f"expected {what}, found {quoted(self.ids[i])}")

    def as_limits(self) -> Floats:
        """The values of tokens that must be numbers or infinity."""
        infinite = self.spelt(b"inf", b"infinity")
        self.expect((self.kinds != lp.NUMBER) & ~infinite, "a number")
        return np.where(infinite, np.copysign(np.inf, self.values), self.values)


def tokens_of(words: lp.Words, spans: list[slice]) -> Tokens:
    vocabulary = words.vocabulary
    ids, kinds, lines = (
        np.concatenate([array[:0], *(array[span] for span in spans)])
        for array in (words.ids, words.kinds, words.lines)
    )
    is_sign, is_number = (kinds == lp.PLUS) | (kinds == lp.MINUS), kinds == lp.NUMBER
    dangling = is_sign & ~after(is_sign | is_number | (kinds == lp.NAME))
    refuse(dangling, lines, "expected a number or a variable after the sign")

    kept = np.flatnonzero(~is_sign)
    minuses = np.logical_xor.accumulate(kinds == lp.MINUS)[kept]
    values = np.where(minuses ^ before(minuses), -1.0, 1.0)
    signed = before(is_sign)[kept]
    ids, kinds, lines = ids[kept], kinds[kept], lines[kept]
    numbers = np.flatnonzero(kinds == lp.NUMBER)
    values[numbers] *= vocabulary.numbers(ids[numbers])
    signed[numbers] |= np.isin(vocabulary.beginnings[:, 0], list(b"+-"))[ids[numbers]]
    return Tokens(vocabulary, ids, kinds, lines, values, signed)


def without_labels(tokens: Tokens) -> tuple[Tokens, Flags]:
    """Also tells which of the remaining tokens followed a label."""
    colons = tokens.kinds == lp.COLON
    labels = after(colons) & (tokens.kinds <= lp.NUMBER) & ~tokens.signed
    tokens.expect(colons & ~before(labels), "a row's name before the colon")
    kept = ~(colons | labels)
    tokens.expect(labels & before(colons), "a row")
    return tokens[kept], before(colons)[kept]


@dataclass(frozen=True)
class Terms:
    """Linear terms, and the expression that each belongs to."""

    owners: Ints
    ids: Ints
    lines: Ints
    values: Floats


def terms_of(tokens: Tokens, owners: Ints) -> tuple[Terms, Terms]:
    """The terms with a variable, and the constants."""
    if (stars := tokens.kinds == lp.TIMES).any():
        names = tokens.kinds == lp.NAME
        refuse(
            stars & before(names) & after(names), tokens.lines, "quadratic terms are not supported"
        )
        between = before(tokens.kinds == lp.NUMBER) & after(names & ~tokens.signed)
        tokens.expect(stars & ~between, "a number, then `*`, then a variable")
        tokens, owners = tokens[~stars], owners[~stars]
    names, numbers, opens = tokens.kinds == lp.NAME, tokens.kinds == lp.NUMBER, changes(owners)
    tokens.expect(~names & ~numbers, "a number or a variable")
    scaled = names & before(numbers) & ~tokens.signed & ~opens
    tokens.expect(~(opens | scaled | tokens.signed), "`+` or `-`")
    values = np.where(scaled, np.roll(tokens.values, 1), tokens.values)

    def terms(which: Flags) -> Terms:
        at = np.flatnonzero(which)
        return Terms(owners[at], tokens.ids[at], tokens.lines[at], values[at])

    return terms(names), terms(numbers & ~after(scaled))

"""Splits the words of an LP file, such as `3x+y[1]<=2`, into numbers, names and operators."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import chain, compress

import numpy as np

from anysched_solvers.mip.formats.notes import Notes
from anysched_solvers.mip.formats.words import SPACE, Vocabulary, before, changes
from anysched_solvers.mip.model import Flags, Ints

NAME, NUMBER, PLUS, MINUS, LESS, GREATER, EQUAL, COLON, TIMES, IMPLIES, QUADRATIC, OTHER = range(12)
_OPERATORS = {
    **dict.fromkeys([b"<", b"<=", b"=<"], LESS),
    **dict.fromkeys([b">", b">=", b"=>"], GREATER),
    **dict.fromkeys([b"=", b"=="], EQUAL),
    **dict.fromkeys([b"[", b"^"], QUADRATIC),
    **dict.fromkeys([b"]", b"/"], OTHER),
    b"+": PLUS,
    b"-": MINUS,
    b":": COLON,
    b"*": TIMES,
    b"->": IMPLIES,
}

_LETTER = rb"[^\x00-\x20\x7f:+\-*^<>=\[\]]"
_INDEX = rb"\[(?:[^\s\[\]]++|\[[^\s\[\]]*+\])*+\]"
_NAME = rb"(?![\d/]|\.\d)%b++(?:%b%b*+)*+" % (_LETTER, _INDEX, _LETTER)
_NUMBER = rb"(?:\d++\.?+\d*+|\.\d++)(?:[eE][-+]?\d++)?+"
_PIECE = re.compile(rb"%b|%b|[<>]=|=[<>=]|->|." % (_NUMBER, _NAME))
_COMPOUND = re.compile(rb"\n(?!%b\n|[-+]?%b\n)([^\n]++)" % (_NAME, _NUMBER))
_IS_NAME = re.compile(_NAME).fullmatch
_LIKE_A_NAME = re.compile(rb"\d[^-+*<>=]*|[^-+<>=][^+<>=]*-[^+<>=]+").fullmatch
_ORDINAL = re.compile(rb"\d+(?:_|(?:st|nd|rd|th)(?![a-z]))").match
_HYPHENED_KEYWORDS = (b"semi-continuous", b"semi-integer", b"semi-integers", b"multi-objectives")
_SPACED_INDEX = re.compile(rb"\[(?<=\w\[)[^\[\]\n^*]*\]")
_COMMENT = re.compile(rb"\\[^\n]*")
_BY_GUROBI = re.compile(rb"(?:\\.*\n){0,3}\\ LP format - for model browsing")
_BY_PULP = re.compile(rb"\\\* \S+ \*\\\n(?:Min|Max)imize\n\S+:")
_BY_LINOPY = re.compile(rb"(?:min|max)\n\nobj:\n\n")
_LINOPY_NAME = re.compile(rb".*#\d+").fullmatch


@dataclass(frozen=True)
class Words:
    vocabulary: Vocabulary
    ids: Ints
    kinds: Ints
    lines: Ints


def split_words(text: bytes, notes: Notes) -> Words:
    plain = _COMMENT.sub(b"", text).replace(b": ", b" : ").replace(b":\n", b" :\n")
    unsplit, pieces = _split(plain)
    if any(b"[" in each[1:] for each in pieces.values()):
        unsplit, pieces = _split(_SPACED_INDEX.sub(lambda at: at[0].replace(b" ", SPACE), plain))
    vocabulary, ids, lines = unsplit.vocabulary, unsplit.ids, unsplit.lines
    if not pieces:
        return unsplit
    whole = _whole_names(text, unsplit, pieces, notes)
    for word in whole:
        del pieces[word]
    if pieces:
        ids, lines = _expanded(unsplit, pieces)
    kinds = _kinds(vocabulary)
    kinds[vocabulary.add(whole)] = NAME
    return Words(vocabulary, ids, kinds[ids], lines)


def _split(text: bytes) -> tuple[Words, dict[bytes, list[bytes]]]:
    """The words between spaces, and the pieces of those that are more than one token."""
    vocabulary = Vocabulary()
    ids, lines = vocabulary.split(text)
    compounds = _COMPOUND.findall(b"\n".join([*vocabulary.words, b""]))
    pieces = {word: _PIECE.findall(word) for word in compounds if word not in _OPERATORS}
    return Words(vocabulary, ids, _kinds(vocabulary)[ids], lines), pieces


def _expanded(words: Words, pieces: dict[bytes, list[bytes]]) -> tuple[Ints, Ints]:
    """The words and their lines, with each compound word replaced by its pieces."""
    vocabulary = words.vocabulary
    compound = vocabulary.positions(vocabulary.add(list(pieces)))[words.ids]
    places = np.flatnonzero(compound >= 0)
    compound = compound[places]
    counts = np.array([len(each) for each in pieces.values()])
    parts = vocabulary.add(list(chain.from_iterable(pieces.values())))
    firsts, more = (counts.cumsum() - counts)[compound], counts[compound] - 1
    later = (firsts + 1 - (more.cumsum() - more)).repeat(more) + np.arange(more.sum())
    ids = words.ids.copy()
    ids[places] = parts[firsts]
    gaps = (places + 1).repeat(more)
    return np.insert(ids, gaps, parts[later]), np.insert(words.lines, gaps, words.lines[gaps - 1])


def _kinds(vocabulary: Vocabulary) -> Ints:
    """The kind of each word that is a single token, judged by how it begins."""
    first, second, third = vocabulary.beginnings.T
    signed = (first == ord("+")) | (first == ord("-"))
    first, second = np.where(signed, second, first), np.where(signed, third, second)
    leading = np.where(first == ord("."), second, first)
    kinds = np.full(len(vocabulary), NAME, dtype=np.int8)
    kinds[(leading >= ord("0")) & (leading <= ord("9"))] = NUMBER
    kinds[(first < ord(" ")) | (first == 0x7F)] = OTHER
    for word, kind in zip(vocabulary.find(*_OPERATORS), _OPERATORS.values(), strict=True):
        if word > 0:
            kinds[word] = kind
    return kinds


def _whole_names(
    text: bytes, words: Words, pieces: dict[bytes, list[bytes]], notes: Notes
) -> list[bytes]:
    """Tell names such as `2nd_shift` and `leg_A-B` from terms without spaces, such as `2x`."""
    vocabulary, lines = words.vocabulary, words.lines
    ids = vocabulary.add(list(pieces))
    first = vocabulary.positions(words.ids)[ids]
    uses = np.bincount(words.ids, minlength=len(vocabulary))
    holders = Counter(chain.from_iterable(map(set, pieces.values())))
    standing_alone = set(compress(holders, vocabulary.find(*holders) > 0))
    numbers = (words.kinds == NUMBER) & ~vocabulary.flags(ids)[words.ids]
    follows_number: Flags = before(numbers) & ~changes(lines)
    has_coefficient = vocabulary.flags(words.ids[follows_number])
    spaced = bool((follows_number & (words.kinds == NAME)).any())
    by_gurobi, by_pulp = _BY_GUROBI.match(text), _BY_PULP.match(text)
    by_linopy = _BY_LINOPY.match(text)

    whole, doubtful = np.zeros((2, len(ids)), dtype=bool)
    for i, (word, parts) in enumerate(pieces.items()):
        # These put spaces around every token, and leave such characters in names.
        spaced_out = word[0] not in b"+-<>=[]" and (
            by_gurobi or (by_pulp and b":" in word) or (by_linopy and _LINOPY_NAME(word))
        )
        if not (spaced_out or _LIKE_A_NAME(word)) or word.lower() in _HYPHENED_KEYWORDS:
            continue
        names = [part for part in parts if _IS_NAME(part)]
        strangers = [name for name in names if name not in standing_alone]
        numbered = word[:1].isdigit()
        if spaced_out:
            whole[i], doubtful[i] = bool(names) or numbered, numbered or not strangers
        elif numbered and names and ((by_pulp and strangers) or has_coefficient[ids[i]]):
            whole[i] = doubtful[i] = True
        elif numbered and names and (by_pulp or _ORDINAL(word)):
            doubtful[i] = True
        elif spaced or uses[ids[i]] > 1:
            doubtful[i] = any(holders[name] == 1 or (spaced and numbered) for name in strangers)

    def reading(i: int) -> str:
        word = vocabulary.words[ids[i]]
        apart = repr(b" ".join(pieces[word]).decode(errors="replace")[:60])
        if whole[i]:
            return f"{vocabulary.quoted(ids[i])} is read as one name; some solvers read {apart}"
        return f"{vocabulary.quoted(ids[i])} is read as {apart}; if it is one name, rename it"

    notes.each(doubtful & ~whole, lines[first], reading)
    notes.each(doubtful & whole, lines[first], reading)
    return vocabulary.spelt(ids[whole])

"""A text as an array of numbered words, so that Python handles only the distinct ones."""

import math
from collections.abc import Collection
from contextlib import suppress

import numpy as np

from anysched_solvers.inputs import quoted
from anysched_solvers.mip.formats.fingerprints import Numbering, fingerprints
from anysched_solvers.mip.model import Flags, Floats, Ints

_CHUNK = 1 << 18


class Vocabulary:
    """Gives each distinct word a number. Number 0 is no word."""

    def __init__(self) -> None:
        self.words = [b"\0"]
        self._numbering = Numbering()
        self._beginnings = np.zeros((0, 3), dtype=np.uint8)

    def __len__(self) -> int:
        return len(self.words)

    @property
    def beginnings(self) -> Ints:
        """The first three bytes of each word, padded with zeros."""
        if new := self.words[len(self._beginnings) :]:
            more = np.array(new, dtype="S3").view(np.uint8).reshape(-1, 3)
            self._beginnings = np.concatenate([self._beginnings, more])
        return self._beginnings

    def add(self, words: list[bytes]) -> Ints:
        return self._number(b" ".join(words))[0]

    def split(self, text: bytes) -> tuple[Ints, Ints]:
        """The number of each word of the text, and its line."""
        ids, lines, start, line = [], [], 0, 1
        while start <= len(text):
            end = text.find(b"\n", start + _CHUNK) + 1 or len(text) + 1
            chunk = text[start:end]
            numbers, starts = self._number(chunk)
            breaks = np.flatnonzero(np.frombuffer(chunk, np.uint8) == ord("\n"))
            lengths = np.diff(starts.searchsorted(breaks), prepend=0, append=len(starts))
            ids.append(numbers)
            lines.append(np.arange(line, line + len(lengths), dtype=np.int32).repeat(lengths))
            start, line = end, line + len(breaks)
        return np.concatenate(ids), np.concatenate(lines)

    def _number(self, text: bytes) -> tuple[Ints, Ints]:
        keys, starts, ends = fingerprints(text)
        ids, fresh = self._numbering.add(keys)
        spans = zip(starts[fresh].tolist(), ends[fresh].tolist(), strict=True)
        self.words += [text[start:end] for start, end in spans]
        return ids, starts

    def find(self, *words: bytes) -> Ints:
        """The number of each, or -1."""
        ids = self._numbering.find(fingerprints(b" ".join(words))[0])
        return np.where(ids > 0, ids, -1)

    def among(self, ids: Ints, spellings: Collection[bytes]) -> Flags:
        """Whether each word is one of these, which are in lower case, in any case."""
        openings = [word[0] << 8 | word[1] | 0x2020 for word in spellings]
        distinct = np.flatnonzero(self.flags(ids))
        first, second, _ = self.beginnings[distinct].astype(np.int32).T
        distinct = distinct[np.isin(first << 8 | second | 0x2020, openings)]
        found = [word.lower() in spellings for word in self.spelt(distinct)]
        return self.flags(distinct[np.array(found, dtype=bool)])[ids]

    def flags(self, ids: Ints | list[int]) -> Flags:
        """A table that tells for each word whether it is one of these."""
        table = np.zeros(len(self), dtype=bool)
        table[ids] = True
        return table

    def positions(self, ids: Ints) -> Ints:
        """A table of where each word first stands among these, or -1."""
        table = np.full(len(self), -1, dtype=np.int32)
        table[ids[::-1]] = np.arange(len(ids), dtype=np.int32)[::-1]
        return table

    def spelt(self, ids: Ints) -> list[bytes]:
        return list(map(self.words.__getitem__, ids.tolist()))

    def names(self, ids: Ints) -> list[str]:
        return _text(b"\n".join(self.spelt(ids))).split("\n") if len(ids) else []

    def quoted(self, word: int | np.integer) -> str:
        return quoted(_text(self.words[word]))

    def numbers(self, ids: Ints) -> Floats:
        """The value of each word, or NaN."""
        distinct = np.flatnonzero(self.flags(ids))
        table = np.empty(len(self))
        table[distinct] = _numbers(self.spelt(distinct))
        return table[ids]


SPACE = b"\x01"
"""Stands for a space inside a name."""


def _text(word: bytes) -> str:
    return word.replace(SPACE, b" ").decode(errors="replace")


def _numbers(words: list[bytes]) -> Floats:
    if b"_" not in b"".join(words):
        with suppress(ValueError):
            return np.fromiter(map(float, words), float, len(words))
    return np.array([_number(word) for word in words])


def _number(word: bytes) -> float:
    try:
        # Fortran writes 1D3. Only Python reads 1_000.
        return float(word.lower().replace(b"d", b"e").replace(b"_", b"?"))
    except ValueError:
        return math.nan


def changes(values: Ints) -> Flags:
    """Whether each value differs from the one before. The first does."""
    return np.concatenate([np.ones(min(len(values), 1), dtype=bool), values[1:] != values[:-1]])


def before(flags: Flags) -> Flags:
    """Whether the entry before each is flagged."""
    return np.concatenate([[False], flags])[:-1]


def after(flags: Flags) -> Flags:
    """Whether the entry after each is flagged."""
    return np.concatenate([flags, [False]])[1:]

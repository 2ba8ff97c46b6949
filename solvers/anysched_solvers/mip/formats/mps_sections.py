"""Cuts an MPS file into sections of lines, without its comments."""

import re
from dataclasses import dataclass, replace

import numpy as np

from anysched_solvers.mip.formats.notes import Malformed, refuse, unsupported
from anysched_solvers.mip.formats.words import SPACE, Vocabulary, changes
from anysched_solvers.mip.model import Flags, Floats, Ints

_COMMENT = re.compile(rb"\n\*[^\n]*")
_ALIASES = {"OBJSENCE": "OBJSENSE", "LAZYCONS": "ROWS"}
_SUPPORTED = {"NAME", "OBJSENSE", "OBJNAME", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "ENDATA"}
_UNSUPPORTED = {
    **dict.fromkeys(["SOS", "SETS"], "SOS constraints"),
    **dict.fromkeys(["QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX"], "quadratic terms"),
    **dict.fromkeys(["PWLOBJ", "PWLNAM", "PWLCON"], "piecewise-linear functions"),
    **dict.fromkeys(["USERCUTS", "MODELCUTS"], "user cuts"),
    **dict.fromkeys(["NLCONS", "NLOBJ"], "nonlinear functions"),
    "CSECTION": "cones",
    "DELAYEDROWS": "delayed rows",
    "GENCONS": "general constraints",
    "INDICATORS": "indicator constraints",
    "SCENARIOS": "scenarios",
}
_KEYWORDS = {*_ALIASES, *_SUPPORTED, *_UNSUPPORTED}
_TAKE_A_WORD = {"OBJSENSE", "OBJSENCE", "OBJNAME", "LAZYCONS", "QSECTION", "QCMATRIX", "SCENARIOS"}
_FULL_FIXED_LINE = re.compile(rb"\n {4}.{20,}\d")
_NAME_FIELDS = ((4, 12), (14, 22), (39, 47))
_INDEX = re.compile(rb"\[[^\[\]\n]*\]|\([^()\n]*\)")


@dataclass(frozen=True)
class Lines:
    vocabulary: Vocabulary
    words: Ints
    """Of the whole file."""
    starts: Ints
    lengths: Ints
    numbers: Ints

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, which: Flags | Ints | slice) -> "Lines":
        starts, lengths, numbers = self.starts[which], self.lengths[which], self.numbers[which]
        return Lines(self.vocabulary, self.words, starts, lengths, numbers)

    def field(self, index: int | Ints) -> Ints:
        """That word of each line, or 0."""
        return self.words.take(self.starts + index, mode="clip") * (index < self.lengths)

    def values(self, index: int | Ints) -> Floats:
        words = self.field(index)
        values = self.vocabulary.numbers(words)
        refuse(
            np.isnan(values),
            self.numbers,
            lambda i: (
                f"expected a number, found {self.vocabulary.quoted(words[i])}"
                if words[i]
                else "a number is missing"
            ),
        )
        return values

    def types(self) -> np.ndarray[tuple[int], np.dtype[np.bytes_]]:
        """The first word of each line, in capitals and cut to three letters."""
        distinct = np.flatnonzero(self.vocabulary.flags(self.field(0)))
        table = np.zeros(len(self.vocabulary), dtype="S3")
        table[distinct] = [word.upper() for word in self.vocabulary.spelt(distinct)]
        return table[self.field(0)]

    def pairs(self, skipped: int | Ints) -> "Lines":
        """A line for each row and value that follow the first `skipped` words."""
        counts = (self.lengths - skipped) // 2
        second = ~changes(np.repeat(self.numbers, counts))
        starts = np.repeat(self.starts + skipped, counts) + 2 * second
        lengths = np.full(len(starts), 2, dtype=np.int8)
        return Lines(self.vocabulary, self.words, starts, lengths, np.repeat(self.numbers, counts))


def split_sections(text: bytes) -> dict[str, Lines]:
    """Each supported section's lines, empty if it is missing. Refuses the other sections."""
    vocabulary = Vocabulary()
    words, numbers = vocabulary.split(_COMMENT.sub(b"\n", b"\n" + text)[1:])
    starts = np.flatnonzero(changes(numbers))
    lines = Lines(vocabulary, words, starts, np.diff(starts, append=len(words)), numbers[starts])
    if b"$" in text:
        lines = _without_dollar_comments(lines)

    headers = _headers(lines)
    names = [name for _, name in headers]
    if "ENDATA" not in names:
        raise Malformed(int(numbers[-1]), "the MPS file ends without ENDATA")
    parts: dict[str, list[Ints]] = {name: [np.arange(0)] for name in _SUPPORTED}
    ends = [index for index, _ in headers[1:]] + [len(lines)]
    for order, ((index, name), end) in enumerate(zip(headers, ends, strict=True)):
        line = int(lines.numbers[index])
        if name in _UNSUPPORTED and end > index + 1:
            raise Malformed(line, unsupported(f"{_UNSUPPORTED[name]} (section {name})"))
        if name in _SUPPORTED and order < names.index("ENDATA"):
            # The header of these may hold their value.
            parts[name].append(np.arange(index + (not name.startswith("OBJ")), end))
        elif name in _SUPPORTED - {"NAME", "ENDATA"}:
            raise Malformed(line, f"the section {name} comes after ENDATA")
    if "COLUMNS" not in names:
        raise Malformed(int(numbers[-1]), "the MPS file has no COLUMNS section")
    return {name: lines[np.concatenate(indices)] for name, indices in parts.items()}


def _headers(lines: Lines) -> list[tuple[int, str]]:
    """Data need not be indented and may be named like a section, but has more words."""
    vocabulary, firsts = lines.vocabulary, lines.field(0)
    keywords = vocabulary.among(firsts, {keyword.lower().encode() for keyword in _KEYWORDS})
    # Only NAME and CSECTION have headers of over two words.
    keywords[keywords] = (lines.lengths[keywords] <= 2) | vocabulary.among(
        firsts[keywords], (b"name", b"csection")
    )
    headers, in_data = [], False
    for index in np.flatnonzero(keywords).tolist():
        name, length = vocabulary.words[firsts[index]].upper().decode(), lines.lengths[index]
        if (
            (length == 1 and not (name == "NAME" and in_data))
            or (length == 2 and name in _TAKE_A_WORD)
            or (name == "NAME" and not in_data)
            or (name == "CSECTION" and length <= 4)
        ):
            headers.append((index, _ALIASES.get(name, name)))
            in_data = name != "ENDATA" and (in_data or name == "ROWS")
    return headers


def _without_dollar_comments(lines: Lines) -> Lines:
    """A word that begins with $ starts a comment, unless the file uses it as a name."""
    vocabulary = lines.vocabulary
    opens = vocabulary.beginnings[:, 0] == ord("$")
    types, first, second, third = lines.types(), lines.field(0), lines.field(1), lines.field(2)
    ends_early = (third == 0) | opens[third]
    rows = vocabulary.flags(second[np.isin(types, [b"N", b"L", b"G", b"E"]) & ends_early])
    entries = rows[second] & ~np.isnan(vocabulary.numbers(third))
    markers = second == vocabulary.find(b"'MARKER'")
    named = rows | vocabulary.flags(first[entries | markers])
    named[second[(np.char.str_len(types) == 2) & named[third] & (third > 0)]] = True
    named &= vocabulary.beginnings[:, 1] > 0

    comments = np.flatnonzero((opens & ~named)[lines.words])
    owners = np.searchsorted(lines.starts, comments, side="right") - 1
    lengths = lines.lengths.copy()
    np.minimum.at(lengths, owners, comments - lines.starts[owners])
    return replace(lines, lengths=lengths)[lengths > 0]


def with_fixed_names(text: bytes) -> bytes:
    """Make one word of each name, if the lines keep to the fixed format's fields."""
    if not _FULL_FIXED_LINE.search(text):
        return text
    lines = text.decode().split("\n")
    for number, line in enumerate(lines):
        if line.startswith(" ") and " " in (data := line.partition(" $")[0]).strip():
            if (data[3:4] + data[12:14] + data[22:24]).strip():
                return text
            for start, end in _NAME_FIELDS:
                if " " in (name := data[start:end].strip()):
                    field = name.replace(" ", SPACE.decode()).ljust(end - start)
                    lines[number] = line = line[:start] + field + line[end:]
    return "\n".join(lines).encode()


def with_joined_indices(text: bytes) -> bytes:
    """Make one word of each name such as `x(1, 2)`, which python-mip writes as it is."""
    return _INDEX.sub(lambda index: index[0].replace(b" ", SPACE), text)

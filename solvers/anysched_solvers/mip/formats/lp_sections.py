"""Cuts an LP file into sections, and tells their keywords from variables of the same names."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from anysched_solvers.mip.formats import lp_words as lp
from anysched_solvers.mip.formats.notes import Malformed, Notes, unsupported
from anysched_solvers.mip.formats.words import changes
from anysched_solvers.mip.model import Ints

_SPELLINGS = {
    "min": "minimize, minimise, minimum, min",
    "max": "maximize, maximise, maximum, max",
    "rows": "subject to, such that, st, s.t., st., lazy constraints, "
    "lazy constraints 1, lazy constraints 2, lazy constraints 3",
    "bounds": "bounds, bound",
    "integer": "general, generals, gen, integer, integers",
    "binary": "binary, binaries, bin",
    "semi": "semi - continuous, semi, semis",
    "end": "end",
}
_UNSUPPORTED = {
    "SOS constraints": "sos, sos1, sos2",
    "general constraints": "general constraints, general constraint, gencons, g.c.",
    "nonlinear functions": "nonlinear constraints, nonlinear objective",
    "piecewise-linear objectives (PWLObj)": "pwlobj",
    "piecewise-linear constraints (PWL)": "pwl",
    "user cuts": "user cuts",
    "scenarios": "scenario",
    "semi-integer sections": "semi - integer, semi - integers",
    "multi-objectives": "minimize multi - objectives, maximize multi - objectives",
}
_KEYWORDS = {
    tuple(spelling.encode().split()): section
    for section, spellings in (_SPELLINGS | _UNSUPPORTED).items()
    for spelling in spellings.split(", ")
}
_OPENERS = {keyword[0] for keyword in _KEYWORDS}
LISTS = ("integer", "binary", "semi")


@dataclass(frozen=True)
class Section:
    name: str
    line: int
    span: slice
    """Its words, without the keyword."""


def split_sections(text: bytes, words: lp.Words, notes: Notes) -> list[Section]:
    """Refuses what is not supported."""
    vocabulary, ids, lines = words.vocabulary, words.ids, words.lines
    starts = np.flatnonzero(changes(lines) & (words.kinds == lp.NAME))
    labelled = words.kinds.take(starts + 1, mode="clip") == lp.COLON
    starts = starts[~labelled]
    candidates = starts[vocabulary.among(ids[starts], _OPENERS)]
    is_keyword = _Keywords(text, words, candidates, notes)

    found: list[tuple[str, int, int]] = []
    for at in candidates.tolist():
        line = lines[at]
        ahead = vocabulary.spelt(ids[at : at + 4][lines[at : at + 4] == line])
        for size in range(len(ahead), 0, -1):
            # Gurobi's level of laziness ends its line, unlike a coefficient.
            if ahead[size - 1].isdigit() and size < len(ahead):
                continue
            if name := _KEYWORDS.get(tuple(word.lower() for word in ahead[:size])):
                if size > 1 or not found or is_keyword(at, name, found[-1][0]):
                    found.append((name, at, at + size))
                break
    if not found or found[0][1] > 0:
        if words.kinds[1:2].tolist() == [lp.COLON]:
            raise Malformed(lines[0], unsupported("files in lp_solve's own LP format"))
        cause = f"expected Minimize or Maximize, found {vocabulary.quoted(ids[0])}"
        raise Malformed(lines[0], cause)

    ends = [at for _, at, _ in found[1:]] + [len(ids)]
    sections = [
        Section(name, int(lines[at]), slice(start, end))
        for (name, at, start), end in zip(found, ends, strict=True)
    ]
    _check(sections, words)
    return [section for section in sections if section.name in _SPELLINGS]


def _check(sections: list[Section], words: lp.Words) -> None:
    """Names everything that is not supported at once, since such models have several kinds."""
    lacking: dict[str, int] = {}
    for section in sections:
        kinds, lines = words.kinds[section.span], words.lines[section.span]
        if section.name in _UNSUPPORTED:
            if len(kinds):
                lacking.setdefault(section.name, section.line)
            continue
        for what, found in {
            "quadratic terms": kinds == lp.QUADRATIC,
            "indicator constraints": kinds == lp.IMPLIES,
            "SOS constraints": (kinds[:-1] == lp.COLON) & (kinds[1:] == lp.COLON),
        }.items():
            if found.any():
                lacking.setdefault(what, int(lines[found.argmax()]))
    if lacking:
        first, *others = sorted(lacking, key=lacking.__getitem__)
        more = "".join(f"; nor are {what} (line {lacking[what]})" for what in others)
        raise Malformed(lacking[first], unsupported(first) + more)

    for section in sections:
        if section.name == "end" and section.span.start < len(words.ids):
            raise Malformed(words.lines[section.span.start], "the file goes on after `end`")
    if sections[-1].name != "end":
        raise Malformed(words.lines[-1], "expected `end`, but the file stops here")
    if second := [section for section in sections if section.name in ("min", "max")][1:]:
        raise Malformed(second[0].line, unsupported("multiple objectives"))


class _Keywords:
    """Judges a word such as `gen`, `bin` or `end` at the start of a line."""

    def __init__(self, text: bytes, words: lp.Words, candidates: Ints, notes: Notes) -> None:
        self._words, self._notes = words, notes
        inside = np.ones(len(words.ids), dtype=bool)
        inside[candidates] = False
        inside[:-1] &= words.kinds[1:] != lp.COLON
        self._variables = words.vocabulary.flags(words.ids[inside])
        self._text_lines: Callable[[], list[bytes]] = cache(lambda: text.split(b"\n"))

    def __call__(self, at: int, name: str, current: str) -> bool:
        words = self._words
        word, line = words.ids[at], words.lines[at]
        if at + 1 == len(words.ids):
            return True
        alone, following = words.lines[at + 1] != line, words.kinds[at + 1]
        if (
            words.kinds[at - 1] in (lp.PLUS, lp.MINUS)
            or (following in (lp.LESS, lp.GREATER, lp.EQUAL) and not alone)
            or (
                words.vocabulary.words[words.ids[at + 1]].lower() == b"free"
                and current == "bounds"
                and not alone
            )
        ):
            self._variables[word] = True
            return False
        if not alone and following in (lp.PLUS, lp.MINUS):
            # Only an objective, or the first row, may follow its keyword with a sign.
            objective = name in ("min", "max") and current not in ("min", "max", "rows")
            keyword = objective or (name == "rows" != current and not self._variables[word])
            self._variables[word] |= not keyword
            return keyword
        if not self._variables[word]:
            return True
        if current not in LISTS:
            return bool(alone or name in LISTS or name == "rows")
        if not alone or name not in (*LISTS, "bounds") or self._indented(line):
            return False
        if self._indented(words.lines[at + 1]) or self._indented(words.lines[at - 1]):
            return True
        quoted = words.vocabulary.quoted(word)
        self._notes.at(line, f"{quoted} is read as the variable; some solvers read a keyword")
        return False

    def _indented(self, line: int) -> bool:
        return self._text_lines()[line - 1][:1].isspace()

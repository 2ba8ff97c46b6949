"""Values as text for a terminal."""

import unicodedata

MISSING = "-"
_UNSAFE_CATEGORIES = {"Cc", "Cs", "Zl", "Zp"}
_DIRECTION_CHANGES = {"LRE", "RLE", "LRO", "RLO", "PDF", "LRI", "RLI", "FSI", "PDI"}


def printable(text: str) -> str:
    """One line in which nothing steers the terminal: control characters are spelled out."""
    return text if text.isprintable() else "".join(map(_spelled, text))


def _spelled(character: str) -> str:
    unsafe = (
        unicodedata.category(character) in _UNSAFE_CATEGORIES
        or unicodedata.bidirectional(character) in _DIRECTION_CHANGES
    )
    return ascii(character)[1:-1] if unsafe else character


def number(value: float | None, form: str = ".12g") -> str:
    return MISSING if value is None else format(value, form)


def seconds(value: float | None) -> str:
    return MISSING if value is None else f"{round(value, 3):.12g} s"


def count(how_many: int, noun: str) -> str:
    return f"{how_many} {noun}{'s' * (how_many != 1)}"

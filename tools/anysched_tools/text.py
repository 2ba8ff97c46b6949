"""Values as text for a terminal."""

from anysched.client.text import printable as printable

MISSING = "-"


def number(value: float | None, form: str = ".12g") -> str:
    return MISSING if value is None else format(value, form)


def seconds(value: float | None) -> str:
    return MISSING if value is None else f"{round(value, 3):.12g} s"


def size(byte_count: float) -> str:
    for unit in ("B", "KiB", "MiB", "GiB"):
        if byte_count < 1024:
            return f"{byte_count:.4g} {unit}"
        byte_count /= 1024
    return f"{byte_count:.4g} TiB"


def count(how_many: int, noun: str) -> str:
    return f"{how_many} {noun}{'s' * (how_many != 1)}"

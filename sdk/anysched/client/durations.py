"""Durations as people write them, on the command line and in URLs."""

import math
import re

_UNIT_SECONDS = {"ms": 0.001, "s": 1, "": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}


def parse_duration(text: str) -> float:
    """The seconds in 250ms, 10s, 5m, 2h or 7d. Raises ValueError unless they are more than 0."""
    found = re.fullmatch(r"(\d+(?:\.\d*)?|\.\d+)\s*([a-z]*)", text.strip().lower())
    seconds = float(found[1]) * _UNIT_SECONDS.get(found[2], 0) if found else 0.0
    if not 0 < seconds < math.inf:
        raise ValueError(f"{text!r} is not a positive duration, such as 500ms, 10s or 5m")
    return seconds

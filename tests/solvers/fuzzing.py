"""Seeded damage to well-formed files."""

import re

from hypothesis import settings
from hypothesis import strategies as st

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=150)

_ODD = ["", "\n", "0", "-1", "0.5", "1e9", "1e-300", "1e999", "nan", "inf", "1,5", "é", "\0", ":"]


@st.composite
def damaged(draw, *texts):
    """One of the texts, with a few words replaced and sometimes its end cut off."""
    parts = re.split(r"(\s+)", draw(st.sampled_from(texts)))
    words = st.sampled_from(_ODD) | st.sampled_from(parts)
    for _ in range(draw(st.integers(1, 3))):
        parts[2 * draw(st.integers(0, len(parts) // 2))] = draw(words)
    if draw(st.integers(0, 9)) == 9:
        parts = parts[: draw(st.integers(0, len(parts)))]
    return "".join(parts).encode()

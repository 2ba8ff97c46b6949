"""In both formats any new word is a new variable. These are the ones that look like slips."""

import re
from collections import Counter

import numpy as np

from anysched_solvers.inputs import quoted
from anysched_solvers.mip.formats.declarations import Declarations
from anysched_solvers.mip.formats.lp_words import Words
from anysched_solvers.mip.formats.notes import Notes, refuse
from anysched_solvers.mip.model import Flags

# Punctuation at either end, and operators or spaces that a word processor has replaced.
_STRAY = re.compile(r"^[,;]|[,;]$|^\s|\s$|[\xa0\u200b\u2010-\u2015\u2212\xd7·≤≥²]")
_SUSPECT = re.compile(r"\n[,;]|[,;]\n")
_NOT_BRACKETS = bytes(set(range(256)) - set(b"()\n"))


def check_unused(declared: Declarations, notes: Notes) -> None:
    """A bound or a type for a variable that is otherwise unknown."""
    unused = ~declared.used
    if not unused.any():
        return
    names = declared.names
    known = {names[i].lower(): names[i] for i in np.flatnonzero(declared.used).tolist()}
    listed, twin = np.zeros((2, len(names)), dtype=bool)
    for i in np.flatnonzero(unused).tolist():
        name = names[i].lower()
        twin[i] = name in known
        parts = [part for part in re.split("[,;]", name) if part]
        listed[i] = parts != [name] and not twin[i] and all(part in known for part in parts)
    refuse(
        listed,
        declared.lines,
        lambda i: f"{declared.name(i)} is no variable: separate names by spaces alone",
    )
    nowhere = "is in no row and not in the objective, so this line does not affect the others"
    notes.each(
        twin,
        declared.lines,
        lambda i: f"{declared.name(i)} {nowhere}; was {quoted(known[names[i].lower()])} meant?",
    )
    notes.each(unused & ~twin, declared.lines, lambda i: f"{declared.name(i)} {nowhere}")


def refuse_commas(words: Words) -> None:
    """`3,5` splits into a number and the name `,5`."""
    first, second, _ = words.vocabulary.beginnings.T
    fractions = (first == ord(",")) & (second >= ord("0")) & (second <= ord("9"))
    refuse(
        fractions[words.ids],
        words.lines,
        "a number has a comma: write a decimal point, and do not separate thousands",
    )


def check_lp_names(declared: Declarations, lone: Flags, notes: Notes) -> None:
    """Algebra that LP lacks ends up inside names. `lone` variables are written only once."""
    names, lines, name = declared.names, declared.lines, declared.name
    joined = "\n".join(["", *names, ""])

    if joined.encode().translate(None, _NOT_BRACKETS).replace(b"()", b"").strip() or (
        "\n(" in joined
    ):
        opened = np.array([each.count("(") - each.count(")") for each in names])
        leading = np.array([each.startswith("(") for each in names])
        refuse(
            leading & (opened > 0) & (opened < 0).any(),
            lines,
            lambda i: f"LP files have no parentheses, as in {name(i)}: multiply them out",
        )
        notes.each(
            leading | (opened != 0),
            lines,
            lambda i: f"{name(i)} is read as a variable's name; LP files have no parentheses",
        )

    if not joined.isascii() or _SUSPECT.search(joined):
        notes.each(
            np.array([_STRAY.search(each) is not None for each in names]) & declared.used,
            lines,
            lambda i: f"{name(i)} is read as a variable's name, with all its characters",
        )

    if "/" in joined:
        notes.each(
            np.array([re.search(r"/[\d.]+$", each) is not None for each in names]) & lone,
            lines,
            lambda i: f"{name(i)} is read as a variable's name; LP files have no division",
        )

    lone = lone & declared.used
    if lone.any() and (folded := joined.lower()) != joined:
        lowered = folded.split("\n")[1:-1]
        spellings = Counter(lowered)
        if len(spellings) < len(names):
            notes.each(
                np.array([spellings[each] > 1 for each in lowered]) & lone,
                lines,
                lambda i: f"{name(i)} appears only here, and differs from another name by case",
            )

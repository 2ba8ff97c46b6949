"""The solver kit: what a Python problem needs. It imports only the standard library.

A problem is a generator function, or a module or object with these members:

    solve(instance: bytes[, run: Run])  yields (objective, solution) for each better solution
    describe(instance: bytes)           optional; returns a Description
    prepare()                           optional; runs once, before the slot reports ready
    sense                               optional; "min" (the default) or "max"
    one_shot                            optional; True if it needs `run.time_limit` in advance
    pausable                            optional; False if it must never be frozen
    resumes                             optional; True if it can go on from `run.initial`
    version                             optional; text that each task records

An objective is a number, or a tuple of counts of violations and then the number. A solution is
bytes, text, a dict, or a function without arguments that returns one of those. The kit calls the
function only for the solutions that it sends, so it must not depend on state that changes later.
"""

from anysched.solver.problem import (
    Description,
    Infeasible,
    InvalidInstance,
    Objective,
    Run,
    Solution,
    Unbounded,
)
from anysched.solver.text import decode_json, decode_text

__all__ = [
    "Description",
    "Infeasible",
    "InvalidInstance",
    "Objective",
    "Run",
    "Solution",
    "Unbounded",
    "decode_json",
    "decode_text",
]

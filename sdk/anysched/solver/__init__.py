"""The solver kit: what a Python problem needs. It imports only the standard library.

A problem is a generator function, or a module or object with these members:

    solve(instance: bytes[, run: Run])  yields (objective, solution) for each better solution
    describe(instance: bytes)           optional; returns a Description
    prepare()                           optional; runs once, before the slot reports ready
    sense                               optional; "min" (the default) or "max"

A solution is bytes, text, or a function without arguments that returns either. The kit calls the
function only for the solutions that it sends, so it must not depend on state that changes later.
"""

from anysched.solver.problem import (
    Description,
    Infeasible,
    InvalidInstance,
    Run,
    Solution,
    Unbounded,
)
from anysched.solver.text import decode_text

__all__ = [
    "Description",
    "Infeasible",
    "InvalidInstance",
    "Run",
    "Solution",
    "Unbounded",
    "decode_text",
]

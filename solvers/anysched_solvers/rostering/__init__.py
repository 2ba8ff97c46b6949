"""Employee shift scheduling, in the format of Curtois and Qu. See docs/rostering.md.

Only `prepare` and `solve` load numpy and numba: describing an instance stays cheap.
"""

from collections.abc import Iterator

from anysched.solver import Description, Run, Solution
from anysched_solvers.rostering.features import features, worst_case_time
from anysched_solvers.rostering.parse import parse_instance

__all__ = ["describe", "prepare", "resumes", "solve"]

resumes = True


def describe(instance: bytes) -> Description:
    """The instance's features and worst-case time."""
    parsed = parse_instance(instance)
    return Description(features=features(parsed), worst_case_time=worst_case_time(parsed))


def prepare() -> None:
    """Compile the inner loop, or load it from numba's cache."""
    from anysched_solvers.rostering import search

    search.prepare()


def solve(instance: bytes, run: Run) -> Iterator[tuple[float, Solution]]:
    """Yield ever better rosters, each meeting every hard rule, until told to stop."""
    from anysched_solvers.rostering import search

    return search.solve(instance, run)

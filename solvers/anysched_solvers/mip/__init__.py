"""The `mip` problem: linear programs, with or without integer variables, on HiGHS."""

from collections.abc import Iterator
from importlib import import_module, metadata

from anysched.solver import Description, Run, Solution

__all__ = ["describe", "prepare", "resumes", "solve", "version"]

resumes = True
version = " ".join(f"HiGHS {found.version}" for found in metadata.distributions(name="highspy"))


def prepare() -> None:
    """Load HiGHS, so that no task's budget pays for it."""
    import_module("anysched_solvers.mip.search")


def describe(instance: bytes) -> Description:
    """Features and worst-case time. Reads the model, but does not presolve it."""
    from anysched_solvers.mip.features import description_of
    from anysched_solvers.mip.reader import read_model

    return description_of(read_model(instance))


def solve(instance: bytes, run: Run) -> Iterator[tuple[float, Solution]]:
    """Report each incumbent until the stop, or until the last one is proved optimal."""
    from anysched_solvers.mip.search import search

    yield from search(instance, run)

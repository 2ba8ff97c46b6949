import pytest

from tests.shared import ROOT
from tests.solvers.isolated import IsolatedProblem


@pytest.fixture(scope="session")
def routing():
    with IsolatedProblem("anysched_solvers.routing") as problem:
        yield problem


@pytest.fixture(scope="session")
def pyvrp_cost():
    """What PyVRP's own readers make of a solution. Raises Infeasible if it is not one."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(ROOT), prepend=":")
        oracle = IsolatedProblem("tests.solvers.routing.oracle")

    def cost(instance, solution, rounding):
        rounding = rounding.removesuffix("3")
        return oracle.solve(instance, warm_start=solution, rounding=rounding).objectives[0]

    with oracle:
        yield cost

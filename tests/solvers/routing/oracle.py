"""PyVRP's own readers as a problem for `IsolatedProblem`: it prices a warm start, or refuses it."""

import pyvrp

from anysched.solver import Infeasible

SCALES = {"round": 1, "dimacs": 10, "exact": 1000}


def prepare():
    pass


def solve(instance, run):
    rounding = run.parameters["rounding"]
    (run.directory / "in.vrp").write_bytes(instance)
    (run.directory / "in.sol").write_bytes(run.warm_start)
    data = pyvrp.read(run.directory / "in.vrp", rounding)
    solution = pyvrp.read_solution(run.directory / "in.sol", data)
    # PyVRP bars a leg by making it very long.
    if not solution.is_feasible() or solution.distance() >= pyvrp.constants.MAX_VALUE:
        raise Infeasible(str(solution))
    costs = pyvrp.CostEvaluator([0] * data.num_load_dimensions, 0, 0)
    yield costs.cost(solution) / SCALES[rounding], ""

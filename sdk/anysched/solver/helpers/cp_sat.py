"""OR-Tools' CP-SAT."""

from collections.abc import Callable
from typing import Any

from ortools.sat.python import cp_model  # type: ignore[import-not-found,unused-ignore]

from anysched.solver.helpers.stopping import Failures, relayed_stop
from anysched.solver.problem import Infeasible, Run, Solution


def solve_cp_sat(model: Any, run: Run, read: Callable[[Any], Solution], solver: Any = None) -> None:
    """Solve a CpModel until the run ends, with its sense, bounds, proof, seed and threads.

    `read(found)` makes a solution from `found.value(variable)`. Pass a CpSolver to set parameters.
    """
    solver = solver or cp_model.CpSolver()
    parameters, failures = solver.parameters, Failures(solver.stop_search)
    if not parameters.num_search_workers:  # The older name, which CP-SAT refuses beside the newer.
        parameters.num_workers = parameters.num_workers or run.threads
    if run.seed:
        parameters.random_seed = run.seed % 2**31
    if run.time_limit is not None:
        parameters.max_time_in_seconds = run.time_limit
    if optimises := model.has_objective():
        run.sense = "max" if _maximises(model.proto) else "min"
        solver.best_bound_callback = run.report_bound

    class Incumbents(cp_model.CpSolverSolutionCallback):  # type: ignore[misc,unused-ignore]
        def on_solution_callback(self) -> None:
            with failures.kept():
                run.report(self.objective_value, read(self))

    if run.should_stop():
        return
    with relayed_stop(run, solver.stop_search):
        status = solver.solve(model, Incumbents())
    failures.raise_first()
    if status == cp_model.MODEL_INVALID:
        raise ValueError(f"CP-SAT refuses the model: {model.validate() or solver.solution_info()}")
    if status == cp_model.INFEASIBLE:
        raise Infeasible("CP-SAT proved that there is no solution")
    if optimises and status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        run.report_bound(solver.best_objective_bound)
    # CP-SAT also says OPTIMAL on reaching a gap limit.
    proved = not optimises or (
        run.bound is not None and abs(run.bound - solver.objective_value) <= 1e-4
    )
    run.optimal = status == cp_model.OPTIMAL and proved


def _maximises(proto: Any) -> bool:
    # Reading a part that is not there creates it, in the classes that replaced protobuf's in 9.15.
    has = getattr(proto, "has_floating_point_objective", None)
    if has() if has else proto.HasField("floating_point_objective"):
        return bool(proto.floating_point_objective.maximize)
    return bool(proto.objective.scaling_factor < 0)

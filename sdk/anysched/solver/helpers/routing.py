"""OR-Tools' routing solver."""

from collections.abc import Callable
from typing import Any

from ortools.constraint_solver import (  # type: ignore[import-not-found,unused-ignore]
    pywrapcp,
    routing_enums_pb2,
)

from anysched.solver.helpers.stopping import Failures
from anysched.solver.problem import Infeasible, Run, Solution

# The first call imports for a while, which no task should wait for.
pywrapcp.DefaultRoutingSearchParameters()


def solve_routing(
    manager: Any,
    routing: Any,
    run: Run,
    read: Callable[[list[list[int]]], Solution] = lambda routes: {"routes": routes},
    parameters: Any = None,
) -> None:
    """Solve a RoutingModel until the run ends, by guided local search unless `parameters` differ.

    `read(routes)` makes a solution from each vehicle's nodes, from its start to its end.
    """
    if parameters is None:
        parameters = pywrapcp.DefaultRoutingSearchParameters()
    searches = routing_enums_pb2.LocalSearchMetaheuristic
    if parameters.local_search_metaheuristic in (searches.UNSET, searches.AUTOMATIC):
        # The default ends at the first local optimum.
        parameters.local_search_metaheuristic = searches.GUIDED_LOCAL_SEARCH
    if run.time_limit is not None:
        parameters.time_limit.FromNanoseconds(int(run.time_limit * 1e9))
    failures, best = Failures(run.stop), float("inf")

    def route(vehicle: int) -> list[int]:
        indices = [routing.Start(vehicle)]
        while not routing.IsEnd(indices[-1]):
            indices.append(routing.NextVar(indices[-1]).Value())
        return [manager.IndexToNode(index) for index in indices]

    def take() -> None:
        nonlocal best
        with failures.kept():
            if (cost := routing.CostVar().Min()) < best:
                best = cost
                run.report(cost, read([route(each) for each in range(routing.vehicles())]))

    if run.should_stop():
        return
    routing.AddAtSolutionCallback(take)
    # The search holds the interpreter's lock, so no other thread could stop it.
    limit = routing.solver().CustomLimit(run.should_stop)
    routing.AddSearchMonitor(limit)
    routing.SolveWithParameters(parameters)
    failures.raise_first()
    status, statuses = routing.status(), routing_enums_pb2.RoutingSearchStatus
    if status == statuses.ROUTING_INVALID:
        raise ValueError("OR-Tools refuses the routing model or its parameters")
    # It cannot tell this limit from a search that has tried everything.
    if not run.should_stop():
        if status == statuses.ROUTING_INFEASIBLE:
            raise Infeasible("OR-Tools proved that there is no solution")
        run.optimal = status == statuses.ROUTING_OPTIMAL
    if (bound := routing.objective_lower_bound()) > 0:
        run.report_bound(bound)

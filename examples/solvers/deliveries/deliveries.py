"""Vehicle routing on OR-Tools: minimises the distance driven from the first place, the depot."""

import math

from ortools.constraint_solver import pywrapcp

from anysched.solver import Run, decode_json
from anysched.solver.helpers.routing import solve_routing


def solve(instance: bytes, run: Run) -> None:
    data = decode_json(instance)
    places = data["places"]
    manager = pywrapcp.RoutingIndexManager(len(places), data["vehicles"], 0)
    routing = pywrapcp.RoutingModel(manager)
    distances = [[round(math.dist(one, other)) for other in places] for one in places]
    routing.SetArcCostEvaluatorOfAllVehicles(routing.RegisterTransitMatrix(distances))
    routing.AddVectorDimension(data["demands"], data["capacity"], True, "load")
    solve_routing(manager, routing, run)

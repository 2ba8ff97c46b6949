"""A script for an environment that has OR-Tools and the kit, and no pytest."""

from ortools.constraint_solver import pywrapcp
from ortools.sat.python import cp_model

from anysched.solver import Infeasible, Run
from anysched.solver.helpers.cp_sat import solve_cp_sat
from anysched.solver.helpers.routing import solve_routing


def outcome(search):
    found = []
    run = Run(
        on_report=lambda *pair: found.append(pair), time_limit=0.2 if search is tour else None
    )
    try:
        search(run)
    except Exception as error:
        return type(error)
    return *found[-1], run.sense, run.bound, run.optimal


def cp_sat(state, read=lambda found, x: {"x": found.value(x)}):
    model = cp_model.CpModel()
    x = model.new_int_var(2, 9, "x")
    state(model, x)
    return outcome(lambda run: solve_cp_sat(model, run, lambda found: read(found, x)))


def tour(run, **options):
    manager = pywrapcp.RoutingIndexManager(3, 1, 0)
    routing = pywrapcp.RoutingModel(manager)
    costs = routing.RegisterTransitMatrix([[0, 9, 1], [1, 0, 9], [9, 1, 0]])
    routing.SetArcCostEvaluatorOfAllVehicles(costs)
    solve_routing(manager, routing, run, **options)


assert cp_sat(lambda model, x: model.minimize(x + 100)) == (102, {"x": 2}, "min", 102, True)
assert cp_sat(lambda model, x: model.maximize(x)) == (9, {"x": 9}, "max", 9, True)
assert cp_sat(lambda model, x: model.maximize(0.5 * x)) == (4.5, {"x": 9}, "max", 4.5, True)
assert cp_sat(lambda model, x: model.add(x == 4)) == (0, {"x": 4}, "min", None, True)
assert cp_sat(lambda model, x: model.add(x == 1)) is Infeasible
assert cp_sat(lambda model, x: model.new_int_var(1, 0, "empty")) is ValueError
assert cp_sat(lambda model, x: None, read=lambda found, x: 1 / 0) is ZeroDivisionError
assert outcome(tour)[:2] == (3, {"routes": [[0, 2, 1, 0]]})
assert outcome(lambda run: tour(run, read=lambda routes: 1 / 0)) is ZeroDivisionError

"""A one-shot solver, PuLP with CBC: loads the most valuable items that keep within every limit."""

import time

import pulp

from anysched.solver import Infeasible, Run, Solution, decode_json

one_shot = True
sense = "max"


def solve(instance: bytes, run: Run) -> tuple[float, Solution] | None:
    began, data = time.monotonic(), decode_json(instance)
    model = pulp.LpProblem("cargo", pulp.LpMaximize)
    loaded = [model.add_variable(f"x{item}", cat="Binary") for item in range(len(data["values"]))]
    model += pulp.lpDot(data["values"], loaded)
    for uses, limit in zip(data["uses"], data["limits"], strict=True):
        model += pulp.lpDot(uses, loaded) <= limit

    seconds = max(run.time_limit - (time.monotonic() - began), 0.01)
    model.solve(pulp.PULP_CBC_CMD(timeLimit=seconds))
    if model.status == pulp.LpStatusInfeasible:
        raise Infeasible
    # `status` says "Optimal" for whatever CBC holds when its time is up.
    if model.sol_status not in (pulp.LpSolutionOptimal, pulp.LpSolutionIntegerFeasible):
        return None
    run.optimal = model.sol_status == pulp.LpSolutionOptimal
    items = [item for item, variable in enumerate(loaded) if (variable.value() or 0) > 0.5]
    return sum(data["values"][item] for item in items), {"items": items}

"""Random models in LP format: `python -m anysched_solvers.mip.generate DIRECTORY`.

Every model has an optimum. A size of 100 gives a few hundred to a few thousand nonzeros.
"""

import math
import random
from collections.abc import Iterable
from itertools import combinations

from anysched_solvers.generating import write_instances

Terms = Iterable[tuple[float, str]]


class _Program:
    def __init__(self, sense: str, objective: Terms) -> None:
        self._lines = [sense, f" objective: {_sum(objective)}", "Subject To"]

    def require(self, terms: Terms, relation: str, bound: float) -> None:
        self._lines.append(f" c{len(self._lines) - 2}: {_sum(terms)} {relation} {bound}")

    def text(self, *, binary: Iterable[str] = (), general: Iterable[str] = ()) -> str:
        kinds = {"Binary": list(binary), "General": list(general)}
        sections = ["\n ".join([kind, *names]) for kind, names in kinds.items() if names]
        return "\n".join([*self._lines, *sections, "End", ""])


def _sum(terms: Terms) -> str:
    parts = [f"{factor:+} {name}" for factor, name in terms]
    return "\n  ".join(" ".join(parts[first : first + 8]) for first in range(0, len(parts), 8))


def _names(prefix: str, count: int) -> list[str]:
    return [f"{prefix}{number}" for number in range(count)]


def _ones(names: Iterable[str]) -> Terms:
    return [(1, name) for name in names]


def _knapsack(size: int, rng: random.Random) -> str:
    """Several weights an item, profits that follow them, and sometimes several of an item."""
    items = _names("x", size // 2 + 3)
    weights = [[rng.randint(1, 1000) for _ in items] for _ in range(rng.randint(3, 6))]
    profits = [sum(own) // len(own) + rng.randint(1, 500) for own in zip(*weights, strict=True)]
    program = _Program("Maximize", zip(profits, items, strict=True))
    tightness = rng.uniform(0.25, 0.75)
    for row in weights:
        program.require(zip(row, items, strict=True), "<=", round(tightness * sum(row)))
    return program.text(binary=items) if rng.random() < 0.7 else program.text(general=items)


def _set_cover(size: int, rng: random.Random) -> str:
    sets = _names("x", 2 * size + 10)
    program = _Program("Minimize", [(rng.randint(5, 25), name) for name in sets])
    for _ in range(2 * size):
        program.require(_ones(rng.sample(sets, rng.randint(4, 10))), ">=", 1)
    return program.text(binary=sets)


def _independent_set(size: int, rng: random.Random) -> str:
    nodes = _names("x", size + 2)
    heaviest, degree = rng.choice([1, 20]), rng.uniform(5, 10)
    program = _Program("Maximize", [(rng.randint(1, heaviest), node) for node in nodes])
    for edge in combinations(nodes, 2):
        if rng.random() < degree / len(nodes):
            program.require(_ones(edge), "<=", 1)
    return program.text(binary=nodes)


def _facility_location(size: int, rng: random.Random) -> str:
    sites = _names("open", size // 8 + 2)
    demands = [rng.randint(5, 35) for _ in range(size // 3 + 2)]
    places = [(rng.random(), rng.random()) for _ in range(len(sites) + len(demands))]
    costs: list[tuple[float, str]] = [(rng.randint(400, 900), site) for site in sites]
    for i in range(len(sites)):
        for j, demand in enumerate(demands):
            way = math.dist(places[i], places[len(sites) + j])
            costs.append((round(10 * demand * way, 2), f"share{i}_{j}"))
    program = _Program("Minimize", costs)
    for j in range(len(demands)):
        program.require(_ones(f"share{i}_{j}" for i in range(len(sites))), "=", 1)
    for i, site in enumerate(sites):
        capacity = math.ceil(sum(demands) / len(sites) * rng.uniform(1.5, 4))
        served = [(demand, f"share{i}_{j}") for j, demand in enumerate(demands)]
        program.require([*served, (-capacity, site)], "<=", 0)
    return program.text(binary=sites)


def _assignment(size: int, rng: random.Random) -> str:
    """Generalised assignment, in which the agent that is quick at a job is also dear."""
    agents, jobs = range(rng.randint(3, 6)), range(size // 4 + 2)
    work = {(i, j): rng.randint(1, 100) for i in agents for j in jobs}
    costs = [(111 - load + rng.randint(-10, 10), f"x{i}_{j}") for (i, j), load in work.items()]
    program = _Program("Minimize", costs)
    for j in jobs:
        program.require(_ones(f"x{i}_{j}" for i in agents), "=", 1)
    for i in agents:
        capacity = sum(work[i, j] for j in jobs[i :: len(agents)])
        program.require([(work[i, j], f"x{i}_{j}") for j in jobs], "<=", capacity)
    return program.text(binary=[name for _, name in costs])


def _lot_sizing(size: int, rng: random.Random) -> str:
    """Products share a machine; a period's production needs a set-up, linked by a big M."""
    products, periods = range(size // 15 + 2), range(rng.randint(8, 16))
    cells = [f"{p}_{t}" for p in products for t in periods]
    demand = {cell: rng.randint(20, 120) for cell in cells}
    capacity = max(sum(demand[f"{p}_{t}"] for p in products) for t in periods) * 5 // 4
    setups = [(rng.randint(200, 600), f"setup{cell}") for cell in cells]
    program = _Program("Minimize", setups + [(rng.randint(1, 3), f"stock{c}") for c in cells])
    for t in periods:
        program.require(_ones(f"make{p}_{t}" for p in products), "<=", capacity)
        for p in products:
            cell, carried = f"{p}_{t}", [(1, f"stock{p}_{t - 1}")] if t else []
            program.require([*carried, (1, f"make{cell}"), (-1, f"stock{cell}")], "=", demand[cell])
            program.require([(1, f"make{cell}"), (-capacity, f"setup{cell}")], "<=", 0)
    return program.text(binary=[name for _, name in setups])


def _market_split(size: int, rng: random.Random) -> str:
    """Cornuéjols and Dawande's equations: tiny, and soon too hard to finish."""
    rows = size // 40 + 2
    shops = _names("x", 8 * (rows - 1))
    program = _Program("Minimize", _ones(_names("over", rows) + _names("under", rows)))
    for row in range(rows):
        sales = [(rng.randint(1, 99), shop) for shop in shops]
        half = sum(amount for amount, _ in sales) // 2
        program.require([*sales, (-1, f"over{row}"), (1, f"under{row}")], "=", half)
    return program.text(binary=shops)


def _production(size: int, rng: random.Random) -> str:
    """A linear program: the most profitable mix of products from scarce materials."""
    products, materials = _names("x", 6 * size), 3 * size
    program = _Program("Maximize", [(rng.randint(10, 100), name) for name in products])
    uses: list[list[tuple[float, str]]] = [[] for _ in range(materials)]
    for product in products:
        for material in rng.sample(range(materials), min(8, materials)):
            uses[material].append((rng.randint(1, 20), product))
    for terms in filter(None, uses):
        program.require(terms, "<=", rng.randint(500, 1500))
    return program.text()


FAMILIES = {
    "knapsack": _knapsack,
    "set-cover": _set_cover,
    "independent-set": _independent_set,
    "facility-location": _facility_location,
    "assignment": _assignment,
    "lot-sizing": _lot_sizing,
    "market-split": _market_split,
    "production": _production,
}


def generate(family: str, size: int, rng: random.Random) -> str:
    """The text of one model."""
    return FAMILIES[family](size, rng)


if __name__ == "__main__":
    write_instances(
        generate,
        problem="mip",
        families=list(FAMILIES),
        suffix=".lp",
        size_help="the scale of a model",
        default_sizes=(40, 200),
        max_size=5000,
    )

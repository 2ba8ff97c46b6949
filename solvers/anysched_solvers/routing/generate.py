"""Random VRPLIB instances: `python -m anysched_solvers.routing.generate DIRECTORY`.

Each varies in depot position, demands and route length, as the X set of Uchoa et al. does. Time
windows are laid around a moment at which the customer can be served, so a solution exists.
"""

import math
import random
from collections.abc import Iterable, Sequence

from anysched_solvers.generating import write_instances
from anysched_solvers.routing.instance import MAX_CUSTOMERS
from anysched_solvers.routing.variants import VARIANTS, Draft

PLAIN = ("uniform", "clustered", "tight-windows", "mixed", "wide-windows")
FAMILIES = (*PLAIN, *VARIANTS)

Point = tuple[int, int]


def generate(family: str, customers: int, rng: random.Random) -> str:
    """The text of one instance."""
    if family in VARIANTS:
        bases, vary = VARIANTS[family]
        draft = _draft(rng.choice(bases), customers, rng)
        vary(draft, rng)
    else:
        draft = _draft(family, customers, rng)
    lines = [f"NAME : {family}-n{draft.keywords['DIMENSION']}"]
    lines += [f"{key} : {value}" for key, value in draft.keywords.items()]
    for name, rows in draft.sections.items():
        lines += _section(name, rows)
    depots = map(str, range(1, draft.depots + 1))
    return "\n".join([*lines, "DEPOT_SECTION", *depots, "-1", "EOF", ""])


def _draft(family: str, customers: int, rng: random.Random) -> Draft:
    timed = family.endswith("windows")
    side = round(10 * math.sqrt(customers)) + 10 if timed else 1000
    clustered = {"uniform": 0, "clustered": 1, "mixed": 0.5}.get(family, rng.choice([0, 0.5, 1]))
    depot = rng.choice([(side // 2, side // 2), (0, 0), _anywhere(side, rng)])
    points = [depot, *_customers(customers, side, clustered, rng)]
    low, high = rng.choice([(1, 1), (1, 10), (5, 10), (1, 100), (50, 100)])
    demands = [0, *(rng.randint(low, high) for _ in range(customers))]
    per_route = rng.triangular(3, 25, 6) * (2 if family == "wide-windows" else 1)
    draft = Draft(
        keywords={
            "TYPE": "CVRPTW" if timed else "CVRP",
            "DIMENSION": customers + 1,
            "CAPACITY": max(high, math.ceil(per_route * sum(demands) / customers)),
            "EDGE_WEIGHT_TYPE": "EUC_2D",
        },
        sections={"NODE_COORD": list(points), "DEMAND": list(zip(demands))},
    )
    if timed:
        service = rng.choice([10, 30, 90])
        horizon = round(3 * side + service * (1 + per_route))
        share = rng.uniform(0.03, 0.15) if family == "tight-windows" else rng.uniform(0.2, 0.6)
        draft.keywords["SERVICE_TIME"] = service
        draft.sections["TIME_WINDOW"] = list(_windows(points, service, horizon, share, rng))
    return draft


def _anywhere(side: int, rng: random.Random) -> Point:
    return rng.randint(0, side), rng.randint(0, side)


def _customers(count: int, side: int, clustered: float, rng: random.Random) -> list[Point]:
    centres = [_anywhere(side, rng) for _ in range(rng.randint(3, 8))]

    def near(centre: Point) -> Point:
        x, y = (min(max(round(rng.gauss(value, side / 20)), 0), side) for value in centre)
        return x, y

    return [
        near(rng.choice(centres)) if rng.random() < clustered else _anywhere(side, rng)
        for _ in range(count)
    ]


def _windows(
    points: list[Point], service: int, horizon: int, share: float, rng: random.Random
) -> list[tuple[int, int]]:
    windows = [(0, horizon)]
    for point in points[1:]:
        way = math.ceil(math.dist(points[0], point))
        middle = rng.randint(way, horizon - way - service)
        half = round(horizon * share * rng.uniform(0.25, 0.75))
        windows.append((max(middle - half, 0), min(middle + half, horizon)))
    return windows


def _section(name: str, rows: Iterable[Sequence[int]]) -> list[str]:
    return [f"{name}_SECTION", *(" ".join(map(str, (n, *row))) for n, row in enumerate(rows, 1))]


if __name__ == "__main__":
    write_instances(
        generate,
        problem="routing",
        families=FAMILIES,
        default_families=PLAIN,
        suffix=".vrp",
        size_help="the number of customers",
        default_sizes=(20, 200),
        max_size=MAX_CUSTOMERS,
    )

"""How the generator turns a plain instance into one of each further family."""

import math
import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any


@dataclass
class Draft:
    keywords: dict[str, Any]
    sections: dict[str, list[Sequence[int]]]
    depots: int = 1

    @property
    def customers(self) -> range:
        """Their node numbers."""
        return range(self.depots + 1, self.keywords["DIMENSION"] + 1)

    @property
    def ample_fleet(self) -> int:
        """Enough for the demands, however badly they pack, or for windows that all collide."""
        if "TIME_WINDOW" in self.sections:
            return len(self.customers)
        total = sum(demand for (demand,) in self.sections["DEMAND"])
        return math.ceil(2 * total / int(self.keywords["CAPACITY"]))

    def name(self, prefix: str) -> None:
        self.keywords["TYPE"] = prefix + self.keywords["TYPE"].removeprefix("C")

    def fleet(self, **columns: Sequence[Sequence[int]]) -> None:
        """An ample number of each kind of vehicle. A column has a row for each kind."""
        each = self.ample_fleet
        for name, kinds in columns.items():
            self.keywords.pop(name, None)
            self.keywords["VEHICLES"] = each * len(kinds)
            self.sections[name] = [row for row in kinds for _ in range(each)]


def _mixed_fleet(draft: Draft, rng: random.Random) -> None:
    sizes = [1, *(rng.uniform(0.4, 1.8) for _ in range(rng.randint(1, 4)))]
    fixed = rng.choice([0, 3000, 10_000])
    draft.name("HF")
    draft.fleet(
        CAPACITY=[[math.ceil(size * draft.keywords["CAPACITY"])] for size in sizes],
        VEHICLES_FIXED_COST=[[round(fixed * size**1.2)] for size in sizes],
        VEHICLES_UNIT_DISTANCE_COST=[[round(10 * size**0.7)] for size in sizes],
    )


def _depots(draft: Draft, rng: random.Random) -> None:
    more, points = rng.randint(1, 4), draft.sections["NODE_COORD"]
    places = [
        [rng.randint(0, max(axis)) for axis in zip(*points, strict=True)] for _ in range(more)
    ]
    for name, rows in draft.sections.items():
        rows[1:1] = places if name == "NODE_COORD" else rows[:1] * more
    draft.depots += more
    draft.keywords["DIMENSION"] += more
    draft.name("MD")
    draft.fleet(VEHICLES_DEPOT=[[depot + 1] for depot in range(draft.depots)])


def _sites(draft: Draft, rng: random.Random) -> None:
    """Each larger kind of vehicle fits fewer sites."""
    kinds = range(rng.randint(2, 4))
    largest = {node: rng.choice(kinds) for node in draft.customers}
    draft.name("SD")
    draft.fleet(
        CAPACITY=[[draft.keywords["CAPACITY"] * (2 + kind) // 2] for kind in kinds],
        VEHICLES_ALLOWED_CLIENTS=[[n for n in largest if largest[n] >= kind] for kind in kinds],
    )


def _prizes(draft: Draft, rng: random.Random) -> None:
    """Prizes are near a customer's share of a route's cost, so some are worth it."""
    depot, *points = draft.sections["NODE_COORD"]
    way = sum(math.dist(depot, point) for point in points) / len(points)
    worth = way * rng.uniform(1, 3) * (0.1 + 1 / math.sqrt(len(points)))
    prizes = [[math.ceil(worth * rng.uniform(0.5, 1.5))] for _ in points]
    draft.name("PC")
    draft.sections["PRIZE"] = [[0], *prizes]


def _trips(draft: Draft, rng: random.Random) -> None:
    points, windows = draft.sections["NODE_COORD"], draft.sections["TIME_WINDOW"]
    slack = (
        max(opens - math.dist(points[0], p), 0)
        for p, (opens, _) in zip(points, windows, strict=True)
    )
    largest = max(demand for (demand,) in draft.sections["DEMAND"])
    draft.keywords |= {
        "TYPE": "MTVRPTWR",
        "CAPACITY": max(largest, draft.keywords["CAPACITY"] // 3),
    }
    draft.sections["RELEASE_TIME"] = [[int(time * rng.uniform(0, 0.7))] for time in slack]
    draft.fleet(VEHICLES_RELOAD_DEPOT=[[1]])


def _backhauls(draft: Draft, rng: random.Random) -> None:
    """Each backhaul is as large as another customer's demand, so it can follow that one."""
    demands = draft.sections["DEMAND"]
    count = int(len(draft.customers) * rng.choice([0.2, 0.34, 0.5]))
    kept = len(demands) - count
    draft.keywords["TYPE"] = "VRPB"
    draft.sections["BACKHAUL"] = [*[[0]] * kept, *demands[1 : count + 1]]
    demands[kept:] = [[0]] * count


def _groups(draft: Draft, rng: random.Random) -> None:
    points = draft.sections["NODE_COORD"]
    centres = rng.sample(draft.customers, math.ceil(len(draft.customers) / rng.uniform(2, 5)))
    groups: dict[int, list[int]] = {}
    for node in draft.customers:
        centre = min((math.dist(points[c - 1], points[node - 1]), c) for c in centres)[1]
        groups.setdefault(centre, []).append(node)
    draft.name("G")
    draft.sections["MUTUALLY_EXCLUSIVE_GROUP"] = list(groups.values())


def _shipments(draft: Draft, rng: random.Random) -> None:
    """Pairs the customers off. A delivery's window stays open until its load can be there."""
    points, service = draft.sections["NODE_COORD"], draft.keywords.pop("SERVICE_TIME")
    windows, demands = draft.sections.pop("TIME_WINDOW"), draft.sections.pop("DEMAND")
    if len(points) % 2 == 0:
        for rows in (points, windows, demands):
            rows.append(rows[-1])
    stops: list[Sequence[int]] = []
    for source in range(1, len(points), 2):
        (amount,), (opens, closes) = demands[source], windows[source + 1]
        there = windows[source][1] + service + math.ceil(math.dist(*points[source : source + 2]))
        stops.append([amount, *windows[source], service, 0, source + 2])
        stops.append([-amount, opens, max(closes, there), service, source + 1, 0])
    draft.keywords |= {"TYPE": "PDPTW", "DIMENSION": len(points), "VEHICLES": len(points) // 2}
    draft.sections["PICKUP_AND_DELIVERY"] = [[0, 0, 3 * windows[0][1], 0, 0, 0], *stops]


def _tour(draft: Draft, rng: random.Random) -> None:
    draft.keywords["TYPE"] = "TSP"
    del draft.keywords["CAPACITY"], draft.sections["DEMAND"]


_UNTIMED, _TIMED = ("uniform", "clustered", "mixed"), ("tight-windows", "wide-windows")

VARIANTS: dict[str, tuple[Sequence[str], Callable[[Draft, random.Random], None]]] = {
    "mixed-fleet": (_UNTIMED, _mixed_fleet),
    "depots": (("mixed", *_TIMED), _depots),
    "sites": (("mixed", *_TIMED), _sites),
    "prizes": (("mixed", *_TIMED), _prizes),
    "trips": (_TIMED, _trips),
    "backhauls": (_UNTIMED, _backhauls),
    "groups": (_UNTIMED, _groups),
    "shipments": (_TIMED, _shipments),
    "tour": (_UNTIMED, _tour),
}
"""For each family, the plain ones that it may begin as, and the change."""

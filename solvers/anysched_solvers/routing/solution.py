"""CVRPLIB's `.sol` text, as PyVRP extends it. Stop c is node c + 1 of a VRPLIB file."""

import re
from collections.abc import Iterable, Iterator, Sequence

from anysched.solver import InvalidInstance
from anysched_solvers.inputs import MEGABYTE, quoted, read_text
from anysched_solvers.routing.instance import Routes, by_number
from anysched_solvers.routing.lines import Line, content_lines

_ROUTE = re.compile(r"route\s*#?\s*([0-9]+)\s*:(.*)", re.IGNORECASE)
_TOUR = re.compile(r"^[^\S\n]*TOUR_SECTION\b.*", re.IGNORECASE | re.MULTILINE)


def write_routes(routes: Routes, cost: float, notes: Iterable[str] = ()) -> str:
    """The cost stays last, where readers of CVRPLIB's files look for it."""
    lines = [" ".join([f"Route #{n}:", *map(str, route)]) for n, route in enumerate(routes, 1)]
    return "\n".join([*lines, *notes, f"Cost {cost:.15g}\n"])


def read_routes(
    data: bytes, customers: int, depots: Sequence[int] = (0,), vehicles: int | None = None
) -> Routes:
    """A warm start's routes. They may be infeasible or leave customers out.

    `vehicles` is the size of a fleet whose vehicles differ, so that a route's number matters.
    """
    try:
        text = read_text(data, 8 * MEGABYTE)
        stops = _Stops(customers + len(depots), depots)
        if tour := _TOUR.search(text):
            position = text.count("\n", 0, tour.end()) + 1
            return [_read_tour(content_lines(text, tour.end(), None, position), stops)]
        routes = _read_routes(content_lines(text), stops, vehicles)
        if customers and not routes:
            raise InvalidInstance("there is no line such as 'Route #1: 3 1 2'")
    except InvalidInstance as error:
        raise InvalidInstance(f"warm start: {error}") from None
    return routes


class _Stops:
    def __init__(self, nodes: int, depots: Sequence[int]) -> None:
        self.nodes, self.depots = nodes, depots
        self._visited: set[int] = set()

    def visit(self, line: Line, stop: int) -> int:
        if stop in self._visited:
            raise line.error(f"customer {stop} is visited twice")
        if stop not in self.depots:
            self._visited.add(stop)
        return stop

    def route(self, line: Line, fields: list[str]) -> list[int]:
        first = int(0 in self.depots and "0" not in fields)
        stops = (line.integer(field, "a customer", first, self.nodes - 1) for field in fields)
        return [self.visit(line, stop) for stop in stops]


def _read_routes(lines: Iterator[Line], stops: _Stops, vehicles: int | None) -> Routes:
    routes: dict[int, list[int]] = {}
    for line in lines:
        match = _ROUTE.fullmatch(line.text)
        if match is None:
            # Solvers add lines such as "Cost 27591" and "Time 1.2".
            if line.text[0].isalpha() and not re.match(r"route\b", line.text, re.IGNORECASE):
                continue
            raise line.error(f"expected 'Route #1: 3 1 2', found {quoted(line.text)}")
        number = len(routes)
        if vehicles is not None:
            number = line.integer(match[1], "the route's vehicle", 1, vehicles) - 1
        if number in routes:
            raise line.error(f"vehicle {number + 1} already has a route")
        routes[number] = stops.route(line, match[2].split())
    return by_number(routes)


def _read_tour(lines: Iterator[Line], stops: _Stops) -> list[int]:
    """TSPLIB's `.tour`: a cycle of nodes, which count from 1."""
    cycle = [
        stops.visit(line, line.integer(field, "a node", 1, stops.nodes) - 1)
        for line in lines
        for field in line.text.split()
        if field.upper() not in ("-1", "EOF")
    ]
    start = next((place for place, stop in enumerate(cycle) if stop in stops.depots), 0)
    return [stop for stop in cycle[start:] + cycle[:start] if stop not in stops.depots]

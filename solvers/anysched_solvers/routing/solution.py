"""CVRPLIB's `.sol` text. Customer c is node c + 1 of a VRPLIB file."""

import re

from anysched.solver import InvalidInstance
from anysched_solvers.inputs import MEGABYTE, quoted, read_text
from anysched_solvers.routing.instance import Routes
from anysched_solvers.routing.lines import content_lines

_ROUTE = re.compile(r"route\s*#?\s*[0-9]+\s*:(.*)", re.IGNORECASE)


def write_routes(routes: Routes, cost: float) -> str:
    lines = [f"Route #{n}: {' '.join(map(str, route))}\n" for n, route in enumerate(routes, 1)]
    return "".join(lines) + f"Cost {cost:.15g}\n"


def read_routes(data: bytes, customers: int) -> Routes:
    """A warm start's routes. They may be infeasible or leave customers out."""
    try:
        return _read_routes(read_text(data, MEGABYTE), customers)
    except InvalidInstance as error:
        raise InvalidInstance(f"warm start: {error}") from None


def _read_routes(text: str, customers: int) -> Routes:
    routes: Routes = []
    visited: set[int] = set()
    for line in content_lines(text):
        match = _ROUTE.fullmatch(line.text)
        if match is None:
            # Solvers add lines such as "Cost 27591" and "Time 1.2".
            if line.text[0].isalpha() and not re.match(r"route\b", line.text, re.IGNORECASE):
                continue
            raise line.error(f"expected 'Route #1: 3 1 2', found {quoted(line.text)}")
        route = [line.integer(field, "a customer", 1, customers) for field in match[1].split()]
        for customer in route:
            if customer in visited:
                raise line.error(f"customer {customer} is visited twice")
            visited.add(customer)
        if route:
            routes.append(route)
    if customers and not routes:
        raise InvalidInstance("there is no line such as 'Route #1: 3 1 2'")
    return routes

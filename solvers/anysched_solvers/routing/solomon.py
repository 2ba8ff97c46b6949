"""Solomon's text format for time-window instances."""

from collections.abc import Iterator
from itertools import dropwhile

import numpy as np

from anysched.solver import InvalidInstance
from anysched_solvers.routing.instance import MAX_CUSTOMERS, Instance, conventional_rounding
from anysched_solvers.routing.lines import Line

_COLUMNS = ("x", "y", "demand", "ready time", "due date", "service time")


def read_solomon(lines: Iterator[Line]) -> Instance:
    """Read a name, the VEHICLE table and the CUSTOMER table."""
    body = dropwhile(lambda line: line.text.upper() != "VEHICLE", lines)
    data = (line for line in body if not line.text.upper().startswith(("VEH", "NUM", "CUST")))
    fleet = next(data, None)
    if fleet is None:
        raise InvalidInstance("the file ends before the number of vehicles and their capacity")
    number, capacity = fleet.fields("number of vehicles", "capacity")
    vehicles = fleet.integer(number, "the number of vehicles", 1)
    table = np.array([_node(line, index) for index, line in enumerate(data)])
    if len(table) == 0:
        raise fleet.error("the file ends before the CUSTOMER table")
    return Instance(
        coordinates=table[:, :2],
        matrix=None,
        demands=table[:, 2],
        capacity=fleet.number(capacity, "capacity"),
        vehicles=vehicles,
        earliest=table[:, 3],
        latest=table[:, 4],
        service=table[:, 5],
        rounding=conventional_rounding(table[:, :2], time_windows=True),
    )


def _node(line: Line, index: int) -> list[float]:
    number, *fields = line.fields("customer", *_COLUMNS)
    if line.integer(number, "the customer", 0, MAX_CUSTOMERS) != index:
        raise line.error(f"expected customer {index}, found {number}")
    values = [
        line.number(field, name, signed=name in ("x", "y"))
        for field, name in zip(fields, _COLUMNS, strict=True)
    ]
    _, _, demand, ready, due, service = values
    if ready > due:
        raise line.error("the time window ends before it begins")
    if index == 0 and (demand or service):
        raise line.error("the depot's demand and service time must be 0")
    return values

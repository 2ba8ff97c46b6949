"""Solomon's text format for time-window instances."""

from collections.abc import Iterator
from itertools import dropwhile

import numpy as np

from anysched.solver import InvalidInstance
from anysched_solvers.routing.convention import conventional_rounding
from anysched_solvers.routing.distances import Distances
from anysched_solvers.routing.instance import MAX_CUSTOMERS, Instance, Vehicle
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
    points = table[:, :2]
    return Instance(
        distances=Distances("EUC_2D", points, conventional_rounding(points, time_windows=True)),
        depots=[0],
        fleet={Vehicle(capacity=(fleet.number(capacity, "capacity"),)): range(vehicles)},
        limited=True,
        demands=table[:, 2:3],
        pickups=np.zeros((len(table), 1)),
        earliest=table[:, 3],
        latest=table[:, 4],
        service=table[:, 5],
        release=np.zeros(len(table)),
        prizes=np.zeros(len(table)),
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

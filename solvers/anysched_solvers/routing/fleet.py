"""The vehicles of a VRPLIB file, in PyVRP's keywords."""

from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from functools import partial
from typing import Any

from anysched_solvers.routing.document import Document, Index
from anysched_solvers.routing.instance import Fleet, Vehicle
from anysched_solvers.routing.lines import Line

# Each keyword gives a value for all vehicles or, with _SECTION, for each.
_ATTRIBUTES = {
    "CAPACITY": "capacity",
    "VEHICLES_DEPOT": "depot",
    "VEHICLES_FIXED_COST": "fixed_cost",
    "VEHICLES_UNIT_DISTANCE_COST": "unit_cost",
    "VEHICLES_MAX_DISTANCE": "max_distance",
    "VEHICLES_MAX_DURATION": "max_duration",
    "VEHICLES_ALLOWED_CLIENTS": "allowed",
    "VEHICLES_RELOAD_DEPOT": "reload_depots",
    "VEHICLES_MAX_RELOADS": "max_reloads",
}
KEYWORDS = ("VEHICLES", *_ATTRIBUTES, *(f"{key}_SECTION" for key in _ATTRIBUTES))


def read_fleet(
    document: Document, nodes: int, depots: Sequence[int], loads: int, default_size: int
) -> Fleet:
    """`loads` is how many kinds of load the customers have."""
    size = default_size
    if "VEHICLES" in document:
        size = document["VEHICLES"].line.integer(document["VEHICLES"].value, "VEHICLES", 1)
    shared: dict[str, Any] = {"capacity": (0.0,) * loads, "depot": depots[0]}
    own: dict[str, list[Any]] = {}
    for key, attribute in _ATTRIBUTES.items():
        read = partial(_value, key, nodes, frozenset(depots), loads)
        section = f"{key}_SECTION"
        document.refuse_with(key, section)
        if key in document:
            shared[attribute] = read(document[key].line, document[key].value.split())
        elif section in document:
            if "VEHICLES" not in document:
                raise document[section].line.error(f"{section} needs VEHICLES, the fleet's size")
            own[attribute] = _each(document, section, size, read)
    if not own:
        return {Vehicle(**shared): range(size)}
    kinds = defaultdict(list)
    for number, values in enumerate(zip(*own.values(), strict=True)):
        kinds[values].append(number)
    return {Vehicle(**shared | dict(zip(own, k, strict=True))): kinds[k] for k in kinds}


def _each(
    document: Document, section: str, size: int, read: Callable[[Line, list[str]], object]
) -> list[object]:
    vehicles = Index("vehicle", "VEHICLES", size)
    return document.section(section, vehicles, lambda line, _: read(line, line.text.split()[1:]))


def _value(
    key: str, nodes: int, depots: Collection[int], loads: int, line: Line, fields: list[str]
) -> object:
    if key == "VEHICLES_ALLOWED_CLIENTS":
        return frozenset(line.integer(field, "a node", 1, nodes) - 1 for field in fields)
    if key == "VEHICLES_RELOAD_DEPOT":
        return frozenset(_depot(line, field, nodes, depots) for field in fields)
    if len(fields) != (count := loads if key == "CAPACITY" else 1):
        raise line.error(f"{key} takes {count} value(s) here, not {len(fields)}")
    if key == "CAPACITY":
        return tuple(line.number(field, key) for field in fields)
    if key == "VEHICLES_DEPOT":
        return _depot(line, fields[0], nodes, depots)
    if key == "VEHICLES_MAX_RELOADS":
        return line.integer(fields[0], key, 0)
    return line.number(fields[0], key)


def _depot(line: Line, field: str, nodes: int, depots: Collection[int]) -> int:
    node = line.integer(field, "a depot", 1, nodes) - 1
    if node not in depots:
        raise line.error(f"node {node + 1} is not in DEPOT_SECTION")
    return node

"""The VRPLIB format. What it cannot honour it refuses, so that no constraint is lost."""

import re
from array import array
from collections.abc import Iterator

import numpy as np

from anysched.solver import InvalidInstance
from anysched_solvers.inputs import quoted
from anysched_solvers.routing.instance import (
    MAX_CUSTOMERS,
    Floats,
    Instance,
    Rounding,
    conventional_rounding,
)
from anysched_solvers.routing.lines import Line

_KEYWORD = re.compile(r"([A-Za-z_]+)\s*:?\s*(.*)")
_REMARKS = {"NAME", "COMMENT", "NODE_COORD_TYPE", "DISPLAY_DATA_TYPE"}
_NUMBERS = {"DIMENSION", "VEHICLES", "CAPACITY", "SERVICE_TIME", "DISTANCE"}
_TRIANGLES = ("LOWER_ROW", "LOWER_DIAG_ROW", "UPPER_ROW", "UPPER_DIAG_ROW")
_CHOICES = {
    "TYPE": ("CVRP", "ACVRP", "DCVRP", "VRP", "CVRPTW", "VRPTW"),
    "EDGE_WEIGHT_TYPE": ("EUC_2D", "EXACT_2D", "EXPLICIT"),
    "EDGE_WEIGHT_FORMAT": ("FULL_MATRIX", *_TRIANGLES, "FUNCTION"),
}
_TABLES = {
    "NODE_COORD_SECTION": ("x", "y"),
    "DISPLAY_DATA_SECTION": ("x", "y"),
    "DEMAND_SECTION": ("demand",),
    "TIME_WINDOW_SECTION": ("earliest time", "latest time"),
    "SERVICE_TIME_SECTION": ("service time",),
}


def read_vrplib(lines: Iterator[Line]) -> Instance:
    """Read specifications and sections, in any order that states DIMENSION before its use."""
    reader = _Reader(lines)
    reader.read()
    return reader.instance()


class _Reader:
    def __init__(self, lines: Iterator[Line]) -> None:
        self._lines = lines
        self._next = next(lines, None)
        self._seen: dict[str, Line] = {}
        self._numbers: dict[str, float] = {}
        self._choices: dict[str, str] = {}
        self._tables: dict[str, Floats] = {}

    def read(self) -> None:
        while (line := self._next) is not None:
            self._next = next(self._lines, None)
            match = _KEYWORD.fullmatch(line.text)
            if match is None:
                raise line.error(f"expected a VRPLIB keyword, found {quoted(line.text)}")
            key, value = match[1].upper(), match[2]
            if key == "EOF":
                if self._next is not None:
                    raise self._next.error("there is more after EOF; send one instance a task")
            elif key not in _REMARKS:
                if key in self._seen:
                    raise line.error(f"{key} is already on line {self._seen[key].position}")
                self._seen[key] = line
                self._entry(line, key, value)

    def _entry(self, line: Line, key: str, value: str) -> None:
        if key == "DIMENSION":
            self._numbers[key] = line.integer(value, key, 1, MAX_CUSTOMERS + 1)
        elif key == "VEHICLES":
            self._numbers[key] = line.integer(value, key, 1)
        elif key in _NUMBERS:
            self._numbers[key] = line.number(value, key)
        elif key in _CHOICES:
            self._choices[key] = value.strip('"').upper()
            if self._choices[key] not in _CHOICES[key]:
                known = ", ".join(_CHOICES[key])
                raise line.error(f"{key} {quoted(value)} is not supported; use one of {known}")
        elif key not in (*_TABLES, "EDGE_WEIGHT_SECTION", "DEPOT_SECTION"):
            raise line.error(f"{quoted(key)} is not a supported VRPLIB keyword")
        elif value:
            raise line.error(f"the data of {key} must begin on the next line")
        elif key == "DEPOT_SECTION":
            self._depots()
        elif "DIMENSION" not in self._numbers:
            raise line.error(f"DIMENSION must come before {key}")
        elif key == "EDGE_WEIGHT_SECTION":
            self._tables[key] = self._matrix(line, int(self._numbers["DIMENSION"]))
        else:
            self._tables[key] = self._table(line, key, int(self._numbers["DIMENSION"]))

    def _rows(self) -> Iterator[Line]:
        while (line := self._next) is not None and not line.text[0].isalpha():
            self._next = next(self._lines, None)
            yield line

    def _depots(self) -> None:
        for line in self._rows():
            if not set(line.text.split()) <= {"1", "-1"}:
                raise line.error(f"the only depot must be node 1, not {quoted(line.text)}")

    def _table(self, header: Line, key: str, dimension: int) -> Floats:
        names = _TABLES[key]
        table = np.full((dimension, len(names)), np.nan)
        last = header
        for last in self._rows():
            number, *fields = last.fields("node", *names)
            node = last.integer(number, "the node", 1, dimension)
            values = [
                last.number(field, name, signed=name in ("x", "y"))
                for field, name in zip(fields, names, strict=True)
            ]
            if not np.isnan(table[node - 1, 0]):
                raise last.error(f"node {node} is in {key} twice")
            if key == "TIME_WINDOW_SECTION" and values[0] > values[1]:
                raise last.error("the time window ends before it begins")
            if node == 1 and key in ("DEMAND_SECTION", "SERVICE_TIME_SECTION") and values[0]:
                raise last.error(f"node 1 is the depot, so its {names[0]} must be 0")
            table[node - 1] = values
        if len(missing := np.flatnonzero(np.isnan(table[:, 0]))):
            raise (self._next or last).error(
                f"{key} ends without node {missing[0] + 1}, but DIMENSION is {dimension}"
            )
        return table

    def _matrix(self, header: Line, dimension: int) -> Floats:
        layout = self._choices.get("EDGE_WEIGHT_FORMAT", "FUNCTION")
        if layout == "FUNCTION":
            raise header.error("an EDGE_WEIGHT_FORMAT such as FULL_MATRIX must come first")
        expected = dimension * (dimension + (1 if "DIAG" in layout else -1)) // 2
        if layout == "FULL_MATRIX":
            expected = dimension**2
        needs = f"a {layout} of DIMENSION {dimension} has {expected:,} distances"
        values = array("d")
        last = header
        for last in self._rows():
            values.extend(last.distances())
            if len(values) > expected:
                raise last.error(f"{needs}, but there are more")
        if len(values) < expected:
            raise (self._next or last).error(f"{needs}, but there are only {len(values):,}")
        if layout == "FULL_MATRIX":
            matrix = np.array(values).reshape(dimension, dimension)
        else:
            lower = np.tri(dimension, k=0 if "DIAG" in layout else -1, dtype=bool)
            matrix = np.zeros((dimension, dimension))
            matrix[lower if layout.startswith("LOWER") else lower.T] = values
            matrix = matrix + matrix.T
        np.fill_diagonal(matrix, 0)
        return matrix

    def _require(self, key: str) -> None:
        if key not in self._seen:
            raise InvalidInstance(f"the file ends without {key}")

    def _refuse_both(self, key: str, other: str) -> None:
        if key in self._seen and other in self._seen:
            raise self._seen[key].error(f"{key} cannot be combined with {other}")

    def instance(self) -> Instance:
        weights = self._choices.get("EDGE_WEIGHT_TYPE")
        explicit = weights == "EXPLICIT" or "EDGE_WEIGHT_SECTION" in self._tables
        self._require("DIMENSION")
        self._require("CAPACITY")
        self._require("EDGE_WEIGHT_SECTION" if explicit else "NODE_COORD_SECTION")
        self._require("DEMAND_SECTION")
        if self._choices.get("TYPE", "").endswith("TW"):
            self._require("TIME_WINDOW_SECTION")
        self._refuse_both("DISTANCE", "TIME_WINDOW_SECTION")
        self._refuse_both("SERVICE_TIME", "SERVICE_TIME_SECTION")

        nodes = int(self._numbers["DIMENSION"])
        coordinates = np.zeros((nodes, 2)) if explicit else self._tables["NODE_COORD_SECTION"]
        windows = self._tables.get("TIME_WINDOW_SECTION")
        rounding: Rounding = "exact"
        if not explicit and weights != "EXACT_2D":
            rounding = conventional_rounding(coordinates, time_windows=windows is not None)
        if windows is None:
            # DISTANCE caps a route's travel plus service, as the depot's closing time does.
            windows = np.tile([0, np.inf], (nodes, 1))
            windows[0, 1] = self._numbers.get("DISTANCE") or np.inf
        service = np.full(nodes, self._numbers.get("SERVICE_TIME", 0.0))
        service[0] = 0
        if "SERVICE_TIME_SECTION" in self._tables:
            service = self._tables["SERVICE_TIME_SECTION"][:, 0]
        return Instance(
            coordinates=coordinates,
            matrix=self._tables.get("EDGE_WEIGHT_SECTION"),
            demands=self._tables["DEMAND_SECTION"][:, 0],
            capacity=self._numbers["CAPACITY"],
            vehicles=int(self._numbers["VEHICLES"]) if "VEHICLES" in self._numbers else None,
            earliest=windows[:, 0],
            latest=windows[:, 1],
            service=service,
            rounding=rounding,
        )

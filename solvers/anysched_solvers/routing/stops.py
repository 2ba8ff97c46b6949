"""What a VRPLIB file says of its depots and customers."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from anysched_solvers.routing.distances import Floats
from anysched_solvers.routing.document import Document, Index
from anysched_solvers.routing.lines import Line

GROUPS, SHIPMENTS = "MUTUALLY_EXCLUSIVE_GROUP_SECTION", "PICKUP_AND_DELIVERY_SECTION"
LOADS = ("DEMAND_SECTION", "LINEHAUL_SECTION", "BACKHAUL_SECTION")
_DETAILS = (
    *LOADS,
    "TIME_WINDOW_SECTION",
    "SERVICE_TIME",
    "SERVICE_TIME_SECTION",
    "RELEASE_TIME_SECTION",
    "PRIZE_SECTION",
    "DISTANCE",
    GROUPS,
)
KEYWORDS = (*_DETAILS, SHIPMENTS, "DEPOT_SECTION")


class Stops:
    """Reads the fields of an Instance that concern nodes."""

    def __init__(self, document: Document, nodes: Index) -> None:
        self._document, self._nodes = document, nodes
        listed = (
            line.integer(field, "a depot", 1, nodes.size) - 1
            for line in document.rows("DEPOT_SECTION")
            for field in line.text.split()
            if field != "-1"
        )
        self.depots = list(dict.fromkeys(listed)) or [0]

    def read(self) -> dict[str, Any]:
        document = self._document
        document.refuse_with("DISTANCE", "TIME_WINDOW_SECTION", "RELEASE_TIME_SECTION")
        document.refuse_with("SERVICE_TIME", "SERVICE_TIME_SECTION")
        document.refuse_with("LINEHAUL_SECTION", "DEMAND_SECTION")
        document.refuse_with(SHIPMENTS, *_DETAILS, "VEHICLES_ALLOWED_CLIENTS_SECTION")
        delivered = "LINEHAUL_SECTION" if "LINEHAUL_SECTION" in document else "DEMAND_SECTION"
        loads = document.width(delivered) or document.width("BACKHAUL_SECTION") or 1
        earliest, latest = self._windows().T
        service = self._amounts("SERVICE_TIME_SECTION", "service time")[:, 0]
        service += document.number("SERVICE_TIME", 0)
        service[self.depots] = 0
        fields = {
            "demands": self._amounts(delivered, "demand", loads),
            "pickups": self._amounts("BACKHAUL_SECTION", "backhaul", loads),
            "earliest": earliest,
            "latest": latest,
            "service": service,
            "release": self._amounts("RELEASE_TIME_SECTION", "release time")[:, 0],
            "prizes": self._amounts("PRIZE_SECTION", "prize")[:, 0],
            "groups": self._groups(),
        }
        return fields | self._shipments() if SHIPMENTS in document else fields

    def _amounts(self, key: str, name: str, columns: int = 1) -> Floats:
        def check(node: int, values: list[float]) -> str | None:
            if any(values) and node in self.depots:
                return f"node {node + 1} is the depot, so its {name} must be 0"
            return None

        if key not in self._document:
            return np.zeros((self._nodes.size, columns))
        return self._document.table(key, self._nodes, [name] * columns, check)

    def _windows(self) -> Floats:
        if "TIME_WINDOW_SECTION" in self._document:
            names = ("earliest time", "latest time")
            return self._document.table("TIME_WINDOW_SECTION", self._nodes, names, _check_window)
        # DISTANCE caps a route's travel plus service, as the depot's closing time does.
        windows = np.tile([0, np.inf], (self._nodes.size, 1))
        windows[self.depots, 1] = self._document.number("DISTANCE", 0) or np.inf
        return windows

    def _groups(self) -> list[list[int]]:
        groups, seen = [], set()
        for line in self._document.rows(GROUPS):
            number, *fields = line.text.split()
            line.integer(number, "the group", 0)
            group = [line.integer(field, "a node", 1, self._nodes.size) - 1 for field in fields]
            for node in group:
                if node in self.depots:
                    raise line.error(f"node {node + 1} is a depot, so it cannot be in a group")
                if node in seen:
                    raise line.error(f"node {node + 1} is already in a group")
                seen.add(node)
            if not group:
                raise line.error("expected a group's number and then its nodes")
            groups.append(group)
        return groups

    def _shipments(self) -> dict[str, Any]:
        rows = self._document.section(SHIPMENTS, self._nodes, self._shipment_row)
        table = np.array([values for _, values in rows])
        amounts, partners = table[:, :1], table[:, 4].astype(int)
        for node, (line, _) in enumerate(rows):
            other = partners[node]
            if other >= 0 and (partners[other] != node or table[other, 5] == table[node, 5]):
                raise line.error(f"nodes {node + 1} and {other + 1} must name each other")
            if other >= 0 and amounts[other] != -amounts[node]:
                raise line.error(f"node {other + 1} must have the opposite demand")
        return {
            "demands": np.maximum(-amounts, 0),
            "pickups": np.maximum(amounts, 0),
            "earliest": table[:, 1],
            "latest": table[:, 2],
            "service": table[:, 3],
            "shipments": [(int(node), int(partners[node])) for node in np.flatnonzero(table[:, 5])],
        }

    def _shipment_row(self, line: Line, node: int) -> tuple[Line, list[float]]:
        """The demand, window and service time, the partner, and whether this is the pickup."""
        names = ("earliest time", "latest time", "service time")
        _, demand, *fields = line.fields("node", "demand", *names, "pickup", "delivery")
        amount = line.number(demand, "demand", signed=True)
        times = [line.number(field, name) for field, name in zip(fields, names, strict=False)]
        source, target = (line.integer(f, "a partner", 0, self._nodes.size) for f in fields[3:])
        if cause := _check_window(node, times):
            raise line.error(cause)
        if node in self.depots:
            if amount or times[2] or source or target:
                raise line.error(f"node {node + 1} is the depot, so it has only a time window")
        elif bool(source) == bool(target) or (amount < 0 if target else amount > 0):
            raise line.error("a pickup names its delivery, and a delivery (demand < 0) its pickup")
        return line, [amount, *times, source + target - 1, bool(target)]


def _check_window(node: int, times: Sequence[float]) -> str | None:
    return "the time window ends before it begins" if times[0] > times[1] else None

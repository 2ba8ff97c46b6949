"""The VRPLIB format, which includes TSPLIB's. What it cannot honour it refuses."""

import re
from dataclasses import replace

import numpy as np

from anysched_solvers.inputs import quoted
from anysched_solvers.routing import fleet, stops, weights
from anysched_solvers.routing.document import Document, Index
from anysched_solvers.routing.instance import MAX_CUSTOMERS, MAX_TOUR, Instance

_KEYWORDS = {"TYPE", "DIMENSION", *weights.KEYWORDS, *stops.KEYWORDS, *fleet.KEYWORDS}
# The parts of a TYPE, with a section that each promises. Without it the file is cut short, or
# means something else: SD also stands for split deliveries.
_TYPE = re.compile(
    r"(?:A|D|HF?|MD|(SD)|(PC)|(MT)|(G))*-?(?:TSP|C?VRP(B|SPD|MPD)?|(PDP))(TW)?(R)?",
)
_PROMISED = (
    ("VEHICLES_ALLOWED_CLIENTS_SECTION",),
    ("PRIZE_SECTION",),
    ("VEHICLES_RELOAD_DEPOT_SECTION", "VEHICLES_RELOAD_DEPOT"),
    (stops.GROUPS,),
    ("BACKHAUL_SECTION",),
    (stops.SHIPMENTS,),
    ("TIME_WINDOW_SECTION", stops.SHIPMENTS),
    ("RELEASE_TIME_SECTION",),
)
_EXAMPLES = "TSP, ATSP, CVRP, VRPTW, HFVRP, MDVRPTW, SDVRPTW, PCVRPTW, MTVRPTWR, VRPB, GVRP, PDPTW"
_CAPACITIES = ("CAPACITY", "CAPACITY_SECTION")
_LOADS = (*stops.LOADS, stops.SHIPMENTS)


def read_vrplib(text: str) -> Instance:
    document = Document(text, _KEYWORDS)
    family = _family(document)
    line, value, *_ = document["DIMENSION"]
    roomy = family == "TSP" and "EDGE_WEIGHT_SECTION" not in document
    size = line.integer(value, "DIMENSION", 1, MAX_TOUR if roomy else MAX_CUSTOMERS + 1)
    nodes = Index("node", "DIMENSION", size)
    tour = "TSP" in family
    timed = "TIME_WINDOW_SECTION" in document or stops.SHIPMENTS in document
    distances = weights.read_distances(document, nodes, family, timed)
    if not tour or any(key in document for key in _CAPACITIES + _LOADS):
        document.require(*_CAPACITIES)
        if not any(key in document for key in _LOADS):
            document.require("DEMAND_SECTION")

    reader = stops.Stops(document, nodes)
    fields = reader.read()
    loads = fields["demands"].shape[1]
    instance = Instance(
        distances=distances,
        depots=reader.depots,
        fleet=fleet.read_fleet(
            document, nodes.size, reader.depots, loads, 1 if tour else nodes.size
        ),
        limited=tour or "VEHICLES" in document,
        deliveries_first="VRPB" in family,
        **fields,
    )
    if size > MAX_CUSTOMERS + 1 and not (instance.is_long_tour and distances.is_euclidean):
        raise line.error(f"only a plain Euclidean tour may have over {MAX_CUSTOMERS:,} customers")
    both = np.flatnonzero(instance.demands.any(axis=1) & instance.pickups.any(axis=1))
    if instance.deliveries_first and len(both):
        raise document["TYPE"].line.error(
            f"node {both[0] + 1} has both a demand and a backhaul, which takes TYPE VRPSPD"
        )
    return replace(instance, warnings=_warnings(instance))


def _family(document: Document) -> str:
    if "TYPE" not in document:
        return ""
    line, value, *_ = document["TYPE"]
    # TSPLIB has "TSP (M.~Hofmeister)".
    family = value.partition("(")[0].strip().strip('"').upper()
    if len(family) > 20 or not (match := _TYPE.fullmatch(family)):
        raise line.error(f"TYPE {quoted(value)} is not supported; use one such as {_EXAMPLES}")
    for part, keys in zip(match.groups(), _PROMISED, strict=True):
        if part and not any(key in document for key in keys):
            raise line.error(f"TYPE is {family}, but the file ends without {keys[0]}")
    return family


def _warnings(instance: Instance) -> list[str]:
    warnings = []
    used = {depot for kind in instance.fleet for depot in (kind.depot, *kind.reload_depots)}
    if idle := [depot for depot in instance.depots if depot not in used]:
        warnings.append(
            f"no vehicle uses the depot at node {idle[0] + 1};"
            " VEHICLES_DEPOT_SECTION says where each vehicle is based"
        )
    if any(0 < kind.max_reloads < np.inf and not kind.reload_depots for kind in instance.fleet):
        warnings.append("VEHICLES_MAX_RELOADS has no effect on a vehicle without a reload depot")
    return warnings

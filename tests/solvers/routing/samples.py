"""Small routing instances whose answers can be worked out by hand."""

from anysched.solver import Run
from anysched_solvers import routing

# Two vehicles are needed: 0-1-2-0 costs 20 and 0-3-0 costs 2 * sqrt(74).
SMALL = """NAME : small
TYPE : CVRP
DIMENSION : 4
CAPACITY : 10
EDGE_WEIGHT_TYPE : EUC_2D
NODE_COORD_SECTION
1 0 0
2 3 4
3 6 8
4 -5 -7
DEMAND_SECTION
1 0
2 4
3 5
4 6
DEPOT_SECTION
1
-1
EOF
"""

TIMED = SMALL.replace("CVRP", "CVRPTW\nVEHICLES : 3\nSERVICE_TIME : 2").replace(
    "DEPOT_SECTION", "TIME_WINDOW_SECTION\n1 0 100\n2 15 20\n3 0 12\n4 0 50\nDEPOT_SECTION"
)

SOLOMON = """small

VEHICLE
NUMBER     CAPACITY
  3         10

CUSTOMER
CUST NO.  XCOORD.   YCOORD.    DEMAND   READY TIME  DUE DATE   SERVICE   TIME

    0      0          0          0          0        100          0
    1      3          4          4         15         20          2
    2      6          8          5          0         12          2
    3     -5         -7          6          0         50          2
"""

# A van of 10 at 1 a unit, and a lorry of 20 at 1.5 a unit and 3 a day.
FLEET = (
    SMALL.replace("CAPACITY : 10", "VEHICLES : 2").replace("EOF\n", "")
    + "CAPACITY_SECTION\n1 10\n2 20\nVEHICLES_FIXED_COST_SECTION\n1 0\n2 3\n"
    + "VEHICLES_UNIT_DISTANCE_COST_SECTION\n1 1\n2 1.5\nEOF\n"
)

# Along a line. The loads do not fit together, so 0-1-2-3-4-0 is the shortest way, at 10.
SHIPMENTS = """TYPE : PDPTW
DIMENSION : 5
CAPACITY : 10
NODE_COORD_SECTION
1 0 0
2 1 0
3 3 0
4 2 0
5 4 0
PICKUP_AND_DELIVERY_SECTION
1 0 0 99 0 0 0
2 6 0 99 0 0 3
3 -6 0 99 0 2 0
4 5 0 99 0 0 5
5 -5 0 99 0 4 0
EOF
"""


def stopped(instance, start=None, **parameters):
    """The solutions and the run of a task whose stop came before it began."""
    run = Run(parameters=parameters, warm_start=start.encode() if isinstance(start, str) else start)
    run.stop()
    data = instance.encode() if isinstance(instance, str) else instance
    return list(routing.solve(data, run)), run


def first(instance, start=None, **parameters):
    return next(iter(stopped(instance, start, **parameters)[0]), None)


def with_matrix(layout, numbers, text=SMALL):
    before, after = text[: text.index("EUC_2D")], text[text.index("DEMAND_SECTION") :]
    section = f"EXPLICIT\nEDGE_WEIGHT_FORMAT : {layout}\nEDGE_WEIGHT_SECTION\n{numbers}\n"
    return before + section + after

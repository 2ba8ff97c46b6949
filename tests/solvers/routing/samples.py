"""Small routing instances whose answers can be worked out by hand."""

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


def with_matrix(layout, numbers, text=SMALL):
    before, after = text[: text.index("EUC_2D")], text[text.index("DEMAND_SECTION") :]
    section = f"EXPLICIT\nEDGE_WEIGHT_FORMAT : {layout}\nEDGE_WEIGHT_SECTION\n{numbers}\n"
    return before + section + after

"""Weight types, matrix formats, and the choice of a rounding."""

import pytest

from anysched_solvers.routing.reader import read_instance
from tests.solvers.routing.samples import SMALL, TIMED, first, with_matrix


def tour(weights, *points):
    rows = "".join(f"{n} {point}\n" for n, point in enumerate(points, 1))
    head = f"TYPE: TSP (a remark)\nDIMENSION: {len(points)}\nEDGE_WEIGHT_TYPE: {weights}\n"
    return f"{head}NODE_COORD_SECTION\n{rows}"


@pytest.mark.parametrize(
    ("weights", "a", "b", "distance"),
    [
        ("EUC_2D", "0 0", "7.5 10", 13),
        ("EUC_3D", "0 0 0", "2 3 -6", 7),
        ("CEIL_2D", "0 0", "10 1", 11),
        ("CEIL_2D", "0 0", "30 40", 50),
        ("FLOOR_2D", "0 0", "10 4", 10),
        ("MAN_2D", "0 0", "10.3 -4.3", 15),
        ("MAN_3D", "0 0 0", "1 -2 3", 6),
        ("MAX_2D", "0 0", "-10.6 4", 11),
        ("MAX_3D", "0 0 0", "1 2 -3", 3),
        # The next three are edges of att48, burma14 and ulysses16.
        ("ATT", "6734 1453", "2233 10", 1495),
        ("GEO", "16.47 96.10", "16.47 94.44", 153),
        ("GEO", "38.24 20.42", "36.08 -5.21", 2314),
        ("GEO", "16.47 96.10", "16.47 96.10", 1),
        ("XRAY1", "355 0 0", "5 3 4", 1000),
        ("XRAY2", "355 0 0", "5 3 4", 800),
    ],
)
def test_weight_types(weights, a, b, distance):
    assert first(tour(weights, a, b))[0] == 2 * distance


@pytest.mark.parametrize(
    ("layout", "numbers"),
    [
        ("FULL_MATRIX", "inf 1 2 3\n1 -1 4 5\n2 4 9223372036854775807 6\n3 5 6 1e30"),
        ("LOWER_ROW", "1 2 4\n3 5 6"),
        ("UPPER_COL", "1 2 4\n3 5 6"),
        ("UPPER_ROW", "1 2 3 4 5 6e0"),
        ("LOWER_COL", "1 2 3 4 5 6"),
        ("LOWER_DIAG_ROW", "-1 1 -1 2\n4 -1 3 5 6 -1"),
        ("UPPER_DIAG_COL", "0 1 0 2 4 0 3 5 6 0"),
        ("UPPER_DIAG_ROW", "-1 1 2 3 -1\n4 5 -1 6 -1"),
        ("LOWER_DIAG_COL", "0 1 2 3 0 4 5 0 6 0"),
    ],
)
def test_matrix_layouts(layout, numbers):
    matrix = read_instance(with_matrix(layout, numbers).encode()).matrix
    assert matrix.tolist() == [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]


POINTS = "1 0 0\n2 3 4\n3 6 8\n4 -5 -7"
FRACTIONAL = SMALL.replace("2 3 4", "2 3.5 4")


@pytest.mark.parametrize(
    ("instance", "rounding"),
    [
        (SMALL, "round"),
        (SMALL.replace(POINTS, "1 0.0 0.0\n2 3.0 4.0\n3 6.0 8.0\n4 -5.0 -7.0"), "round"),
        (
            SMALL.replace(POINTS, "1 0.000 0.000\n2 3.000 4.000\n3 6.000 8.000\n4 .000 .000"),
            "exact",
        ),
        (FRACTIONAL, "exact"),
        (FRACTIONAL.replace("EOF", "COMMENT : (No of trucks: 4, Optimal value: 38)"), "round"),
        (SMALL.replace("EOF", "COMMENT : (No of trucks: 2, Optimal value: 37.20)"), "exact"),
        (SMALL.replace("EOF", "COMMENT : 37.20"), "exact"),
        (SMALL.replace("EOF", "COMMENT : version 1.25"), "round"),
        (TIMED, "dimacs"),
        (TIMED.replace("2 3 4", "2 3.5 4"), "exact"),
        (TIMED.replace("CVRPTW", "MDVRPTW"), "exact3"),
        (SMALL.replace("CVRP", "HFVRP"), "exact3"),
        (tour("EUC_2D", "0.5 0.5", "20.25 3"), "round"),
        (tour("EUC_2D", "0.5 0.5", "0.25 0.3"), "exact"),
    ],
    ids=range(14),
)
def test_the_solution_names_the_familys_rounding(instance, rounding):
    assert f"\nRounding: {rounding} (EUC_2D distances, " in first(instance)[1]


def test_the_solution_names_a_rounding_that_was_asked_for():
    assert first(SMALL, "Route #1: 2 1\nRoute #2: 3", rounding="ceil")[1] == (
        "Route #1: 2 1\nRoute #2: 3\n"
        "Rounding: ceil (EUC_2D distances, rounded up to a whole number)\nCost 38\n"
    )

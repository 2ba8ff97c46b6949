"""The distances of a VRPLIB file: coordinates, or a matrix in any of TSPLIB's formats."""

import re
from array import array
from bisect import bisect_left
from contextlib import suppress

import numpy as np

from anysched_solvers.routing.convention import conventional_rounding
from anysched_solvers.routing.distances import METRICS, Distances, Floats
from anysched_solvers.routing.document import Document, Index
from anysched_solvers.routing.lines import MAX_MAGNITUDE, Line

_MATRIX, _COORDINATES = "EDGE_WEIGHT_SECTION", "NODE_COORD_SECTION"
KEYWORDS = ("EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT", _MATRIX, _COORDINATES, "DISPLAY_DATA_SECTION")

_TRIANGLES = [
    f"{side}{diagonal}_{order}"
    for order in ("ROW", "COL")
    for side in ("LOWER", "UPPER")
    for diagonal in ("", "_DIAG")
]
_PLAIN_NUMBERS = re.compile(r"[0-9.eE+\s]+")
_PADDED = re.compile(r"\S+(\s+\S*\.[0-9]{3,})+")


def read_distances(document: Document, nodes: Index, family: str, time_windows: bool) -> Distances:
    weights = document.choice("EDGE_WEIGHT_TYPE", [*METRICS, "EXPLICIT"], "EUC_2D")
    formats = ["FULL_MATRIX", *_TRIANGLES, "FUNCTION"]
    layout = document.choice("EDGE_WEIGHT_FORMAT", formats, "FUNCTION")
    if weights == "EXPLICIT" or _MATRIX in document:
        return Distances("EXPLICIT", _matrix(document, layout, nodes.size), "exact")
    coordinates = document.table(_COORDINATES, nodes, "xyz"[: METRICS[weights].axes], signed=True)
    rounding = conventional_rounding(
        coordinates,
        time_windows=time_windows,
        weights=weights,
        family=family,
        comment=document["COMMENT"].value if "COMMENT" in document else "",
        padded=all(_PADDED.fullmatch(line.text) for line in document.rows(_COORDINATES)),
    )
    return Distances(weights, coordinates, rounding)


def _matrix(document: Document, layout: str, size: int) -> Floats:
    header = document[_MATRIX].line
    if layout == "FUNCTION":
        raise header.error(f"{_MATRIX} needs an EDGE_WEIGHT_FORMAT such as FULL_MATRIX")
    # One triangle by columns is the other by rows.
    lower = layout.startswith("LOWER") == layout.endswith("ROW")
    if layout == "FULL_MATRIX":
        expected, diagonal = size**2, [n * (size + 1) for n in range(size)]
    elif "DIAG" in layout:
        expected = size * (size + 1) // 2
        diagonal = [n * (n + 3 if lower else 2 * size - n + 1) // 2 for n in range(size)]
    else:
        expected, diagonal = size * (size - 1) // 2, []
    needs = f"a {layout} of DIMENSION {size} has {expected:,} distances"
    values = array("d")
    for line in document.rows(_MATRIX):
        fields, read = line.text.split(), len(values)
        if read + len(fields) > expected:
            raise line.error(f"{needs}, but there are more")
        # No route uses the diagonal, where files put 0, -1, inf or the largest integer.
        first, last = bisect_left(diagonal, read), bisect_left(diagonal, read + len(fields))
        for place in diagonal[first:last]:
            fields[place - read] = "0"
        values.extend(_numbers(line, fields))
    if len(values) < expected:
        raise document.cut_short(_MATRIX, f"{needs}, but there are only {len(values):,}")
    if layout == "FULL_MATRIX":
        return np.array(values).reshape(size, size)
    triangle = np.tri(size, k=0 if diagonal else -1, dtype=bool)
    matrix = np.zeros((size, size))
    matrix[triangle if lower else triangle.T] = values
    return matrix + matrix.T


def _numbers(line: Line, fields: list[str]) -> list[float]:
    """Matrices hold millions, so only a suspect line is checked field by field."""
    if _PLAIN_NUMBERS.fullmatch(" ".join(fields)):
        with suppress(ValueError):
            if max(values := list(map(float, fields))) <= MAX_MAGNITUDE:
                return values
    return [line.number(field, "a distance") for field in fields]

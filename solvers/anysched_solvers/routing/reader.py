"""Tells the two instance formats apart."""

from itertools import islice

from anysched_solvers.inputs import MEGABYTE, read_text
from anysched_solvers.routing.instance import Instance
from anysched_solvers.routing.lines import content_lines
from anysched_solvers.routing.solomon import read_solomon
from anysched_solvers.routing.vrplib import read_vrplib

MAX_BYTES = 64 * MEGABYTE


def read_instance(data: bytes) -> Instance:
    """Read a VRPLIB or Solomon file, plain or gzipped."""
    text = read_text(data, MAX_BYTES)
    if any(line.text.upper() == "VEHICLE" for line in islice(content_lines(text), 3)):
        return read_solomon(content_lines(text))
    return read_vrplib(text)

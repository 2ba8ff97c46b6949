"""The parameters that a routing task may carry."""

from collections.abc import Mapping
from dataclasses import dataclass, fields

from anysched.solver import InvalidInstance
from anysched_solvers.inputs import quoted, refuse_unknown
from anysched_solvers.routing.distances import ROUNDINGS


@dataclass(frozen=True, kw_only=True)
class Parameters:
    rounding: str | None
    neighbours: int | None
    max_iterations: int | None


def read_parameters(parameters: Mapping[str, str]) -> Parameters:
    refuse_unknown(parameters, [field.name for field in fields(Parameters)])
    rounding = parameters.get("rounding")
    if rounding is not None and rounding not in ROUNDINGS:
        known = ", ".join(ROUNDINGS)
        raise InvalidInstance(f"parameter rounding must be one of {known}, not {quoted(rounding)}")
    return Parameters(
        rounding=rounding,
        neighbours=_count(parameters, "neighbours", 1000),
        max_iterations=_count(parameters, "max_iterations", 10**12),
    )


def _count(parameters: Mapping[str, str], name: str, high: int) -> int | None:
    text = parameters.get(name)
    if text is None:
        return None
    if len(text) < 20 and text.isdecimal() and 1 <= int(text) <= high:
        return int(text)
    raise InvalidInstance(
        f"parameter {name} must be a whole number from 1 to {high:,}, not {quoted(text)}"
    )

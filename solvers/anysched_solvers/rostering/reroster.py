"""What a run asks for besides the instance: parameters, and rosters to begin from."""

import re
from collections.abc import Callable, Mapping

import numpy as np

from anysched.solver import InvalidInstance
from anysched_solvers.rostering.compiled.state import OFF, Rows
from anysched_solvers.rostering.instance import MAX_WEIGHT, Instance
from anysched_solvers.rostering.lines import quote
from anysched_solvers.rostering.roster import read_roster

# In the benchmark's weights, a change is then worth making for cover (100), not for a request (3).
DEFAULT_CHANGE_WEIGHT = 10


def change_weight(parameters: Mapping[str, str]) -> int:
    for name in parameters:
        if name != "change_weight":
            raise InvalidInstance(f"unknown parameter {quote(name)}; rostering has change_weight")
    text = str(parameters.get("change_weight", DEFAULT_CHANGE_WEIGHT))
    match = re.fullmatch(r"([0-9]{1,9})(\.0*)?", text.strip())
    if match is None or int(match[1]) > MAX_WEIGHT:
        raise InvalidInstance(
            f"change_weight must be a whole number from 0 to {MAX_WEIGHT}, not {quote(text)}"
        )
    return int(match[1])


def known_rows(
    data: bytes | None, instance: Instance, checkpoint: Callable[[], None]
) -> dict[int, Rows]:
    """A roster's rows by employee, for those employees who are still in the instance."""
    if data is None:
        return {}
    try:
        shifts = read_roster(data, instance, checkpoint).shifts
    except InvalidInstance as error:
        raise InvalidInstance(f"warm start: {error}") from None
    rows = {}
    for index, employee in enumerate(instance.employees):
        checkpoint()
        if row := shifts.get(employee.name):
            rows[index] = np.array([cell[0] + 1 if cell else OFF for cell in row], np.int8)
    if not rows:
        raise InvalidInstance("warm start: none of its employees is in the instance")
    return rows

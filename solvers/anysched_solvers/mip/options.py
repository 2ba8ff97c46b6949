"""The HiGHS options that a task may set."""

from collections.abc import Mapping

import highspy

from anysched.solver import InvalidInstance
from anysched_solvers.inputs import quoted, refuse_unknown

# Nothing that names a file, starts threads, limits time or relaxes the model.
ALLOWED = (
    "mip_abs_gap",
    "mip_allow_restart",
    "mip_detect_symmetry",
    "mip_heuristic_effort",
    "mip_heuristic_run_feasibility_jump",
    "mip_heuristic_run_rens",
    "mip_heuristic_run_rins",
    "mip_heuristic_run_root_reduced_cost",
    "mip_heuristic_run_shifting",
    "mip_heuristic_run_zi_round",
    "mip_max_improving_sols",
    "mip_max_nodes",
    "mip_max_stall_nodes",
    "mip_pscost_minreliable",
    "mip_rel_gap",
    "presolve",
    "solver",
)
# The others are multi-threaded, or never look at the interrupt callbacks.
_SOLVERS = ("choose", "simplex", "ipm", "ipx")


def set_options(
    highs: highspy.Highs, parameters: Mapping[str, str], seed: int, objective_factor: float
) -> None:
    refuse_unknown(parameters, ALLOWED)
    highs.setOptionValue("random_seed", seed % 2**31)
    # HiGHS would call a solution optimal that is within 0.01% of its bound.
    highs.setOptionValue("mip_rel_gap", 0.0)
    for name, value in parameters.items():
        if not _is_well_formed(highs, name, value) or (
            highs.setOptionValue(name, value) == highspy.HighsStatus.kError
        ):
            raise InvalidInstance(f"parameter {name} cannot be {quoted(value)}")
    if "mip_abs_gap" in parameters:
        highs.setOptionValue("mip_abs_gap", float(parameters["mip_abs_gap"]) * objective_factor)


def _is_well_formed(highs: highspy.Highs, name: str, value: str) -> bool:
    """HiGHS reads any word as the number 0."""
    kind = highs.getOptionType(name)[1]
    if not value.isascii() or "_" in value:
        return False
    try:
        if kind == highspy.HighsOptionType.kDouble:
            return float(value) >= 0
        if kind == highspy.HighsOptionType.kInt:
            return 0 <= int(value) < 2**31
    except ValueError:
        return False
    return name != "solver" or value in _SOLVERS

"""Hands a model to HiGHS, and connects it to the run's stop, log and warnings."""

import re
import sys
from collections.abc import Callable

import highspy
import numpy as np

from anysched.solver import InvalidInstance, Run
from anysched_solvers.mip.model import Floats, Model

Status = highspy.HighsModelStatus
CUT_SHORT = (Status.kInterrupt, Status.kSolutionLimit)
NO_OPTIMUM = (Status.kInfeasible, Status.kUnbounded, Status.kUnboundedOrInfeasible)

_WARNING = re.compile(r"(?:WARNING|ERROR):(.*)", re.DOTALL)
# These only lead up to its warning "badly scaled", or say that the model is a linear program.
_DETAIL = re.compile("excessively|Improve scaling|user_[a-z]+_scale|non-empty integrality")


def load(model: Model, run: Run, *, logged: bool) -> highspy.Highs:
    """No time limit is ever set, since a solver may be frozen for any length of time."""

    def interrupt(event: highspy.HighsCallbackEvent) -> None:
        event.interrupt(run.should_stop())

    def log(event: highspy.HighsCallbackEvent) -> None:
        print(event.message, end="", file=sys.stderr, flush=True)
        if (warning := _WARNING.match(event.message)) and not _DETAIL.search(event.message):
            run.warn(f"HiGHS: {warning[1]}")

    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    highs.setOptionValue("log_to_console", False)
    highs.setOptionValue("output_flag", logged)
    highs.setOptionValue("threads", run.threads)
    highs.cbLogging.subscribe(log)
    for callback in (highs.cbMipInterrupt, highs.cbSimplexInterrupt, highs.cbIpmInterrupt):
        callback.subscribe(interrupt)

    variables, rows, matrix, size = model.variables, model.rows, model.matrix, len(model.costs)
    sense = highspy.ObjSense.kMaximize if model.sense == "max" else highspy.ObjSense.kMinimize
    status = highs.passModel(
        size,
        len(rows.lines),
        len(matrix.values),
        int(highspy.MatrixFormat.kColwise),
        int(sense),
        model.offset,
        model.costs,
        variables.lower,
        variables.upper,
        rows.lower,
        rows.upper,
        np.searchsorted(matrix.columns, np.arange(size + 1)).astype(np.int32),
        matrix.rows.astype(np.int32),
        matrix.values,
        variables.integer.astype(np.int32),
    )
    if status == highspy.HighsStatus.kError:
        raise InvalidInstance("HiGHS cannot solve this model")
    return highs


def run_highs(highs: highspy.Highs, found: Callable[[Floats], object]) -> Floats | None:
    """Run HiGHS, and pass on its solutions. Returns the final one, unless that was passed on."""
    last = np.zeros(0)

    def improve(event: highspy.HighsCallbackEvent) -> None:
        # Never interrupt from here: HiGHS aborts the process.
        nonlocal last
        last = np.array(event.data_out.mip_solution)
        if len(last) == highs.getNumCol():
            found(last)

    highs.cbMipImprovingSolution.subscribe(improve)
    highs.run()
    highs.cbMipImprovingSolution.unsubscribe(improve)
    # A linear program calls no callback with its solution, nor may presolve.
    solution = highs.getSolution()
    if not solution.value_valid or highs.getModelStatus() in NO_OPTIMUM:
        return None
    final = np.array(solution.col_value)
    return None if np.array_equal(final, last) else final

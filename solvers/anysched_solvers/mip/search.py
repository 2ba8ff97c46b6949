"""Runs HiGHS on a model and passes on what it finds."""

import math
from collections.abc import Iterator

import highspy
import numpy as np

from anysched.solver import Infeasible, InvalidInstance, Run, Solution, Unbounded
from anysched_solvers.mip.model import Floats, Model
from anysched_solvers.mip.options import set_options
from anysched_solvers.mip.reader import read_model
from anysched_solvers.mip.solution import read_start, write_solution

_STATUS = highspy.HighsModelStatus
_ANSWERED = (_STATUS.kOptimal, _STATUS.kInterrupt, _STATUS.kSolutionLimit)
_ABSOLUTE_GAP = 1e-6

Incumbent = tuple[float, Solution]


class _Best:
    """Lets through only what improves: HiGHS repeats a warm start, and its final solution."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._sign = 1 if model.sense == "min" else -1
        self.objective: float | None = None

    def consider(self, values: Floats) -> Incumbent | None:
        values = self._model.tidied(values)
        objective = self._model.objective(values)
        if not math.isfinite(objective):
            return None
        if self.objective is not None and (
            self._sign * (self.objective - objective) <= 1e-12 * abs(objective)
        ):
            return None
        self.objective = objective
        names = self._model.names
        return objective, lambda: write_solution(names, values.tolist(), objective)


def search(instance: bytes, run: Run) -> Iterator[Incumbent]:
    """Yield the solutions found outside HiGHS's run, and report those found inside it."""
    model = read_model(instance)
    highs, best = model.highs, _Best(model)
    run.sense = model.sense
    set_options(highs, run.parameters, run.seed)
    if run.initial is not None:
        values = _set_start(model, read_start(run.initial, model.names))
        if model.is_feasible(values) and (incumbent := best.consider(values)):
            yield incumbent
    # Asking also tells the kit not to raise an exception inside one of HiGHS's callbacks.
    if run.should_stop():
        return

    status = _run(model, best, run)
    if status in (_STATUS.kUnbounded, _STATUS.kUnboundedOrInfeasible):
        if status == _STATUS.kUnbounded or best.objective is not None:
            raise Unbounded("the objective has no bound")
        status = _seek_any_solution(model)
        if status == _STATUS.kOptimal:
            raise Unbounded("the objective has no bound")
    elif (values := np.array(highs.getSolution().col_value)).size == len(model.costs) and (
        status == _STATUS.kOptimal or model.is_feasible(values)
    ):
        # A linear program calls no callback with its solution, nor may presolve.
        if incumbent := best.consider(values):
            yield incumbent
        run.optimal = status == _STATUS.kOptimal and _gap_is_closed(model)
    if best.objective is not None or status in _ANSWERED:
        return
    if status == _STATUS.kInfeasible:
        raise Infeasible("the constraints have no solution")
    if status == _STATUS.kMemoryLimit:
        raise MemoryError("HiGHS ran out of memory")
    if status in (_STATUS.kNotset, _STATUS.kModelError):
        raise InvalidInstance("HiGHS cannot solve this model")
    raise RuntimeError(f"HiGHS gave up: {highs.modelStatusToString(status)}")


def _set_start(model: Model, start: dict[int, float]) -> Floats:
    """Hand HiGHS the start to complete or repair. Returns it with zeros in its gaps."""
    values = np.zeros(len(model.costs))
    values[list(start)] = list(start.values())
    if model.is_feasible(values):
        columns = np.arange(len(values))
    else:
        # HiGHS refuses the whole start if one value is out of bounds.
        given = np.array(sorted(start), dtype=int)
        columns = given[((values >= model.lower) & (values <= model.upper))[given]]
    if len(columns):
        model.highs.setSolution(len(columns), columns.astype(np.int32), values[columns])
    return values


def _run(model: Model, best: _Best, run: Run) -> highspy.HighsModelStatus:
    def interrupt(event: highspy.HighsCallbackEvent) -> None:
        event.interrupt(run.should_stop())

    def improve(event: highspy.HighsCallbackEvent) -> None:
        # Never interrupt from here: HiGHS aborts the process. Semi-variables add columns.
        values = np.array(event.data_out.mip_solution)[: len(model.costs)]
        if len(values) == len(model.costs) and (incumbent := best.consider(values)):
            run.report(*incumbent)

    highs = model.highs
    for callback in (highs.cbMipInterrupt, highs.cbSimplexInterrupt, highs.cbIpmInterrupt):
        callback.subscribe(interrupt)
    highs.cbMipImprovingSolution.subscribe(improve)
    highs.run()
    highs.cbMipImprovingSolution.unsubscribe(improve)
    return highs.getModelStatus()


def _seek_any_solution(model: Model) -> highspy.HighsModelStatus:
    """Settle "infeasible or unbounded": without an objective, only the first is possible."""
    columns = np.arange(len(model.costs), dtype=np.int32)
    model.highs.changeColsCost(len(columns), columns, np.zeros(len(columns)))
    model.highs.run()
    status = model.highs.getModelStatus()
    return _STATUS.kInfeasible if status == _STATUS.kUnboundedOrInfeasible else status


def _gap_is_closed(model: Model) -> bool:
    """HiGHS also says "optimal" on reaching a gap that the task allowed."""
    info = model.highs.getInfo()
    if info.mip_node_count < 0:
        return True  # It was solved as a linear program.
    gap = abs(info.objective_function_value - info.mip_dual_bound)
    return gap <= _ABSOLUTE_GAP or info.mip_gap <= 1e-9

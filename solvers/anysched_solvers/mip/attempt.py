"""One run of HiGHS on one formulation."""

from collections.abc import Callable
from dataclasses import replace

import highspy
import numpy as np

from anysched.solver import Run
from anysched_solvers.mip.formulation import Formulation
from anysched_solvers.mip.highs import CUT_SHORT, Status, load, run_highs
from anysched_solvers.mip.incumbents import Incumbents
from anysched_solvers.mip.model import TOLERANCE, Flags, Floats
from anysched_solvers.mip.options import set_options

_COMPLETION_NODES = 500
_STRICT_TOLERANCE = 1e-9


class Attempt:
    def __init__(self, formulation: Formulation, best: Incumbents, run: Run) -> None:
        self.formulation, self.best, self._run = formulation, best, run
        self._factor = formulation.objective_factor
        self._integer = formulation.model.variables.integer
        self.highs = load(formulation.model, run, logged=True)
        self.status = Status.kNotset
        set_options(self.highs, run.parameters, run.seed, self._factor)

    def start_from(self, given: dict[int, float]) -> None:
        """Takes a warm start, which may be partial or infeasible."""
        values = np.full(len(self.formulation.stated.costs), np.nan)
        values[list(given)] = list(given.values())
        if self.best.offer(np.nan_to_num(values)):
            return
        violation, values = self.best.violation, self.formulation.from_stated(values)
        variables, whole = self.formulation.model.variables, values.round()
        usable = (whole >= variables.lower) & (whole <= variables.upper)
        self._complete(values, self._integer & usable & (abs(values - whole) <= TOLERANCE))
        if self.best.values is None and not self._run.should_stop():
            self._run.warn(f"the warm start is not used: it breaks {violation}")
        self.best.violation = None

    def solve(self, *, strictly: bool = False, with_bounds: bool = True) -> None:
        def report(scaled: float) -> None:
            if with_bounds and self.best.gain(bound := scaled / self._factor + 0.0) >= 0:
                self._run.report_bound(bound)

        def poll(event: highspy.HighsCallbackEvent) -> None:
            report(event.data_out.mip_dual_bound)

        highs = self.highs
        if strictly:
            highs.setOptionValue("mip_feasibility_tolerance", _STRICT_TOLERANCE)
            highs.setOptionValue("primal_feasibility_tolerance", _STRICT_TOLERANCE)
        if self.best.values is not None:
            values = self.formulation.from_stated(self.best.values)
            highs.setSolution(len(values), np.arange(len(values), dtype=np.int32), values)
        highs.cbMipInterrupt.subscribe(poll)
        self._collect(highs, self._offer_or_repair)
        highs.cbMipInterrupt.unsubscribe(poll)
        self.status = highs.getModelStatus()
        if self._integer.any() and (self.status in CUT_SHORT or self.is_confirmed()):
            report(highs.getInfo().mip_dual_bound)

    def is_confirmed(self) -> bool:
        """Whether HiGHS claims an optimum, and a checked solution has that objective."""
        if self.status != Status.kOptimal or self.best.values is None:
            return False
        claimed = self.highs.getInfo().objective_function_value / self._factor
        size = abs(self.formulation.stated.costs * self.best.values).sum() + 1 / self._factor
        return bool(abs(self.best.gain(claimed)) <= TOLERANCE * size + 1e-12 * abs(claimed))

    def is_proved(self) -> bool:
        """HiGHS also says "optimal" on reaching a gap that the task allowed."""
        info = self.highs.getInfo()
        gap = abs(info.objective_function_value - info.mip_dual_bound)
        closed = not self._integer.any() or gap <= TOLERANCE or info.mip_gap <= 1e-9
        return closed and self.is_confirmed()

    def settle_unbounded_or_infeasible(self) -> None:
        """Without an objective, only the second is possible."""
        if self.best.values is not None:
            self.status = Status.kUnbounded
            return
        columns = np.arange(self.highs.getNumCol(), dtype=np.int32)
        self.highs.changeColsCost(len(columns), columns, np.zeros(len(columns)))
        self.highs.run()
        status = self.highs.getModelStatus()
        self.status = {
            Status.kOptimal: Status.kUnbounded,
            Status.kUnboundedOrInfeasible: Status.kInfeasible,
        }.get(status, status)

    def _offer(self, values: Floats) -> bool:
        return self.best.offer(self.formulation.to_stated(values))

    def _offer_or_repair(self, values: Floats) -> None:
        if not self._offer(values):
            self._complete(values, self._integer)

    def _complete(self, values: Floats, fixed: Flags) -> None:
        """Solve for the other variables. HiGHS can, but reports the restricted model's bounds."""
        if not fixed.any() or self._run.should_stop():
            return
        model = self.formulation.model
        restricted = replace(
            model.variables,
            lower=np.where(fixed, values.round(), model.variables.lower),
            upper=np.where(fixed, values.round(), model.variables.upper),
            integer=self._integer & ~fixed,
        )
        highs = load(replace(model, variables=restricted), self._run, logged=False)
        highs.setOptionValue("mip_max_nodes", _COMPLETION_NODES)
        self._collect(highs, self._offer)

    def _collect(self, highs: highspy.Highs, offer: Callable[[Floats], object]) -> None:
        """What HiGHS finds on the way is reported; its final solution waits in `best`."""

        def found(values: Floats) -> None:
            offer(values)
            for incumbent in self.best.take():
                self._run.report(*incumbent)

        if (final := run_highs(highs, found)) is not None:
            offer(final)

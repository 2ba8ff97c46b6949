"""Runs HiGHS on a model, again where its answer cannot be trusted, and gives the verdict."""

from collections.abc import Iterator

import highspy

from anysched.solver import Infeasible, InvalidInstance, Run, Unbounded
from anysched_solvers.mip.attempt import Attempt
from anysched_solvers.mip.formulation import Formulation
from anysched_solvers.mip.highs import CUT_SHORT, NO_OPTIMUM, Status
from anysched_solvers.mip.incumbents import Incumbent, Incumbents
from anysched_solvers.mip.reader import read_model
from anysched_solvers.mip.solution import read_start


def search(instance: bytes, run: Run) -> Iterator[Incumbent]:
    """Yield the solutions found outside HiGHS's run, and report those found inside it."""
    model = read_model(instance, run.warn)
    run.sense = model.sense
    formulation, best = Formulation(model), Incumbents(model)
    bold = _bold_alternative(formulation, run)
    # HiGHS would keep its first number of threads for the life of the process.
    highspy.Highs.resetGlobalScheduler(True)
    attempt = Attempt(formulation, best, run)
    if run.initial is not None:
        attempt.start_from(read_start(run.initial, model.variables.names))
        yield from best.take()
    # Asking also tells the kit not to raise an exception inside one of HiGHS's callbacks.
    if run.should_stop():
        return

    trusted = not (formulation.doubt and formulation.doubt.bounded)
    attempt.solve(with_bounds=trusted)
    yield from best.take()
    if bold and attempt.status not in CUT_SHORT and (not trusted or attempt.status in NO_OPTIMUM):
        attempt = Attempt(bold, best, run)
        attempt.solve()
        yield from best.take()
    if attempt.status == Status.kOptimal and not attempt.is_confirmed() and not run.should_stop():
        # Its optimum leaned on its tolerances, as a big M invites.
        attempt = Attempt(attempt.formulation, best, run)
        attempt.solve(strictly=True)
        yield from best.take()
    _conclude(attempt, run)


def _bold_alternative(formulation: Formulation, run: Run) -> Formulation | None:
    """A second formulation, in case a variable with a tiny coefficient is huge."""
    if formulation.doubt is None:
        return None
    bold = Formulation(formulation.stated, boldly=True)
    if bold.doubt and bold.doubt.grave:
        raise InvalidInstance(f"{bold.doubt.cause}; give the variable a larger unit")
    run.warn(f"{formulation.doubt.cause}, so HiGHS may miss solutions in which it counts")
    return bold


def _conclude(attempt: Attempt, run: Run) -> None:
    if attempt.status == Status.kUnboundedOrInfeasible:
        attempt.settle_unbounded_or_infeasible()
    status, best = attempt.status, attempt.best
    if status == Status.kUnbounded:
        raise Unbounded("the objective has no bound")
    if status == Status.kInfeasible and best.objective is None:
        raise Infeasible("the constraints have no solution")
    if best.objective is not None and attempt.is_proved():
        run.report_bound(best.objective)
        run.optimal = True
    if attempt.is_confirmed() or status in CUT_SHORT or run.should_stop():
        return

    cause = f"HiGHS gave up: {attempt.highs.modelStatusToString(status)}"
    if status == Status.kOptimal and best.violation:
        cause = f"HiGHS's optimum breaks {best.violation}: the model's numbers are too far apart"
    elif status in (Status.kOptimal, Status.kInfeasible):
        cause = "HiGHS's verdict contradicts a known solution"
    if best.objective is not None:
        run.warn(f"this solution is feasible, but may not be optimal. {cause}")
    elif status == Status.kMemoryLimit:
        raise MemoryError("HiGHS ran out of memory")
    elif status == Status.kOptimal:
        raise InvalidInstance(cause)
    elif status in (Status.kNotset, Status.kModelError):
        raise InvalidInstance("HiGHS cannot solve this model")
    else:
        raise RuntimeError(cause)

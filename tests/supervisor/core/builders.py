"""Cores and events, with defaults that a test need not care about."""

from anysched_common.model.budget import AttemptId, Budget
from anysched_common.model.slots import Order, Solver
from anysched_supervisor.core.events import (
    BudgetChanged,
    Launched,
    Ordered,
    SolverEnded,
    SolverFound,
    Start,
)
from anysched_supervisor.core.job import Job
from anysched_supervisor.core.machine import Core
from anysched_supervisor.core.replies import Done, Found

A, B, C = (AttemptId(name, 1) for name in "abc")
GRACE = 50
SOLVERS = {"p": Solver(pausable=True), "unpausable": Solver(), "shot": Solver(one_shot=True)}


def new_core(slots=1, speed=1.0, pause_limit=4):
    return Core(slots=slots, speed=speed, solvers=SOLVERS, grace_ms=GRACE, pause_limit=pause_limit)


def start(attempt=A, time=100, limit=1000, resume=None, rule=None, problem="p", **budget):
    return Start(
        attempt, Job(problem, b"", resume=resume), Budget(1.0, time, limit, rule, **budget)
    )


def found(objective, solution=b"s", attempt=A, **fields):
    return SolverFound(attempt, Found(1, objective, solution, **fields))


def done(status="stopped", attempt=A):
    return SolverEnded(attempt, Done(1, status), "output")


def change(time, limit=1000, **budget):
    return BudgetChanged(A, Budget(0.5, time, limit, **budget))


def order(running, following=()):
    return Ordered(Order(tuple(running), tuple(following)))


def launched(speed=1.0, pause_limit=4, **options):
    core = new_core(speed=speed, pause_limit=pause_limit)
    core.handle(start(**options), 0)
    core.handle(Launched(A), 0)
    return core

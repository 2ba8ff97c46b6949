"""What the Celery workers run."""

import os
import threading

from celery import Celery
from celery.signals import worker_process_init

app = Celery("peer", broker=os.environ["PEER_REDIS"], backend=os.environ["PEER_REDIS"])
app.conf.worker_proc_alive_timeout = 120


@worker_process_init.connect
def compile_solver(**_: object) -> None:
    from anysched_solvers import rostering

    rostering.prepare()


@app.task(name="no_op")
def no_op(instance: str) -> int:
    return 0


@app.task(name="roster")
def roster(instance: str, seconds: float) -> float:
    """The same solver, with a fixed time limit."""
    from anysched.solver import Run
    from anysched_solvers import rostering

    run = Run()
    timer = threading.Timer(seconds, run.stop)
    timer.start()
    *_, (objective, _) = rostering.solve(instance.encode(), run)
    timer.cancel()
    return objective

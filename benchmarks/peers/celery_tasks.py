"""What the Celery workers run."""

import os
import threading
import time
from importlib import import_module

from celery import Celery
from celery.signals import worker_process_init

from anysched.solver import Run
from benchmarks.peers.timing import MARGIN

app = Celery("peer", broker=os.environ["PEER_REDIS"], backend=os.environ["PEER_REDIS"])
app.conf.worker_proc_alive_timeout = 120


@worker_process_init.connect
def load_solvers(**_: object) -> None:
    for problem in ("rostering", "routing", "mip"):
        import_module(f"anysched_solvers.{problem}").prepare()


@app.task(name="no_op")
def no_op(instance: str) -> int:
    return 0


@app.task(name="solve", acks_late=True)
def solve(problem: str, instance: str, limit: float, due: float) -> tuple[str, list]:
    """The sense and the curve. It stops at its limit or its due time, once it has a solution."""
    began, curve, found = time.time(), [], threading.Event()

    def note(objective: float, _: object) -> None:
        curve.append((time.time() - began, objective))
        found.set()

    def stop() -> None:
        found.wait(max(due - time.time(), 0))
        run.stop()

    run = Run(on_report=note)
    timer = threading.Timer(min(limit, due - began - MARGIN), stop)
    timer.start()
    for answer in import_module(f"anysched_solvers.{problem}").solve(instance.encode(), run):
        note(*answer)
    timer.cancel()
    return run.sense, [*curve, (time.time() - began, curve[-1][1])] if curve else []

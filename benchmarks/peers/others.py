"""Measures Celery, Dask or Ray, with their defaults. Runs in the peers' own environment."""

import contextlib
import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator

from benchmarks.peers.timing import INSTANCE, WORKERS, System

REDIS_PORT = "6379"
"""Free, since the network namespace is this run's own."""


def no_op(instance: str) -> int:
    return 0


@contextlib.contextmanager
def celery(*flags: str) -> Iterator:
    os.environ |= {"PEER_REDIS": f"redis://127.0.0.1:{REDIS_PORT}", "C_FORCE_ROOT": "1"}
    from benchmarks.peers import celery_tasks

    redis = ["redis-server", "--bind", "127.0.0.1", "--port", REDIS_PORT, "--save", ""]
    worker = [sys.executable, "-m", "celery", "-A", celery_tasks.__name__, "worker", *flags]
    with contextlib.ExitStack() as stack:
        for command in (redis, [*worker, f"--concurrency={WORKERS}", "--loglevel=error"]):
            process = subprocess.Popen(
                command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
            )
            stack.callback(process.wait)
            stack.callback(process.terminate)
            time.sleep(0.5)
        celery_tasks.no_op.delay(INSTANCE).get(timeout=180)
        time.sleep(3)
        yield celery_tasks


@contextlib.contextmanager
def celery_system() -> Iterator[System]:
    with celery() as tasks:
        yield System(
            lambda: tasks.no_op.delay(INSTANCE).get(),
            lambda count: [
                each.get() for each in [tasks.no_op.delay(INSTANCE) for _ in range(count)]
            ],
        )


@contextlib.contextmanager
def dask_system() -> Iterator[System]:
    from distributed import Client, LocalCluster

    options = {"threads_per_worker": 1, "dashboard_address": None, "host": "127.0.0.1"}
    with LocalCluster(n_workers=WORKERS, **options) as cluster, Client(cluster) as client:
        yield System(
            lambda: client.submit(no_op, INSTANCE, pure=False).result(),
            lambda count: client.gather(client.map(no_op, [INSTANCE] * count, pure=False)),
        )


@contextlib.contextmanager
def ray_system() -> Iterator[System]:
    os.environ["RAY_USAGE_STATS_ENABLED"] = "0"
    import ray

    with ray.init(num_cpus=WORKERS, include_dashboard=False, _node_ip_address="127.0.0.1"):
        remote = ray.remote(no_op)
        yield System(
            lambda: ray.get(remote.remote(INSTANCE)),
            lambda count: ray.get([remote.remote(INSTANCE) for _ in range(count)]),
        )


@contextlib.contextmanager
def celery_solver() -> Iterator[Callable]:
    def play(jobs: list) -> list:
        """For each job, the seconds until its answer, and the answer."""
        began, sent = time.time(), []
        for problem, instance, arrival, within, limit, priority in jobs:
            time.sleep(max(began + arrival - time.time(), 0))
            arguments = problem, instance, limit, time.time() + within
            sent.append((time.time(), tasks.solve.apply_async(arguments, priority=priority)))
        answers = [each.get() for _, each in sent]
        # Celery is not charged for the way back from its result store.
        waits = [each.date_done.timestamp() - at for at, each in sent]
        return list(zip(waits, answers, strict=True))

    # Celery's guide advises this for long tasks, and priorities need it.
    with celery("--prefetch-multiplier=1") as tasks:
        yield play


def main(job: str) -> None:
    """Answers each line of JSON on standard input with another."""
    # Ray prints on standard output.
    answers = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)
    with contextlib.ExitStack() as stack:
        systems = {"Celery": celery_system, "Dask": dask_system, "Ray": ray_system}
        opened = stack.enter_context(systems.get(job, celery_solver)())
        answer = opened.time if job in systems else opened
        for line in sys.stdin:
            print(json.dumps(answer(*json.loads(line))), file=answers)


if __name__ == "__main__":
    main(sys.argv[1])

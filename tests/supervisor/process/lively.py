"""A problem whose instance names what it does, and the means to run it in a SolverProcess."""

import asyncio
import contextlib
import functools
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time

HOUR = 3600
version = "2.1"
resumes = True


def has_family(run):
    children = [
        subprocess.Popen(["sleep", str(HOUR)]),
        subprocess.Popen(["sleep", str(HOUR)], process_group=0),
        subprocess.Popen(["/bin/sleep", str(HOUR)], start_new_session=True, env={}),
    ]
    daemon = subprocess.check_output(
        ["sh", "-c", f"sleep {HOUR} >/dev/null & echo $!"], start_new_session=True
    )
    yield 1, {"pids": [os.getpid(), int(daemon), *(child.pid for child in children)]}
    run.wait(HOUR)


def keeps_forking(run):
    yield 1, {}
    while not run.should_stop():
        subprocess.run(["true"], start_new_session=True)


def prints(run):
    import ctypes

    print("from Python", end="")
    ctypes.CDLL(None).printf(b"from C")
    yield 1, {}
    raise RuntimeError("after the first solution")


def floods(run):
    for _ in range(100):
        os.write(1, b"x" * 10_000)
    os.write(1, b"end")
    os._exit(3)


def litters(run):
    (run.directory / "locked").mkdir()
    (run.directory / "locked" / "file").touch()
    (run.directory / "locked").chmod(0o500)
    yield 1, {"paths": [str(run.directory), tempfile.mkdtemp(), tempfile.mkstemp()[1]]}
    run.wait(HOUR)


def tells(run):
    run.scale = 50
    run.warn("two\nlines")
    run.report_bound(3)
    yield (2, 0, 7), {"threads": run.threads, "omp": os.environ["OMP_NUM_THREADS"]}


def shares_memory(run):
    held = b"x" * 2**26
    for _ in range(3):
        if os.fork() == 0:
            time.sleep(HOUR)
    yield len(held), {}
    run.wait(HOUR)


@functools.cache
def pool(method):
    return multiprocessing.get_context(method).Pool(1)


def report_worker(_=None):
    print("from a worker")
    return os.getpid()


def uses_pools(run):
    return 1, {
        "workers": [pool(method).apply(report_worker) for method in ("spawn", "forkserver", "fork")]
    }


def uses_joblib(run):
    import joblib

    joblib.Parallel(2)(joblib.delayed(os.getpid)() for _ in range(4))
    return 1, {"workers": sorted(child.pid for child in multiprocessing.active_children())}


def burn():
    while True:
        pass


def abandons_work(run):
    worker = pool("fork").apply(os.getpid)
    pool("fork").apply_async(burn)
    return 1, {"workers": [worker]}


def abandons_long_work(run):
    from anysched.solver import pools

    pools._STARTING = 0.02
    _, solution = abandons_work(run)
    while not pools._is_working(solution["workers"][0]):
        time.sleep(0.005)
    return 1, solution


def measures_pauses(run):
    yield 2, {}
    run.wait(HOUR)
    yield 1, {"paused": run.paused_time}


def solve(instance, run):
    return globals()[instance.decode()](run)


class Driver:
    def __init__(self, process):
        self.process, self.replies = process, asyncio.Queue()
        process.listener = self.replies.put_nowait

    def start(self, behaviour):
        from anysched_supervisor.core.job import Job

        self.process.solve(Job("lively", behaviour.__name__.encode()), 1.0)

    async def until(self, kind):
        replies = []
        async with asyncio.timeout(60):
            while not replies or not isinstance(replies[-1], kind):
                replies.append(await self.replies.get())
        return replies

    async def solution(self):
        import json

        from anysched_supervisor.core.replies import Found

        return json.loads((await self.until(Found))[-1].solution)


@contextlib.asynccontextmanager
async def driven(**options):
    from anysched_supervisor.process.solver import SolverProcess

    target = "tests.supervisor.process.lively"
    process = SolverProcess([sys.executable, "-m", "anysched.solver", target], "solve", **options)
    try:
        await process.ready()
        yield Driver(process)
    finally:
        await process.close()

"""anysched beside Celery, Dask and Ray, in one run. Needs Linux, `ip` and `redis-server`.

Ray and Dask probe outside addresses when they start, so everything is measured in a network
namespace that has only loopback.
"""

import contextlib
import json
import os
import shutil
import socket
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from statistics import fmean
from typing import Any

from anysched import Submission
from anysched_solvers.rostering.generate import generate_instance
from anysched_tools.local.launcher import LocalSystem
from benchmarks.common import NO_OP, ROOT, no_op_burst_seconds, punctuality, send_burst
from benchmarks.peers.timing import WORKERS, System, compare

VENV = ROOT / ".venv-peers"
WITHIN = 10.0
BURST_SIZES = (60, 4)
FIXED_LIMITS = (2.0, 0.3)
"""One that suits the quiet spell, and the longest that keeps the rush on time."""


def install() -> None:
    for program in ("redis-server", "unshare", "ip"):
        if not shutil.which(program):
            sys.exit(f"the peers benchmark needs {program}")
    subprocess.run([sys.executable, "-m", "venv", VENV], check=True)
    pip = [VENV / "bin/pip", "install", "--quiet", "--disable-pip-version-check"]
    subprocess.run([*pip, "-r", ROOT / "benchmarks/peers/requirements.txt"], check=True)


@contextlib.contextmanager
def peer(job: str) -> Iterator[Callable[..., Any]]:
    """A function that calls the job in the peers' environment."""
    paths = os.pathsep.join(str(ROOT / folder) for folder in (".", "sdk", "solvers"))
    with (
        tempfile.TemporaryFile("w+") as log,
        subprocess.Popen(
            [VENV / "bin/python", "-m", "benchmarks.peers.others", job],
            env=os.environ | {"PYTHONPATH": paths},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            text=True,
        ) as process,
    ):

        def call(*arguments: object) -> Any:
            print(json.dumps(arguments), file=process.stdin, flush=True)
            if not (line := process.stdout.readline()):
                log.seek(0)
                sys.exit(f"{job} failed:\n{log.read()[-3000:]}")
            return json.loads(line)

        yield call


def overheads() -> None:
    with contextlib.ExitStack() as stack:
        system = stack.enter_context(LocalSystem(slots=WORKERS, problems=["replay"]))
        client = stack.enter_context(system.client())
        ours = System(
            lambda: client.submit("replay", NO_OP, within=600).result(),
            lambda count: no_op_burst_seconds(client, count),
        )
        others = {name: stack.enter_context(peer(name)) for name in ("Celery", "Dask", "Ray")}
        compare({"anysched": ours.time, **others})


def rosters() -> None:
    def show(name: str, latenesses: list[float], objectives: list[float]) -> None:
        print(f"  {name:22} {punctuality(latenesses)}, mean objective {fmean(objectives):,.1f}")

    bursts = [[generate_instance(2000 + seed) for seed in range(size)] for size in BURST_SIZES]
    with peer("rosters") as celery:
        fixed = iter(celery([(burst, limit) for burst in bursts for limit in FIXED_LIMITS]))
    for burst in bursts:
        print(f"{len(burst)} rosters at once, within {WITHIN:g} s:")
        with (
            LocalSystem(slots=WORKERS, problems=["rostering"]) as system,
            system.client() as client,
        ):
            submissions = [Submission("rostering", each, within=WITHIN) for each in burst]
            answers = send_burst(client, submissions, WITHIN)
        show("anysched", [a.lateness for a in answers], [a.task.objective for a in answers])
        for limit in FIXED_LIMITS:
            seconds, objectives = zip(*next(fixed), strict=True)
            show(f"Celery, {limit:g} s a task", [each / WITHIN - 1 for each in seconds], objectives)


def main() -> None:
    if sys.argv[1:] != ["--isolated"]:
        install()
        as_root = [] if os.geteuid() == 0 else ["--map-root-user"]
        again = [sys.executable, "-m", "benchmarks.peers", "--isolated"]
        sys.exit(subprocess.run(["unshare", "--net", *as_root, *again]).returncode)
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
    if [name for _, name in socket.if_nameindex()] != ["lo"]:
        sys.exit("the namespace has more than loopback")
    overheads()
    rosters()


if __name__ == "__main__":
    main()

"""anysched beside Celery, Dask and Ray, in one run. Needs Linux, `ip` and `redis-server`.

Ray and Dask probe outside addresses when they start, so everything is measured in a network
namespace that has only loopback.
"""

import json
import os
import shutil
import socket
import subprocess
import sys
from statistics import fmean

from anysched import Submission
from anysched_solvers.rostering.generate import generate_instance
from anysched_tools.launcher import LocalSystem
from benchmarks.common import NO_OP, ROOT, no_op_burst_seconds, punctuality, send_burst
from benchmarks.peers.timing import WORKERS, measure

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


def peer(job: str, given: object = None):
    paths = os.pathsep.join(str(ROOT / folder) for folder in (".", "sdk", "solvers"))
    done = subprocess.run(
        [VENV / "bin/python", "-m", "benchmarks.peers.others", job],
        env=os.environ | {"PYTHONPATH": paths},
        input=json.dumps(given),
        capture_output=True,
        text=True,
    )
    if done.returncode:
        sys.exit(f"{job} failed:\n{done.stderr[-3000:]}")
    return json.loads(done.stdout.splitlines()[-1])


def overheads() -> None:
    def show(name: str, figures: dict[str, float]) -> None:
        line = "{name:9} round trip {round_trip_ms:5.2f} ms, burst {tasks_a_second:5,.0f} tasks/s"
        print(line.format(name=name, **figures), flush=True)

    with LocalSystem(slots=WORKERS, problems=["replay"]) as system, system.client() as client:
        figures = measure(
            lambda: client.submit("replay", NO_OP, within=600).result(),
            lambda count: no_op_burst_seconds(client, count),
        )
    show("anysched", figures)
    for name in ("Celery", "Dask", "Ray"):
        show(name, peer(name))


def rosters() -> None:
    def show(name: str, latenesses: list[float], objectives: list[float]) -> None:
        print(f"  {name:22} {punctuality(latenesses)}, mean objective {fmean(objectives):,.1f}")

    bursts = [[generate_instance(2000 + seed) for seed in range(size)] for size in BURST_SIZES]
    fixed = iter(peer("rosters", [(burst, limit) for burst in bursts for limit in FIXED_LIMITS]))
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

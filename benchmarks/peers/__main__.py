"""anysched beside Celery, Dask and Ray, in one run. Needs Linux, `ip` and `redis-server`.

Usage: python -m benchmarks.peers [overheads | waves]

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
from typing import Any

from anysched_tools.local.launcher import LocalSystem
from benchmarks.common import NO_OP, ROOT, no_op_burst_seconds, source_paths
from benchmarks.peers import waves
from benchmarks.peers.timing import WORKERS, System, compare

VENV = ROOT / ".venv-peers"


def install() -> None:
    for program in ("redis-server", "unshare", "ip"):
        if not shutil.which(program):
            sys.exit(f"the peers benchmark needs {program}")
    subprocess.run([sys.executable, "-m", "venv", VENV], check=True)
    pip = [VENV / "bin/pip", "install", "--quiet", "--disable-pip-version-check"]
    requirements = ROOT / "benchmarks/peers/requirements.txt"
    subprocess.run([*pip, "-r", requirements], check=True)


@contextlib.contextmanager
def peer(job: str) -> Iterator[Callable[..., Any]]:
    """A function that calls the job in the peers' environment."""
    with (
        tempfile.TemporaryFile("w+") as log,
        subprocess.Popen(
            [VENV / "bin/python", "-m", "benchmarks.peers.others", job],
            env=os.environ | {"PYTHONPATH": source_paths(ROOT)},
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


def main() -> None:
    if "--isolated" not in sys.argv:
        install()
        as_root = [] if os.geteuid() == 0 else ["--map-root-user"]
        again = [sys.executable, "-m", "benchmarks.peers", *sys.argv[1:], "--isolated"]
        sys.exit(subprocess.run(["unshare", "--net", *as_root, *again]).returncode)
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
    if [name for _, name in socket.if_nameindex()] != ["lo"]:
        sys.exit("the namespace has more than loopback")
    if "waves" not in sys.argv:
        overheads()
    if "overheads" not in sys.argv:
        with peer("solver") as celery:
            waves.compare(celery)


if __name__ == "__main__":
    main()

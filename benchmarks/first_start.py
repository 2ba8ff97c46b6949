"""A first `anysched up`, with nothing compiled: how soon tasks run, and how punctually."""

import contextlib
import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from anysched import AnyschedError, Client, Submission
from anysched_tools.local.service import reserve_port
from benchmarks.common import ROOT, punctuality, send_burst

OWN = ROOT / "examples/solvers/partition"
MODEL = b"Minimize\n cost: x + 2 y\nSubject To\n c: x + y >= 3\nGeneral\n x y\nEnd\n"
BURST, WITHIN = 20, 3.0


def first_start(problem: str, quick: bytes, *flags: str) -> None:
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        port = reserve_port(stack, 0)
        command = [sys.executable, "-m", "anysched_tools", "up", f"--port={port}", *flags]
        began = time.perf_counter()
        up = subprocess.Popen(
            [*command, f"--data-dir={folder / 'data'}"],
            env=os.environ | {"NUMBA_CACHE_DIR": str(folder / "numba")},
            stderr=stack.enter_context((folder / "log").open("w")),
        )
        stack.callback(up.wait)
        stack.callback(up.send_signal, signal.SIGINT)
        client = stack.enter_context(Client(f"127.0.0.1:{port}"))

        def wait_for(text: str) -> float:
            while text not in (said := (folder / "log").read_text()):
                if up.poll() is not None:
                    raise AnyschedError(said)
                time.sleep(0.02)
            return time.perf_counter() - began

        announced = wait_for("is up at")
        client.submit(problem, quick, within=60).result()
        answered = time.perf_counter() - began
        family = [psutil.Process(up.pid), *psutil.Process(up.pid).children(recursive=True)]
        cpu = sum(sum(each.cpu_times()[:2]) for each in family)
        print(
            f"{problem}: up after {announced:.1f} s, "
            f"first answer after {answered:.1f} s and {cpu:.1f} s of CPU",
            flush=True,
        )
        if problem == "own":
            tasks = [Submission(problem, (OWN / "instance.txt").read_bytes(), within=WITHIN)]
            answers = send_burst(client, tasks * BURST, WITHIN)
            print(f"  a burst of {BURST} at once: {punctuality([a.lateness for a in answers])}")
        print(f"  rostering ready after {wait_for('rostering is ready'):.1f} s", flush=True)


def main() -> None:
    first_start("mip", MODEL)
    first_start("own", b"1 1", f"--problem=own={OWN / 'partition.py'}", "--problem=rostering")


if __name__ == "__main__":
    main()

"""Measures a real estimator process that holds 50,000 observations.

Usage: python -m benchmarks.estimator [--observations N] [--json]
"""

import contextlib
import json
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections.abc import Callable, Iterator
from pathlib import Path

import click
import numpy as np
import psutil
from prometheus_client.parser import text_string_to_metric_families

from anysched.internal.channels import open_channel
from anysched.internal.endpoints import Credentials
from anysched.v1 import estimator_pb2 as pb
from anysched.v1.estimator_pb2_grpc import EstimatorServiceStub
from anysched_common.model.curve import Curve, Profile, RecordedRun
from anysched_common.wire.estimates import encode_run
from anysched_estimator.store import RunStore

FEATURES = 8  # As many as the paper selects. Independent ones are the hard case for a k-d tree.
POINTS = 100
BATCH = 100
PAUSE = 0.005
NO_OP_RUNS_A_SECOND = 2000
RANDOM = np.random.default_rng(0)


def made_up_run(name: str) -> pb.RecordedRun:
    features = RANDOM.uniform(1, 2, FEATURES)
    worst_case_ms = 1000 * float(features.prod())
    times = np.geomspace(1, worst_case_ms, POINTS)
    objectives = 100 + 1000 * times ** -RANDOM.uniform(0.4, 0.8)
    profile = Profile("bench", {f"f{n}": value for n, value in enumerate(features)}, worst_case_ms)
    return encode_run(RecordedRun(name, profile, Curve(times.tolist(), objectives.tolist())))


class Running:
    def __init__(self, pid: int, stub: EstimatorServiceStub, metrics_address: str) -> None:
        self.process = psutil.Process(pid)
        self.stub = stub
        self._metrics_url = f"http://{metrics_address}/metrics"

    def cpu_seconds(self) -> float:
        return sum(self.process.cpu_times()[:2])

    def trainings(self) -> float:
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        families = text_string_to_metric_families(opener.open(self._metrics_url).read().decode())
        name = "anysched_estimator_training_duration_seconds_count"
        return next(s.value for family in families for s in family.samples if s.name == name)


@contextlib.contextmanager
def estimator(folder: Path) -> Iterator[Running]:
    log = folder / "log"
    command = [sys.executable, "-m", "anysched_tools", "estimator", "--port", "0"]
    command += ["--training", "online", "--data-dir", str(folder)]
    with log.open("w") as stderr, subprocess.Popen(command, stderr=stderr) as process:
        try:
            while process.poll() is None and not log.read_text().endswith("\n"):
                time.sleep(0.05)
            listening = json.loads(log.read_text().partition("\n")[0])
            with open_channel(listening["address"], Credentials()) as channel:
                yield Running(process.pid, EstimatorServiceStub(channel), listening["metrics"])
        finally:
            process.terminate()


def time_estimates(
    running: Running,
    seconds: float,
    pause: float,
    meanwhile: Callable[[], object] = lambda: None,
    size: int = 1,
) -> list[float]:
    """Milliseconds for each call, as the caller sees them. In a pause, the caches go cold."""
    taken = []
    requests = [
        pb.EstimateRequest(profiles=[made_up_run("").profile] * size, task_ids=["task"] * size)
        for _ in range(5000)
    ]
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        if len(taken) % 50 == 0:
            meanwhile()
        began = time.perf_counter()
        response = running.stub.Estimate(requests[len(taken) % len(requests)])
        taken.append(1000 * (time.perf_counter() - began))
        assert sum(each.learnt for each in response.estimates) == size
        time.sleep(pause)
    return taken


def estimate_cpu_ms(running: Running, batch: int) -> float:
    """The estimator's CPU time for each instance, with gRPC and the log, in back-to-back calls."""
    profiles = [made_up_run("").profile for _ in range(1000)]
    cpu = running.cpu_seconds()
    for first in range(0, len(profiles), batch):
        asked = profiles[first : first + batch]
        running.stub.Estimate(pb.EstimateRequest(profiles=asked, task_ids=["task"] * batch))
    return 1000 * (running.cpu_seconds() - cpu) / len(profiles)


def latencies(name: str, taken: list[float]) -> dict[str, float]:
    quantiles = {"median": 0.5, "p99": 0.99, "max": 1}
    return {f"{name}_{key}_ms": float(np.quantile(taken, q)) for key, q in quantiles.items()}


def observe_no_ops(running: Running, seconds: int) -> float:
    """The share of a core that the estimator takes, learning included."""
    profile, curve = Profile("no-op", {"instance_bytes": 60}, 1), Curve([0], [0])
    cpu, began = running.cpu_seconds(), time.monotonic()
    for first in range(0, seconds * NO_OP_RUNS_A_SECOND, BATCH):
        runs = (RecordedRun(str(first + n), profile, curve) for n in range(BATCH))
        running.stub.Observe(pb.ObserveRequest(runs=map(encode_run, runs)))
        time.sleep(max(began + (first + BATCH) / NO_OP_RUNS_A_SECOND - time.monotonic(), 0))
    return (running.cpu_seconds() - cpu) / (time.monotonic() - began)


def measure(folder: Path, observations: int) -> dict[str, float]:
    with contextlib.closing(RunStore(None, folder)) as store:
        store.open()
        for first in range(0, observations, 1000):
            store.add(made_up_run(str(n)) for n in range(first, min(first + 1000, observations)))
    with estimator(folder) as running:
        figures = {"start_cpu_s": running.cpu_seconds()}
        figures["estimate_cpu_ms"] = estimate_cpu_ms(running, 1)
        figures[f"estimate_cpu_in_batches_of_{BATCH}_ms"] = estimate_cpu_ms(running, BATCH)
        figures |= latencies("estimate", time_estimates(running, 4, 0))
        figures |= latencies("estimate_after_a_pause", time_estimates(running, 4, PAUSE))
        figures |= latencies("empty_call_after_a_pause", time_estimates(running, 4, PAUSE, size=0))

        def observe() -> None:
            running.stub.Observe(pb.ObserveRequest(runs=[made_up_run(f"new-{time.time_ns()}")]))

        before = running.trainings()
        learning = time_estimates(running, 12, PAUSE, observe)
        figures |= latencies("estimate_while_learning", learning)
        figures["trainings_meanwhile"] = running.trainings() - before
        figures["memory_mb"] = running.process.memory_info().rss / 1e6
        figures[f"core_share_at_{NO_OP_RUNS_A_SECOND}_no_ops_a_second"] = observe_no_ops(running, 8)
    return figures


@click.command(help=__doc__)
@click.option("--observations", type=click.IntRange(7), default=50_000)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON value.")
def main(observations: int, as_json: bool) -> None:
    with tempfile.TemporaryDirectory() as folder:
        figures = measure(Path(folder), observations)
    lines = (f"{name:40}{value:10.2f}" for name, value in figures.items())
    click.echo(json.dumps(figures) if as_json else "\n".join(lines))


if __name__ == "__main__":
    main()

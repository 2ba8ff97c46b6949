"""Run by the release: `write` fills a store and dies with tasks pending; `read` prints it all."""

import dataclasses
import json
import sys
import time
from pathlib import Path

from anysched_tools.launcher import LocalSystem

from anysched import Client, Submission
from anysched.internal.channels import open_channel
from anysched.internal.endpoints import Credentials
from anysched.v1.estimator_pb2 import ListRunsRequest
from anysched.v1.estimator_pb2_grpc import EstimatorServiceStub


def task(name, curve, worst_case_ms, **options):
    instance = {"worst_case_ms": worst_case_ms, "features": {"size": len(name)}, "curve": curve}
    options = {"request_id": name, "display_name": name, "within": 3600} | options
    return Submission("replay", json.dumps(instance), **options)


LONG = 3_000_000
SUBMISSIONS = [
    task("whole", [[1, 30], [20, 20], [40, 10]], 60, features={"size": 1}, worst_case_time=0.06),
    task(
        "cut, café",
        [[1, 3.5], [30, -2.25]],
        LONG,
        within=1,
        features={"size": 2},
        worst_case_time=99,
    ),
    Submission("replay", b"\xff\x00", within=3600, request_id="failed", display_name="failed"),
    task("stopped", [[1, 9]], LONG),
    task("cancelled", [[1, 9]], LONG),
    task("running", [[1, 8]], LONG, min_quality=1),
    task("queued", [[1, 7]], LONG, parameters={"a": "b"}, stop_when_negligible=True, weight=3),
    task("described", [[1, 6]], LONG, features={"own": 1.5}, worst_case_time=2000),
    task("warm", [[1, 5]], LONG, warm_start_solution=b'{"objective": 5}'),
]


def runs(estimator):
    with open_channel(estimator, Credentials()) as channel:
        page = EstimatorServiceStub(channel).ListRuns(ListRunsRequest(problem="replay"))
    return {run.id: str(run) for run in page.runs}


def read(address, estimator):
    with Client(address) as client:
        tasks = [client.get(each.id, curve=True) for each in client.list()]
        repeated = [handle.id for handle in client.submit_many(SUBMISSIONS)]
    found = {each.display_name: dataclasses.asdict(each) for each in tasks}
    print(json.dumps({"tasks": found, "repeated": repeated, "runs": runs(estimator)}, default=str))


def write(data_dir, *flags):
    extra = dict.fromkeys(("scheduler", "estimator"), flags)
    system = LocalSystem(
        Path(data_dir), slots=1, speed=1, problems=["replay"], extra_arguments=extra
    )
    with system, system.client() as client:
        client.wait(client.submit_many(SUBMISSIONS[:3]))
        for submission, end in zip(SUBMISSIONS[3:6], ("stop", "cancel", None), strict=True):
            (handle,) = client.submit_many([submission])
            next(handle.incumbents())
            if end:
                getattr(handle, end)()
                client.wait([handle])
        estimator = system.services["estimator"].address
        while len(runs(estimator)) < 2:
            time.sleep(0.05)
        system.kill("supervisor")
        client.submit_many(SUBMISSIONS[6:])
        read(system.address, estimator)
        system.kill("scheduler")
        system.kill("estimator")


if __name__ == "__main__":
    {"read": read, "write": write}[sys.argv[1]](*sys.argv[2:])

"""What `kubectl apply -k deploy/k8s` would run."""

import json
import subprocess

import pytest

from anysched import Client
from anysched_solvers.rostering.generate import generate_instance
from tests.deploy.cluster import Cluster
from tests.deploy.image import extend
from tests.deploy.manifests import SMALL, render
from tests.deploy.tools import example, until
from tests.deploy.work import WORKING, fully_linked, replay
from tests.gateway.running import connect, submit

pytestmark = [pytest.mark.deploy, pytest.mark.timeout(900)]

_ROUTES = """NAME : line
TYPE : CVRP
DIMENSION : 3
EDGE_WEIGHT_TYPE : EUC_2D
CAPACITY : 2
NODE_COORD_SECTION
1 0 0
2 0 3
3 4 3
DEMAND_SECTION
1 0
2 1
3 1
DEPOT_SECTION
1
-1
EOF
"""
_MODEL = "Maximize\n 3 x + 2 y\nSubject To\n c: x + y <= 1\nBinary\n x y\nEnd\n"


@pytest.fixture(scope="module")
def cluster(image, tmp_path_factory):
    with Cluster(image, render(SMALL), tmp_path_factory.mktemp("small")) as cluster:
        cluster.files_before = image.files()
        cluster.apply()
        yield cluster


@pytest.fixture
def client(cluster):
    with Client(cluster.address, retry_for=240) as client:
        until(lambda: fully_linked(client, 1), "the services to find each other")
        yield client


@pytest.mark.parametrize(
    ("problem", "instance", "objective"),
    [("routing", _ROUTES, 12), ("mip", _MODEL, 3), ("rostering", None, None)],
    ids=["routing", "mip", "rostering"],
)
def test_the_images_command_solves_a_task(cluster, client, tmp_path, problem, instance, objective):
    file = tmp_path / "instance"
    file.write_text(instance or generate_instance(0, employees=5, days=7))
    command = ["submit", problem, file, "--within=2s", "--min-quality=0.01", "--wait", "--json"]
    env = cluster.image.environment({"ANYSCHED_ADDRESS": cluster.address}, {"/tmp": tmp_path})
    (task,) = json.loads(subprocess.check_output([*cluster.image.entrypoint, *command], env=env))
    assert task["state"] == "succeeded"
    assert objective is None or task["objective"] == objective


def test_a_tasks_id_is_in_the_logs_of_all_four_services(cluster, client):
    (task,) = client.wait(client.submit_many([replay(1, within=120)]))
    until(lambda: cluster.services_that_logged(task.id) == WORKING, "four services' log lines", 60)


def test_the_gateway_serves_the_console_and_tasks_under_its_services_names(cluster, client):
    with connect(f"http://{cluster.gateway_address}") as web:
        for file in ("/", "/console/main.js", "/console/plotly.min.js"):
            assert web.get(file).status_code == 200
        own = {"Host": "anysched-gateway.anysched.svc:8470"}
        task = submit(web, replay(0.1, 120).instance, headers=own, wait=True).json()
        assert task["state"] == "succeeded"
        assert web.get("/v1/tasks", headers={"Host": "other.example"}).status_code == 403


def test_nothing_is_compiled_or_written_outside_the_volumes(cluster, client):
    def compiled(cache):
        return {path.relative_to(cache): path.read_bytes() for path in cache.rglob("*.nb?")}

    shipped = compiled(cluster.image.root / "opt/anysched/numba")
    assert shipped
    for pod in cluster.pods:
        assert compiled(pod.container.mounts["/tmp"] / "numba") == shipped
    assert cluster.image.files() == cluster.files_before


def test_a_new_scheduler_finds_the_tasks_on_its_volume(cluster, client):
    (task,) = client.wait(client.submit_many([replay(0.1, within=120)]))
    (old,) = cluster.running("scheduler")
    assert old.deployment["spec"]["strategy"] == {"type": "Recreate"}
    assert cluster.delete(old) == 0
    cluster.wait_until_ready(cluster.start(old.deployment))
    assert client.get(task.id).objective == task.objective


def test_a_supervisor_drains_and_one_with_the_docs_own_solver_replaces_it(
    cluster, client, tmp_path
):
    (old,) = cluster.running("supervisor")
    (handle,) = client.submit_many([replay(3, within=120)])
    next(handle.incumbents())
    assert cluster.delete(old) == 0
    assert (handle.result().state, handle.result().attempt_count) == ("succeeded", 1)

    (tmp_path / "partition.py").write_text(example("solvers.md", "python"))
    own = extend(cluster.image, example("kubernetes.md", "dockerfile"), tmp_path)
    cluster.wait_until_ready(cluster.start(old.deployment, own))
    until(lambda: fully_linked(client, 1), "the new supervisor")
    assert client.submit("partition", b"1 2 3", within=120).result().objective == 0

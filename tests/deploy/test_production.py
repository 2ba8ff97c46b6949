"""The production overlay, with the Secrets of make-secrets, on a real PostgreSQL."""

import os
import re
import ssl
import subprocess

import grpc
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc

from anysched import AnyschedError, Client
from anysched.v1.scheduler_pb2 import GetStatusRequest
from anysched.v1.scheduler_pb2_grpc import SchedulerServiceStub
from anysched_solvers.rostering.generate import generate_instance
from tests.deploy.cluster import Cluster
from tests.deploy.manifests import (
    BY_PROBLEM,
    MONITORED,
    PRODUCTION,
    labels_of,
    of_kind,
    port_of,
    render,
    selects,
)
from tests.deploy.prometheus import Prometheus
from tests.deploy.tools import example, run, until
from tests.deploy.work import WORKING, fully_linked, replay
from tests.gateway.running import connect, submit

pytestmark = [pytest.mark.deploy, pytest.mark.timeout(900)]

_MAKE_SECRETS = PRODUCTION / "make-secrets"
_PASSWORD = "not-for-any-log"


@pytest.fixture(scope="module")
def secrets(postgres, tmp_path_factory):
    folder = tmp_path_factory.mktemp("secrets") / "new"
    url = postgres.new_database().replace("@", f":{_PASSWORD}@")
    run("sh", _MAKE_SECRETS, folder, env=os.environ | {"DATABASE_URL": url})
    return folder


@pytest.fixture(scope="module")
def cluster(image, secrets, tmp_path_factory):
    objects = render(PRODUCTION) + render(secrets)
    with Cluster(image, objects, tmp_path_factory.mktemp("production")) as cluster:
        cluster.apply()
        yield cluster


@pytest.fixture
def token(secrets):
    return (secrets / "default.token").read_text().strip()


@pytest.fixture
def client(cluster, secrets, token):
    with Client(cluster.address, token=token, tls_ca=secrets / "ca.crt", retry_for=240) as client:
        until(lambda: fully_linked(client, 2), "the services to find each other")
        yield client


def leads(pod):
    return pod.container.serves(port_of(pod.deployment, "health"), "anysched.v1.SchedulerService")


def channel(secrets, endpoints, name, *options):
    """A stock channel to these pods, which checks their certificates against the name."""
    return grpc.secure_channel(
        "ipv4:" + ",".join(f"{ip}:{port}" for ip, port in endpoints),
        grpc.ssl_channel_credentials((secrets / "ca.crt").read_bytes()),
        [("grpc.ssl_target_name_override", name), ("grpc.enable_http_proxy", 0), *options],
    )


def test_a_tenant_solves_a_task_and_each_service_logs_its_id(cluster, client):
    assert sorted(each.slot_count for each in client.status().supervisors) == [2, 4]
    instance = generate_instance(0, employees=5, days=7).encode()
    assert client.submit("rostering", instance, within=2).result().state == "succeeded"
    (task,) = client.wait(client.submit_many([replay(1, within=120)]))
    until(lambda: cluster.services_that_logged(task.id) == WORKING, "four services' log lines", 60)


def test_a_client_needs_both_tls_and_a_token(cluster, client, secrets, token):
    no_token = Client(cluster.address, tls_ca=secrets / "ca.crt")
    with no_token, pytest.raises(AnyschedError, match="token"):
        no_token.status()
    no_tls = Client(cluster.address, token=token, retry_for=1)
    with no_tls, pytest.raises(AnyschedError, match="cannot reach"):
        no_tls.status()


def test_the_gateway_has_tls_and_passes_a_tenants_token_to_the_leader(
    cluster, client, secrets, token
):
    url = f"https://{cluster.gateway_address}"
    context = ssl.create_default_context(cafile=secrets / "ca.crt")
    named = {"sni_hostname": "anysched-gateway.anysched.svc"}
    with connect(url, verify=context) as web:
        assert web.get("/v1/status", extensions=named).status_code == 401
    for _ in cluster.running("gateway"):
        with connect(url, token, verify=context) as web:
            task = submit(web, replay(0.1, 120).instance, wait=True).json()
        assert client.get(task["id"]).state == task["state"] == "succeeded"


def test_the_certificate_holds_for_the_name_of_every_service(cluster, secrets):
    def check(service, name):
        with channel(secrets, cluster.endpoints(service), name) as dialled:
            return health_pb2_grpc.HealthStub(dialled).Check(health_pb2.HealthCheckRequest()).status

    for service in of_kind(cluster.objects, "Service").keys() - {"anysched-gateway"}:
        for domain in ("", ".anysched", ".anysched.svc.cluster.local"):
            assert check(service, service + domain) == health_pb2.HealthCheckResponse.SERVING
    with pytest.raises(grpc.RpcError, match=r"(?i)name"):
        check("anysched-scheduler", "anysched-scheduler.elsewhere")


def test_a_solver_can_read_no_tenants_token_nor_the_schedulers_key(cluster, secrets, token):
    kept = [token, _PASSWORD, (secrets / "services.key").read_text()]
    for pod in cluster.running("supervisor"):
        folders = [path for point, path in pod.container.mounts.items() if point != "/tmp"]
        files = [file.read_text() for folder in folders for file in folder.iterdir()]
        assert files
        assert not any(each in text for each in kept for text in (*files, str(pod.container.env)))


def test_a_standby_is_ready_yet_gets_no_call_from_a_client_that_checks_health(
    cluster, client, secrets, token
):
    schedulers = cluster.running("scheduler")
    assert all(until(lambda pod=pod: pod.passes("readinessProbe"), "a probe") for pod in schedulers)
    until(lambda: sum(map(leads, schedulers)) == 1, "one leader")
    (standby,) = (pod for pod in schedulers if not leads(pod))

    def calls():
        return re.findall(r'anysched_rpcs_total.*"GetStatus".*', standby.container.metrics())

    before, name = calls(), "anysched-scheduler-pods"
    config = ("grpc.service_config", example("clients.md", "json"))
    assert len(cluster.endpoints(name)) == 2
    with channel(secrets, cluster.endpoints(name), name, config) as dialled:
        for _ in range(20):
            SchedulerServiceStub(dialled).GetStatus(
                GetStatusRequest(), metadata=[("authorization", f"Bearer {token}")]
            )
    assert calls() == before
    assert "anysched_supervisors 0.0" in standby.container.metrics()


def test_the_pod_monitor_scrapes_over_tls_and_keda_gets_the_pods_wanted(cluster, client, tmp_path):
    (monitor,) = (each["spec"] for each in of_kind(render(MONITORED), "PodMonitor").values())
    (scaled,) = of_kind(render(MONITORED), "ScaledObject").values()
    query = scaled["spec"]["triggers"][0]["metadata"]["query"]
    with Prometheus({"scrape_configs": [_job(cluster, monitor, tmp_path)]}, tmp_path) as prometheus:
        prometheus.wait_for_targets(len(cluster.pods))
        assert prometheus.values(query) == [0]

        # Each could use one slot until it is due.
        handles = client.submit_many([replay(3000, within=500)] * 40)
        until(lambda: prometheus.values(query)[0] > 1, "a wish for more pods")
        # The compute pool's one pod has 4 slots, and a general pod has 2.
        expected = "(max(avg_over_time(anysched_demand_slots[1m])) - 4) / 2"
        assert prometheus.values(f"({query}) - {expected}") == [pytest.approx(0)]
        # All of that demand is for a problem of the general pool.
        general, compute = (
            each["spec"]["triggers"][0]["metadata"]["query"]
            for _, each in sorted(of_kind(render(BY_PROBLEM), "ScaledObject").items())
        )
        assert prometheus.values(f"({general}) - {expected}") == [pytest.approx(4 / 2, rel=0.2)]
        assert prometheus.values(compute) == [0]
        for handle in handles:
            handle.cancel()


def test_a_rollout_of_the_schedulers_finishes_and_loses_no_task(cluster, client):
    old = sorted(cluster.running("scheduler"), key=leads, reverse=True)
    assert old[0].deployment["spec"]["strategy"]["rollingUpdate"]["maxUnavailable"] == 0
    handles = []
    for pod in old:
        cluster.wait_until_ready(cluster.start(pod.deployment))
        handles += client.submit_many([replay(2, within=120)] * 4)
        assert cluster.delete(pod) == 0
        handles += client.submit_many([replay(0.1, within=120)])
    assert [task.state for task in client.wait(handles)] == ["succeeded"] * 10
    until(lambda: sum(map(leads, cluster.running("scheduler"))) == 1, "one leader")


def test_no_secret_is_in_a_log(cluster, client, secrets, token):
    logs = str([pod.container.log() for pod in cluster.history])
    assert "leading" in logs
    internal = (secrets / "internal.token").read_text().strip()
    assert not any(each in logs for each in (token, internal, _PASSWORD))


@pytest.mark.parametrize(
    ("url", "arguments", "cause"),
    [
        ("", ["new"], "set DATABASE_URL"),
        ("postgresql://db/x", [], "usage"),
        ("postgresql://db/x?sslmode=verify-full", ["new"], "set DATABASE_CA"),
        ("postgresql://db/x", ["."], "exists"),
        ("postgresql://db/x", ["new", "My Space"], "namespace"),
    ],
)
def test_make_secrets_refuses_in_one_line_and_writes_nothing(tmp_path, url, arguments, cause):
    env = os.environ | {"DATABASE_URL": url}
    done = subprocess.run(
        [_MAKE_SECRETS, *arguments], cwd=tmp_path, env=env, capture_output=True, text=True
    )
    (line,) = done.stderr.splitlines()
    assert done.returncode == 1 and cause in line
    assert not list(tmp_path.iterdir())


def _job(cluster, monitor, folder):
    """What the operator would make of the PodMonitor."""
    (endpoint,) = monitor["podMetricsEndpoints"]
    authority, tls = folder / "ca.crt", endpoint["tlsConfig"]
    authority.write_bytes(cluster.secret(**tls["ca"]["secret"]))
    return {
        "job_name": "anysched",
        "scheme": endpoint["scheme"],
        "tls_config": {"ca_file": str(authority), "server_name": tls["serverName"]},
        "static_configs": [
            {
                "targets": [f"{pod.container.ip}:{port_of(pod.deployment, endpoint['port'])}"],
                "labels": {"namespace": pod.deployment["metadata"]["namespace"]}
                | {
                    "__meta_kubernetes_pod_label_" + re.sub(r"\W", "_", name): value
                    for name, value in labels_of(pod.deployment).items()
                },
            }
            for pod in cluster.pods
            if selects(monitor["selector"], labels_of(pod.deployment))
        ],
        "relabel_configs": [
            {"source_labels": each["sourceLabels"], "target_label": each["targetLabel"]}
            for each in endpoint["relabelings"]
        ],
    }

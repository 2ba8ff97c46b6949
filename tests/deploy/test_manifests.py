"""Every overlay and component, rendered and held against its schema and against itself."""

import functools
import json
import os
import sys

import pytest

from anysched_tools.cli.options import Duration
from tests.deploy.manifests import (
    BY_PROBLEM,
    COMPONENT,
    K8S,
    MONITORED,
    PRODUCTION,
    SMALL,
    allowed,
    container_of,
    labels_of,
    literal_env,
    of_kind,
    pod_of,
    port_of,
    quantity,
    render,
    selects,
)
from tests.deploy.tools import ROOT, load, run

pytestmark = pytest.mark.deploy

OLDEST_KUBERNETES = "1.30"
_MODELS = [
    "cloudcoil==0.6.0",
    "cloudcoil-models-keda==2.16.1.0",
    "cloudcoil-models-prometheus-operator==0.80.1.0",
    "pydantic>=2.12,<3",
]
OVERLAYS = [K8S, *sorted((K8S / "overlays").iterdir())]
COMPONENTS = sorted((K8S / "components").iterdir())
installs = pytest.mark.parametrize("install", [SMALL, PRODUCTION], ids=lambda path: path.name)
schemas = pytest.mark.usefixtures("custom_resource_models")


@pytest.fixture(scope="module")
def custom_resource_models(tmp_path_factory):
    """Kept out of the environment, where their pytest plug-in would stop every run of pytest."""
    folder = tmp_path_factory.mktemp("models")
    run("pip", "install", "--quiet", "--no-compile", "--target", folder, *_MODELS)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "path", [*sys.path, str(folder)])
        yield


@functools.cache
def validate(text):
    import kubernetes_validate
    from cloudcoil.models.keda import v1alpha1 as keda
    from cloudcoil.models.prometheus_operator import v1 as operator

    resource = json.loads(text)
    custom = {"keda.sh/v1alpha1": keda, "monitoring.coreos.com/v1": operator}
    if models := custom.get(resource["apiVersion"]):
        # These models are generated from the projects' custom resource definitions.
        model = getattr(models, resource["kind"])
        model.model_validate_json(text, strict=True, extra="forbid", by_alias=True, by_name=False)
    else:
        for version in (OLDEST_KUBERNETES, kubernetes_validate.utils.latest_version()):
            kubernetes_validate.validate(resource, version, strict=True)


def validate_all(objects):
    for each in objects:
        validate(json.dumps(each))
        assert each["kind"] == "Namespace" or each["metadata"]["namespace"] == "anysched"


@pytest.mark.parametrize("overlay", OVERLAYS, ids=lambda path: path.name)
@schemas
def test_an_overlay_meets_the_schemas(overlay):
    assert len(of_kind(render(overlay), "Deployment")) >= 5
    validate_all(render(overlay))


@installs
@pytest.mark.parametrize("component", COMPONENTS, ids=lambda path: path.name)
@schemas
def test_a_component_meets_the_schemas(install, component, tmp_path):
    own = {
        "namespace": "anysched",
        "resources": [os.path.relpath(install, tmp_path)],
        "components": [os.path.relpath(component, tmp_path)],
    }
    (tmp_path / "kustomization.yaml").write_text(json.dumps(own))
    assert len(render(tmp_path)) > len(render(install))
    validate_all(render(tmp_path))


@pytest.mark.parametrize("kind", ["Deployment", "PodMonitor", "PrometheusRule", "ScaledObject"])
@schemas
def test_the_schemas_refuse_an_unknown_field(kind):
    resource = next(iter(of_kind(render(MONITORED), kind).values()))
    with pytest.raises(Exception, match="misspelt"):
        validate(json.dumps(resource | {"spec": resource["spec"] | {"misspelt": 1}}))


@installs
def test_pods_meet_the_restricted_standard_and_declare_resources(install):
    for deployment in of_kind(render(install), "Deployment").values():
        pod, container = pod_of(deployment), container_of(deployment)
        assert pod["securityContext"]["runAsNonRoot"]
        assert pod["securityContext"]["seccompProfile"] == {"type": "RuntimeDefault"}
        assert container["securityContext"] == {
            "readOnlyRootFilesystem": True,
            "allowPrivilegeEscalation": False,
            "capabilities": {"drop": ["ALL"]},
        }
        assert not pod["automountServiceAccountToken"]
        assert container["resources"]["requests"].keys() == {"cpu", "memory"}
        assert "memory" in container["resources"]["limits"]


@installs
def test_every_variable_sets_a_flag_of_its_service(install):
    from anysched_tools.cli.main import _build

    for deployment in of_kind(render(install), "Deployment").values():
        command = _build().commands[container_of(deployment)["args"][0]]
        own = literal_env(deployment).keys() - {"NAMESPACE", "PGSSLROOTCERT"}
        assert own <= {each.envvar for each in command.params}


def test_every_secret_file_is_mounted_so_that_a_change_reaches_it():
    for deployment in of_kind(render(PRODUCTION), "Deployment").values():
        mounts = container_of(deployment)["volumeMounts"]
        assert not any("subPath" in mount for mount in mounts)
        files = [each for each in literal_env(deployment).values() if str(each).startswith("/")]
        assert files
        assert set(map(os.path.dirname, files)) <= {mount["mountPath"] for mount in mounts}


@installs
def test_a_supervisor_has_room_for_its_slots_and_time_for_its_drain(install):
    deployments = of_kind(render(install), "Deployment").values()
    pools = [each for each in deployments if labels_of(each)[COMPONENT] == "supervisor"]
    assert pools
    for pool in pools:
        env, resources = literal_env(pool), container_of(pool)["resources"]
        assert resources["requests"] == resources["limits"]
        slots = quantity(resources["limits"]["cpu"])
        assert slots.is_integer()
        per_slot = quantity(env["ANYSCHED_MEMORY_PER_SLOT"]) + quantity("512Mi")
        assert quantity(resources["limits"]["memory"]) == slots * per_slot + quantity("512Mi")
        drain = Duration().convert(env["ANYSCHED_DRAIN_TIME"], None, None)
        assert pod_of(pool)["terminationGracePeriodSeconds"] >= drain + 10


def test_production_is_replicated_and_can_always_lose_a_pod():
    deployments = of_kind(render(PRODUCTION), "Deployment").values()
    budgets = [each["spec"] for each in of_kind(render(PRODUCTION), "PodDisruptionBudget").values()]
    for deployment in deployments:
        assert deployment["spec"]["replicas"] >= 2
        assert "ANYSCHED_INSECURE" not in literal_env(deployment)
        # The eviction API refuses a pod that has two budgets.
        (budget,) = (each for each in budgets if selects(each["selector"], labels_of(deployment)))
        assert budget["maxUnavailable"] in (1, "25%")
        owners = [d for d in deployments if selects(d["spec"]["selector"], labels_of(deployment))]
        assert owners == [deployment]
    node_types = [str(pod_of(each).get("nodeSelector")) for each in deployments]
    assert len(set(node_types) - {"None"}) == 2


@installs
def test_network_policies_allow_each_link_and_no_other(install):
    objects = render(install)
    deployments = of_kind(objects, "Deployment")
    ends = {name: (None, labels_of(each)) for name, each in deployments.items()} | {
        "client pod": (None, {"anysched/client": "true"}),
        "client namespace": ({"anysched/client": "true"}, {}),
        "prometheus": ({"kubernetes.io/metadata.name": "monitoring"}, {}),
        "neighbour": (None, {}),
        "stranger": ({}, {"anysched/client": "true"}),
    }
    doors = [("anysched-scheduler", 7470), ("anysched-gateway", 8470)]
    wanted = {(name, *door) for name in ("client pod", "client namespace") for door in doors}
    for name, deployment in deployments.items():
        wanted |= {("prometheus", name, port_of(deployment, "metrics")), (name, "stranger", 53)}
        for variable, value in literal_env(deployment).items():
            if variable.endswith("_ADDRESS"):
                wanted.add((name, value.split(":")[0], int(value.split(":")[1])))
            elif variable == "ANYSCHED_DATABASE_URL":
                wanted.add((name, "stranger", 5432))
    listening = [
        (name, port["containerPort"])
        for name, each in deployments.items()
        for port in container_of(each)["ports"]
    ]
    links = [(source, *target) for source in ends for target in listening]
    links += [(name, "stranger", port) for name in deployments for port in (53, 443, 5432)]
    assert {
        (a, b, port) for a, b, port in links if allowed(objects, ends[a], ends[b], port)
    } == wanted


@pytest.mark.parametrize("overlay", [MONITORED, BY_PROBLEM], ids=lambda path: path.name)
def test_keda_alone_sets_the_size_of_its_pools(overlay):
    scaled = of_kind(render(overlay), "ScaledObject").values()
    deployments = of_kind(render(overlay), "Deployment")
    unsized = [name for name, each in deployments.items() if "replicas" not in each["spec"]]
    assert unsized == [each["spec"]["scaleTargetRef"]["name"] for each in scaled] != []


def test_the_compose_file_meets_its_schema_and_publishes_on_loopback_only():
    run("check-jsonschema", "--builtin-schema", "vendor.compose-spec", ROOT / "compose.yaml")
    compose = load(ROOT / "compose.yaml")
    for service in compose["services"].values():
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", ()))
        for source in (each.split(":")[0] for each in service.get("volumes", ())):
            assert source in compose["volumes"] or (ROOT / source).is_file()

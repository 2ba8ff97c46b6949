"""Rendered Kubernetes objects, and the little of Kubernetes' rules that the tests need."""

import functools
import re

from tests.deploy.tools import DEPLOY, load_all, run

K8S = DEPLOY / "k8s"
SMALL, PRODUCTION = K8S, K8S / "overlays/production"
MONITORED = K8S / "overlays/production-monitored"
BY_PROBLEM = K8S / "overlays/production-by-problem"
COMPONENT = "app.kubernetes.io/component"
_UNITS = {"": 1, "m": 0.001, "Mi": 2**20, "Gi": 2**30}


@functools.cache
def render(folder):
    return load_all(run("kubectl", "kustomize", folder))


def of_kind(objects, kind):
    return {each["metadata"]["name"]: each for each in objects if each["kind"] == kind}


def pod_of(deployment):
    return deployment["spec"]["template"]["spec"]


def labels_of(deployment):
    return deployment["spec"]["template"]["metadata"]["labels"]


def container_of(deployment):
    (container,) = pod_of(deployment)["containers"]
    return container


def literal_env(deployment):
    return {each["name"]: each.get("value") for each in container_of(deployment)["env"]}


def port_of(deployment, name):
    (port,) = (each for each in container_of(deployment)["ports"] if each["name"] == name)
    return port["containerPort"]


def quantity(text):
    number, unit = re.fullmatch(r"([\d.]+)(\w*)", str(text)).groups()
    return float(number) * _UNITS[unit]


def selects(selector, labels):
    expressions = selector.get("matchExpressions", ())
    assert all(each["operator"] == "In" for each in expressions)
    return selector.get("matchLabels", {}).items() <= labels.items() and all(
        labels.get(each["key"]) in each["values"] for each in expressions
    )


def allowed(objects, source, target, port):
    """Whether network policies let a connection through. An end is (namespace's labels, labels).

    The install's own namespace is None.
    """

    def is_peer(peer, end):
        namespace, labels = end
        if "namespaceSelector" in peer:
            near = selects(peer["namespaceSelector"], namespace or {})
        else:
            near = namespace is None
        return near and selects(peer.get("podSelector", {}), labels)

    def lets(direction, peers, own, other):
        specs = [
            policy["spec"]
            for policy in of_kind(objects, "NetworkPolicy").values()
            if own[0] is None
            and selects(policy["spec"]["podSelector"], own[1])
            and direction in policy["spec"]["policyTypes"]
        ]
        return not specs or any(
            port in [each["port"] for each in rule["ports"]]
            and (peers not in rule or any(is_peer(peer, other) for peer in rule[peers]))
            for spec in specs
            for rule in spec.get(direction.lower(), ())
        )

    return lets("Egress", "to", source, target) and lets("Ingress", "from", target, source)

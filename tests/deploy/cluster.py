"""Runs rendered Deployments as the kubelet would, with addresses and mount paths mapped."""

import base64
import functools
import math
import re
from dataclasses import dataclass

from tests.deploy.containers import Balancer, Container, new_ip
from tests.deploy.manifests import (
    COMPONENT,
    container_of,
    labels_of,
    of_kind,
    pod_of,
    port_of,
    quantity,
    selects,
)
from tests.deploy.tools import until


@dataclass(eq=False)
class Pod:
    deployment: dict
    container: Container
    ready: bool = False

    @property
    def component(self):
        return labels_of(self.deployment)[COMPONENT]

    def passes(self, name):
        probe = container_of(self.deployment)[name]
        target = probe["grpc"]
        return self.container.serves(
            target["port"], target.get("service", ""), probe["timeoutSeconds"]
        )


class Cluster:
    def __init__(self, image, objects, folder):
        self.image, self.objects, self._folder = image, objects, folder
        self.pods, self.history = [], []
        self._services = {}
        for name, service in of_kind(objects, "Service").items():
            for port in service["spec"]["ports"]:
                endpoints = functools.partial(self.endpoints, name)
                self._services[f"{name}:{port['port']}"] = Balancer(endpoints)
        self.address = self._services["anysched-scheduler:7470"].address
        self.gateway_address = self._services["anysched-gateway:8470"].address

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for pod in self.history:
            pod.container.process.terminate()
        for pod in self.history:
            pod.container.stop(grace=5)
        for service in self._services.values():
            service.close()

    def apply(self):
        """Starts everything at once. One pod stands for each pool, since warm slots cost CPU."""
        for deployment in of_kind(self.objects, "Deployment").values():
            pool = labels_of(deployment)[COMPONENT] == "supervisor"
            for _ in range(1 if pool else deployment["spec"].get("replicas", 1)):
                self.start(deployment)
        for pod in self.pods:
            self.wait_until_ready(pod)

    def start(self, deployment, image=None):
        image, spec, ip = image or self.image, container_of(deployment), new_ip()
        folder = self._folder / f"{deployment['metadata']['name']}-{len(self.history)}"
        folder.mkdir()
        volumes = {each["name"]: each for each in pod_of(deployment)["volumes"]}
        mounts = {
            each["mountPath"]: self._volume(volumes[each["name"]], folder)
            for each in spec["volumeMounts"]
        }
        assert "envFrom" not in spec and "initContainers" not in pod_of(deployment)
        # With service links on, each Service would add its variables too.
        assert pod_of(deployment)["enableServiceLinks"] is False
        env = {"HOSTNAME": folder.name}
        for each in spec["env"]:
            # A value may quote the variables before it.
            value = self._value(each, deployment)
            env[each["name"]] = re.sub(r"\$\((\w+)\)", lambda found: env[found[1]], value)
        command = [*spec.get("command", image.entrypoint), *spec["args"]]
        pod = Pod(deployment, Container(image, folder, ip, command, env, mounts))
        self.pods.append(pod)
        self.history.append(pod)
        return pod

    def wait_until_ready(self, pod):
        startup = container_of(pod.deployment)["startupProbe"]
        allowed = startup["periodSeconds"] * startup["failureThreshold"]
        for probe in ("startupProbe", "readinessProbe", "livenessProbe"):
            until(functools.partial(pod.passes, probe), f"{pod.container.name}'s {probe}", allowed)
        pod.ready = True

    def delete(self, pod):
        """The exit status."""
        self.pods.remove(pod)
        return pod.container.stop(pod_of(pod.deployment)["terminationGracePeriodSeconds"])

    def running(self, component):
        return [pod for pod in self.pods if pod.component == component]

    def endpoints(self, service):
        spec = of_kind(self.objects, "Service")[service]["spec"]
        return [
            (pod.container.ip, port_of(pod.deployment, spec["ports"][0]["targetPort"]))
            for pod in self.pods
            if pod.ready and selects({"matchLabels": spec["selector"]}, labels_of(pod.deployment))
        ]

    def secret(self, name, key):
        return base64.b64decode(of_kind(self.objects, "Secret")[name]["data"][key])

    def services_that_logged(self, task_id):
        lines = (line for pod in self.history for line in pod.container.log())
        return {line["service"] for line in lines if line.get("task_id") == task_id}

    def _volume(self, volume, folder):
        if "persistentVolumeClaim" in volume:
            claim = volume["persistentVolumeClaim"]["claimName"]
            assert claim in of_kind(self.objects, "PersistentVolumeClaim")
            path = self._folder / claim
        else:
            path = folder / volume["name"]
        path.mkdir(exist_ok=True)
        if "secret" in volume:
            name = volume["secret"]["secretName"]
            for key in of_kind(self.objects, "Secret")[name]["data"]:
                (path / key).write_bytes(self.secret(name, key))
        return path

    def _value(self, variable, deployment):
        match variable:
            case {"name": name, "value": value} if name.endswith("_ADDRESS"):
                return self._services[value].address
            case {"value": value}:
                return value
            case {"valueFrom": {"secretKeyRef": {"name": name, "key": key}}}:
                return self.secret(name, key).decode()
            case {"valueFrom": {"fieldRef": {"fieldPath": "metadata.namespace"}}}:
                return deployment["metadata"]["namespace"]
            case {"valueFrom": {"resourceFieldRef": {"resource": resource}}}:
                kind, name = resource.split(".")
                return str(math.ceil(quantity(container_of(deployment)["resources"][kind][name])))
        raise AssertionError(f"cannot give {variable}")

"""compose.yaml's services, overloaded and then broken, under a real Prometheus."""

import contextlib
import json
import re
from string import Template

import pytest
from prometheus_client.parser import text_string_to_metric_families

from anysched import Client, Submission
from tests.deploy.containers import Container, new_ip
from tests.deploy.prometheus import Prometheus
from tests.deploy.tools import DEPLOY, ROOT, load, run, until
from tests.deploy.work import SERVICES, fully_linked, replay
from tests.gateway.running import connect

pytestmark = [pytest.mark.deploy, pytest.mark.timeout(900)]

_VARIABLES = {"namespace": "anysched", "__rate_interval": "1m", "__range": "30m"}


class Compose:
    def __init__(self, image, folder, stack):
        self._image, self._folder, self._stack = image, folder, stack
        self._services = load(ROOT / "compose.yaml")["services"]
        self.ips = {name: new_ip() for name in SERVICES}
        self.containers = {}

    def up(self, *names):
        for name in names:
            service, folder = self._services[name], self._folder / name
            points = [*service["tmpfs"], *(v.split(":")[1] for v in service.get("volumes", ()))]
            mounts = {point: folder / str(number) for number, point in enumerate(points)}
            for path in mounts.values():
                path.mkdir(parents=True)
            env = {
                variable: self._address(value) if variable.endswith("_ADDRESS") else value
                for variable, value in service["environment"].items()
            }
            command = [*self._image.entrypoint, *service["command"]]
            container = Container(self._image, folder, self.ips[name], command, env, mounts)
            self._stack.callback(container.stop, 10)
            self.containers[name] = container

    def prometheus(self):
        config = load(DEPLOY / "compose/prometheus.yaml")
        config["rule_files"] = [str(DEPLOY / "monitoring" / each) for each in config["rule_files"]]
        for job in config["scrape_configs"]:
            job["static_configs"] = [
                {"targets": [f"{self.ips[name]}:{each['port']}" for name in each["names"]]}
                for each in job.pop("dns_sd_configs")
            ]
        return self._stack.enter_context(Prometheus(config, self._folder))

    def _address(self, address):
        name, port = address.split(":")
        return f"{self.ips[name]}:{port}"


def test_every_panel_and_alert_has_data_when_it_should(image, tmp_path):
    (group,) = load(DEPLOY / "monitoring/alerts.yaml")["groups"]
    alerts = {rule["alert"].removeprefix("Anysched"): rule["expr"] for rule in group["rules"]}
    seen = set()

    def expect(alert):
        def found():
            return any(
                each["metric"].get("namespace") == "anysched"
                for each in prometheus.query(alerts[alert])
            )

        until(found, f"the alert {alert}")
        seen.add(alert)

    with contextlib.ExitStack() as stack:
        compose = Compose(image, tmp_path, stack)
        compose.up("scheduler", "estimator", "supervisor")
        prometheus = compose.prometheus()
        prometheus.wait_for_targets(3)
        expect("Fallback")

        compose.up("quality", "gateway")
        prometheus.wait_for_targets(5)
        client = stack.enter_context(Client(f"{compose.ips['scheduler']}:7470", retry_for=240))
        until(lambda: fully_linked(client, 1), "the services to find each other")
        _teach(client, prometheus)
        for alert in alerts.keys() - {"Fallback"}:
            assert prometheus.query(alerts[alert]) == [], f"{alert} is raised by a healthy system"

        # Two slots get 300 s of work for the next 3 s, and then tasks that would rather be late.
        client.wait(client.submit_many([replay(3, within=3)] * 100))
        client.wait(client.submit_many([replay(0.2, within=0.05, min_quality=1)] * 20))
        expect("LateTasks")
        expect("LowQuality")
        client.wait(client.submit_many([Submission("replay", "no instance", within=600)] * 100))
        expect("UnsolvedTasks")
        assert prometheus.values("max_over_time(anysched_demand_slots[10m])")[0] > 2
        with connect(f"http://{compose.ips['gateway']}:8470") as web:
            web.get("/v1/status")
        _check_dashboard(prometheus)
        _check_metrics([each.metrics() for each in compose.containers.values()])

        assert compose.containers["supervisor"].stop(30) == 0
        expect("NoSupervisors")
        client.submit_many([replay(1, within=0.1)])
        expect("OverdueTasks")
        assert compose.containers["scheduler"].stop(10) == 0
        expect("NoLeader")
    assert seen == alerts.keys()


def _teach(client, prometheus):
    """Sends tasks that can run whole, until the estimator has been measured against some."""

    def measured():
        client.wait(client.submit_many([replay(0.1, within=120)] * 2))
        return any(prometheus.values("rate(anysched_estimator_error_ratio_count[10m])"))

    until(measured, "the estimator's error")


def _check_dashboard(prometheus):
    dashboard = json.loads((DEPLOY / "monitoring/grafana/anysched.json").read_text())
    variable = dashboard["templating"]["list"][1]
    metric, label = re.fullmatch(r"label_values\((\w+), (\w+)\)", variable["query"]).groups()
    found = {each["metric"][label] for each in prometheus.query(metric)}
    assert found == {_VARIABLES[variable["name"]]}
    for panel in (each for each in dashboard["panels"] if each["type"] != "row"):
        assert panel["targets"]
        for target in panel["targets"]:
            lines = prometheus.graph(Template(target["expr"]).substitute(_VARIABLES))
            assert lines, f"{panel['title']} has no data for {target['expr']}"
            # Otherwise two lines would have one name.
            named = set(re.findall(r"\{\{(\w+)\}\}", target["legendFormat"]))
            assert all(labels.keys() == named for labels in lines), panel["title"]


def _check_metrics(pages):
    exported = {}
    for page in pages:
        assert run("promtool", "check", "metrics", input=page) == ""
        for family in text_string_to_metric_families(page):
            if not family.name.startswith(("process_", "python_")):
                name = family.name + "_total" * (family.type == "counter")
                _, labels = exported.setdefault(name, (family.type, set()))
                labels.update(
                    label for each in family.samples for label in each.labels.keys() - {"le"}
                )
    reference = (ROOT / "docs/monitoring.md").read_text()
    rows = re.findall(r"^\| `(anysched_\w+)` \| (\w+) \|([^|]*)\|", reference, re.MULTILINE)
    assert exported == {name: (kind, set(re.findall(r"`(\w+)`", on))) for name, kind, on in rows}

"""The alerts, their tests, the runbook and what is generated, held against each other."""

import json
import re

import pytest

from tests.deploy.manifests import MONITORED, of_kind, render
from tests.deploy.tools import DEPLOY, ROOT, load, run

pytestmark = pytest.mark.deploy

MONITORING = DEPLOY / "monitoring"


def test_the_rules_pass_their_promtool_tests():
    run("promtool", "check", "rules", "--lint-fatal", MONITORING / "alerts.yaml")
    assert "SUCCESS" in run("promtool", "test", "rules", MONITORING / "alerts_test.yaml")


def test_each_alert_has_a_test_that_fires_it_and_a_runbook_entry():
    (group,) = load(MONITORING / "alerts.yaml")["groups"]
    tests = load(MONITORING / "alerts_test.yaml")["tests"]
    fired = {
        case["alertname"]
        for test in tests
        for case in test["alert_rule_test"]
        if case["exp_alerts"]
    }
    entries = re.findall(r"^## (.*)", (MONITORING / "runbook.md").read_text(), re.MULTILINE)
    assert {rule["alert"] for rule in group["rules"]} == fired == set(entries)
    for rule in group["rules"]:
        page, anchor = rule["annotations"]["runbook"].split("#")
        assert (ROOT / page, anchor) == (MONITORING / "runbook.md", rule["alert"].lower())


def test_the_cluster_gets_the_rules_and_dashboard_of_their_sources(monkeypatch):
    monkeypatch.syspath_prepend(MONITORING)
    import generate

    advice = "run python deploy/monitoring/generate.py"
    (rules,) = of_kind(render(MONITORED), "PrometheusRule").values()
    assert rules["spec"] == load(MONITORING / "alerts.yaml"), advice
    files = of_kind(render(MONITORED), "ConfigMap")["anysched-dashboard"]["data"]
    assert json.loads(files["anysched.json"]) == generate.grafana_dashboard(), advice


def test_the_dashboard_asks_its_questions_in_order_and_no_panels_overlap():
    panels = json.loads((MONITORING / "grafana/anysched.json").read_text())["panels"]
    rows = sorted((each["gridPos"]["y"], each["title"]) for each in panels if each["type"] == "row")
    assert [title for _, title in rows[:4]] == [
        "Are we on time?",
        "What quality are we giving up?",
        "Do we need machines?",
        "Is the estimator right?",
    ]
    cells = [
        (place["x"] + x, place["y"] + y)
        for place in (each["gridPos"] for each in panels)
        for x in range(place["w"])
        for y in range(place["h"])
    ]
    assert len(cells) == len(set(cells))
    assert max(x for x, _ in cells) == 23


def test_compose_gives_grafana_and_prometheus_the_files_that_they_name():
    services = load(ROOT / "compose.yaml")["services"]
    mounts = {
        target: ROOT / source
        for name in ("grafana", "prometheus")
        for source, target, *_ in (each.split(":") for each in services[name]["volumes"])
    }
    config = load(mounts["/etc/prometheus/prometheus.yml"])
    rule_files = [mounts[f"/etc/prometheus/{name}"] for name in config["rule_files"]]
    assert rule_files == [MONITORING / "alerts.yaml"]
    run("promtool", "check", "config", "--syntax-only", mounts["/etc/prometheus/prometheus.yml"])
    (provider,) = load(mounts["/etc/grafana/provisioning/dashboards/anysched.yaml"])["providers"]
    dashboard = f"{provider['options']['path']}/anysched.json"
    assert mounts[dashboard] == MONITORING / "grafana/anysched.json"
    assert dashboard in services["grafana"]["environment"].values()

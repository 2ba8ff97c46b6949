"""Writes the Grafana dashboard from dashboard.py, and the PrometheusRule from alerts.yaml."""

import json
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from dashboard import ROWS, Panel

HERE = Path(__file__).resolve().parent
_SOURCE = {"type": "prometheus", "uid": "${datasource}"}
_COLUMNS, _GRAPH_WIDTH, _GRAPH_HEIGHT, _STAT_HEIGHT = 24, 8, 8, 4
_RULE_HEAD = """\
# Written by deploy/monitoring/generate.py from alerts.yaml.
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: anysched
  labels:
    app.kubernetes.io/name: anysched
spec:
"""


def prometheus_rule() -> str:
    rules = (HERE / "alerts.yaml").read_text()
    return _RULE_HEAD + textwrap.indent(rules[rules.index("groups:") :], "  ")


def grafana_dashboard() -> dict[str, Any]:
    namespaces = "label_values(anysched_leader, namespace)"
    return {
        "uid": "anysched",
        "title": "anysched",
        "description": "Written by deploy/monitoring/generate.py from dashboard.py.",
        "tags": ["anysched"],
        "schemaVersion": 39,
        "graphTooltip": 1,
        "refresh": "10s",
        "time": {"from": "now-30m", "to": "now"},
        "templating": {
            "list": [
                {"name": "datasource", "type": "datasource", "query": "prometheus"},
                {
                    "name": "namespace",
                    "type": "query",
                    "datasource": _SOURCE,
                    "query": namespaces,
                    "definition": namespaces,
                    "refresh": 2,
                    "sort": 1,
                },
            ]
        },
        "panels": [{"id": number} | each for number, each in enumerate(_lay_out(), 1)],
    }


def _lay_out() -> Iterator[dict[str, Any]]:
    """Under each question, a line of figures and then lines of graphs."""
    y = 0
    for title, panels in ROWS.items():
        place = {"x": 0, "y": y, "w": _COLUMNS, "h": 1}
        yield {"type": "row", "title": title, "collapsed": False, "panels": [], "gridPos": place}
        y += 1
        stats = [each for each in panels if each.stat]
        graphs = [each for each in panels if not each.stat]
        across = _COLUMNS // _GRAPH_WIDTH
        lines = [stats, *(graphs[at : at + across] for at in range(0, len(graphs), across))]
        for line in filter(None, lines):
            width, height = _COLUMNS // len(line), _STAT_HEIGHT if line[0].stat else _GRAPH_HEIGHT
            for column, panel in enumerate(line):
                place = {"x": column * width, "y": y, "w": width, "h": height}
                yield _panel(panel) | {"gridPos": place}
            y += height


def _panel(panel: Panel) -> dict[str, Any]:
    field: dict[str, Any] = {"unit": panel.unit}
    options: dict[str, Any]
    if panel.stat:
        steps = zip((None, *panel.colours[1::2]), panel.colours[::2], strict=True)
        field["color"] = {"mode": "thresholds"}
        field["thresholds"] = {
            "mode": "absolute",
            "steps": [{"value": value, "color": colour} for value, colour in steps],
        }
        options = {"graphMode": "none", "reduceOptions": {"calcs": ["lastNotNull"]}}
    else:
        field["color"] = {"mode": "palette-classic"}
        top = {"axisSoftMax": 1} if panel.unit == "percentunit" else {}
        field["custom"] = {"axisSoftMin": 0, **top}
        options = {"tooltip": {"mode": "multi"}}
    return {
        "type": "stat" if panel.stat else "timeseries",
        "title": panel.title,
        "description": panel.description,
        "datasource": _SOURCE,
        "targets": [
            {
                "refId": chr(ord("A") + number),
                "expr": query,
                "legendFormat": legend,
                "instant": panel.stat,
                "range": not panel.stat,
            }
            for number, (legend, query) in enumerate(panel.queries.items())
        ],
        "fieldConfig": {"defaults": field, "overrides": []},
        "options": options,
    }


def main() -> None:
    (HERE / "grafana/anysched.json").write_text(json.dumps(grafana_dashboard(), indent=2) + "\n")
    (HERE.parent / "k8s/components/prometheus-operator/rules.yaml").write_text(prometheus_rule())


if __name__ == "__main__":
    main()

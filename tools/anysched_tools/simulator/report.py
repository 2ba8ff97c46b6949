"""One self-contained page with the paper's plots. It holds Plotly's script, and loads nothing."""

import base64
import hashlib
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from pathlib import Path

import numpy as np

from anysched.errors import AnyschedError
from anysched_tools.simulator.plots import Axis, Chart, Trace, box_plot, lateness_axis
from anysched_tools.simulator.results import Measures, Result

HEADINGS = ("Controller", "On time", "Mean lateness", "Max lateness", "Mean quality", "Mean gap")

_TIME_STEPS = 600
_QUALITY = Axis("quality", {"range": [-0.03, 1.03]})
_FROM_ZERO = {"rangemode": "tozero"}


def write_report(path: Path, title: str, sections: Iterable[str]) -> None:
    """`sections` are HTML, from this module's other functions."""
    from plotly.offline import get_plotlyjs

    style, drawing = (
        Path(__file__).with_suffix(suffix).read_text("utf-8") for suffix in (".css", ".js")
    )
    scripts = [get_plotlyjs(), drawing]
    digests = (base64.b64encode(hashlib.sha256(each.encode()).digest()) for each in scripts)
    allowed = " ".join(f"'sha256-{digest.decode()}'" for digest in digests)
    lines = [
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        '<meta http-equiv="Content-Security-Policy" '
        f"content=\"default-src 'none'; style-src 'unsafe-inline'; script-src {allowed}\">",
        f"<title>{escape(title)}</title><style>{style}</style></head>",
        f"<body><h1>{escape(title)}</h1>",
        *sections,
        *(f"<script>{script}</script>" for script in scripts),
        "</body></html>\n",
    ]
    page = "\n".join(lines)
    try:
        # A file's name, which the title may quote, need not be valid Unicode.
        path.write_text(page, encoding="utf-8", errors="replace")
    except OSError as error:
        raise AnyschedError(f"cannot write {path}: {error.strerror}") from None


def heading(text: str) -> str:
    return f"<h2>{escape(text)}</h2>"


def paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    return f"<table>{line('th', headings)}{''.join(line('td', row) for row in rows)}</table>"


def summary_row(name: str, measures: Measures) -> list[str]:
    """The cells under HEADINGS."""
    return [
        name,
        f"{measures.on_time_share:.1%}",
        f"{measures.mean_normalized_lateness:.3f}",
        f"{measures.max_normalized_lateness:.3f}",
        f"{measures.mean_quality:.3f}",
        f"{measures.mean_gap:.2%}",
    ]


def comparison(results: Mapping[str, Result]) -> list[str]:
    """The measures as a table, quality against lateness, and the box plots."""
    measures = {name: result.measures for name, result in results.items()}
    return [
        table(HEADINGS, (summary_row(name, each) for name, each in measures.items())),
        paragraph(
            "Lateness is normalized: (end - due time) / requested response time. Quality is "
            "anchored on a task's first solution, which flatters; the gap is the distance from "
            "the last objective of its curve."
        ),
        heading("Quality against lateness"),
        _side_by_side("two", _trade_offs(measures)),
        heading("Spread over the tasks"),
        paragraph("Boxes span the quartiles, with the median inside; whiskers reach the extremes."),
        _side_by_side("two", _box_plots(results)),
    ]


def timelines(results: Mapping[str, Result]) -> list[str]:
    """For each result, pending tasks, lateness and quality over time."""
    sections = [
        heading("Over time"),
        '<p>Each dot is a task, at its end: <b class="plain">on time</b> or '
        '<b class="late">late</b>. The quality that was <b class="requested">requested</b> lies '
        "behind the quality reached. Each chart has its own scales.</p>",
    ]
    for name, result in results.items():
        sections += [f"<h3>{escape(name)}</h3>", _side_by_side("three", _timeline(result))]
    return sections


def _side_by_side(kind: str, charts: Iterable[str]) -> str:
    return f'<div class="{kind}">{"".join(charts)}</div>'


def _trade_offs(measures: Mapping[str, Measures]) -> list[str]:
    means = {name: (m.mean_normalized_lateness, m.mean_quality) for name, m in measures.items()}
    shares = {name: (100 * m.on_time_share, 100 * m.mean_gap) for name, m in measures.items()}
    lateness = lateness_axis("mean normalized lateness", max(x for x, _ in means.values()))
    on_time = Axis("on time (%)", {"range": [0, 102]})
    return [
        Chart(lateness, Axis("mean quality")).named_dots(means),
        Chart(on_time, Axis("mean gap (%)", _FROM_ZERO)).named_dots(shares),
    ]


def _box_plots(results: Mapping[str, Result]) -> list[str]:
    records = {name: result.records for name, result in results.items()}
    lateness = {name: [r.normalized_lateness for r in own] for name, own in records.items()}
    quality = {name: [r.quality for r in own] for name, own in records.items()}
    gaps = {name: [100 * r.gap for r in own] for name, own in records.items()}
    return [
        box_plot(lateness_axis("normalized lateness", max(map(max, lateness.values()))), lateness),
        box_plot(_QUALITY, quality),
        box_plot(Axis("gap (%)", _FROM_ZERO), gaps),
    ]


def _timeline(result: Result) -> list[str]:
    records = result.records
    origin_ms = min(record.task.arrival_ms for record in records)
    arrivals = np.sort([(record.task.arrival_ms - origin_ms) / 1000 for record in records])
    ends = np.array([(record.end_ms - origin_ms) / 1000 for record in records])
    time = Axis("time (s)", {"range": [0, 1.02 * float(ends.max())]})
    moments = np.linspace(0, ends.max(), _TIME_STEPS)
    pending = arrivals.searchsorted(moments, "right") - np.sort(ends).searchsorted(moments, "right")

    on_time = np.array([record.on_time for record in records])

    def dots(chart: Chart, values: list[float]) -> list[Trace]:
        kinds = (("--plain", on_time), ("--late", ~on_time))
        return [chart.dots(ends[own], np.array(values)[own], colour) for colour, own in kinds]

    late_by = [record.normalized_lateness for record in records]
    queue = Chart(time, Axis("pending tasks", {"range": [0, 1.05 * max(int(pending.max()), 5)]}))
    lateness = Chart(time, lateness_axis("normalized lateness", max(late_by)))
    quality = Chart(time, _QUALITY)
    requested = quality.dots(ends, [record.requested_quality for record in records], "--requested")
    return [
        queue.html([queue.line(moments, pending)]),
        lateness.html(dots(lateness, late_by)),
        quality.html([requested, *dots(quality, [record.quality for record in records])]),
    ]

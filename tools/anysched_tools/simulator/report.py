"""One self-contained page with the paper's plots. It has no script and loads nothing."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from pathlib import Path

import numpy as np

from anysched.errors import AnyschedError
from anysched_tools.simulator.results import Measures, Result
from anysched_tools.simulator.svg import Axis, Chart, Point, box_plot, lateness_axis, linear_axis

HEADINGS = ("Controller", "On time", "Mean lateness", "Max lateness", "Mean quality", "Mean gap")

_HALF_WIDTH = 580
_TIME_STEPS = 600
_QUALITY = linear_axis("quality", [0, 1])
_STYLE = """
:root { color-scheme: light dark; --ink: #1f2328; --paper: #fff; --rule: #e3e6ea; --dim: #7d8590;
  --plain: #2563b0; --late: #cf4a1d; --requested: #b9a06a }
@media (prefers-color-scheme: dark) { :root { --ink: #e6edf3; --paper: #0d1117; --rule: #272c33;
  --plain: #6cb0ff; --late: #ff8a5c; --requested: #8a7748 } }
body { font: 15px/1.5 system-ui, sans-serif; color: var(--ink); background: var(--paper);
  max-width: 1200px; margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word }
h2 { margin-top: 2.2rem } h3 { margin-bottom: .2rem } p { margin: .4rem 0 }
table { border-collapse: collapse; display: block; overflow-x: auto; margin: 1rem 0;
  font-variant-numeric: tabular-nums }
th, td { padding: .25rem .8rem; text-align: right; border-bottom: 1px solid var(--rule) }
th:first-child, td:first-child { text-align: left; padding-left: 0 }
.two, .three { display: grid; gap: 12px; --least: 480px;
  grid-template-columns: repeat(auto-fit, minmax(min(var(--least), 100%), 1fr)) }
.three { --least: 300px }
svg { width: 100%; font-size: 11px } text { fill: var(--ink) } circle { fill: var(--plain) }
path, polyline { fill: none } .grid { stroke: var(--rule) } .zero, .whisker { stroke: var(--dim) }
.leader { stroke: var(--dim); stroke-width: .5; opacity: .6 }
.line { stroke: var(--plain); stroke-width: 1.5 }
.box { fill: var(--paper); stroke: var(--plain); stroke-width: 1.5 }
.median { stroke: var(--late); stroke-width: 2 }
.dots { stroke: currentColor; stroke-width: 2.4; stroke-linecap: round }
.plain { color: var(--plain) } .late { color: var(--late) } .requested { color: var(--requested) }
"""


def write_report(path: Path, title: str, sections: Iterable[str]) -> None:
    """`sections` are HTML, from this module's other functions."""
    page = (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        '<meta http-equiv="Content-Security-Policy" '
        "content=\"default-src 'none'; style-src 'unsafe-inline'\">"
        f"<title>{escape(title)}</title><style>{_STYLE}</style></head>\n"
        f"<body><h1>{escape(title)}</h1>\n" + "\n".join(sections) + "\n</body></html>\n"
    )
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
    def chart(x: Axis, y: Axis, points: Mapping[str, Point]) -> str:
        return Chart(x, y, _HALF_WIDTH, max(280, 50 + 15 * len(points))).named_dots(points).svg()

    means = {name: (m.mean_normalized_lateness, m.mean_quality) for name, m in measures.items()}
    shares = {name: (100 * m.on_time_share, 100 * m.mean_gap) for name, m in measures.items()}
    return [
        chart(
            lateness_axis("mean normalized lateness", max(x for x, _ in means.values())),
            linear_axis("mean quality", [1, *(y for _, y in means.values())]),
            means,
        ),
        chart(
            linear_axis("on time (%)", [0, 100]),
            linear_axis("mean gap (%)", [0, *(y for _, y in shares.values())]),
            shares,
        ),
    ]


def _box_plots(results: Mapping[str, Result]) -> list[str]:
    records = {name: result.records for name, result in results.items()}
    lateness = {name: [r.normalized_lateness for r in own] for name, own in records.items()}
    quality = {name: [r.quality for r in own] for name, own in records.items()}
    gaps = {name: [100 * r.gap for r in own] for name, own in records.items()}
    latest, widest = (max(map(max, each.values())) for each in (lateness, gaps))
    return [
        box_plot(lateness_axis("normalized lateness", latest), lateness, _HALF_WIDTH),
        box_plot(_QUALITY, quality, _HALF_WIDTH),
        box_plot(linear_axis("gap (%)", [0, widest]), gaps, _HALF_WIDTH),
    ]


def _timeline(result: Result) -> list[str]:
    records = result.records
    origin_ms = min(record.task.arrival_ms for record in records)
    arrivals = np.sort([(record.task.arrival_ms - origin_ms) / 1000 for record in records])
    ends = np.array([(record.end_ms - origin_ms) / 1000 for record in records])
    time = linear_axis("time (s)", [0, ends.max()])
    moments = np.linspace(0, ends.max(), _TIME_STEPS)
    pending = arrivals.searchsorted(moments, "right") - np.sort(ends).searchsorted(moments, "right")

    latest = max(record.normalized_lateness for record in records)
    lateness = Chart(time, lateness_axis("normalized lateness", latest))
    quality = Chart(time, _QUALITY)
    quality.dots(zip(ends, (r.requested_quality for r in records), strict=True), "requested")
    for kind, on_time in (("plain", True), ("late", False)):
        own = [(end, r) for end, r in zip(ends, records, strict=True) if r.on_time == on_time]
        lateness.dots(((end, r.normalized_lateness) for end, r in own), kind)
        quality.dots(((end, r.quality) for end, r in own), kind)
    queue = Chart(time, linear_axis("pending tasks", [0, 5, pending.max()]))
    return [queue.line(zip(moments, pending, strict=True)).svg(), lateness.svg(), quality.svg()]

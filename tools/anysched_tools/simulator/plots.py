"""The few kinds of chart that a report needs, as Plotly figures that report.js draws.

A colour is the name of a variable in report.css.
"""

import json
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from html import escape
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Trace = dict[str, Any]

_ROW_HEIGHT = 22
_DOT_GRID = (200, 100)
_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "cross", "x", "star", "hexagon")
_SERIES_COLOURS = 7


@dataclass(frozen=True)
class Axis:
    title: str
    settings: Mapping[str, Any] = field(default_factory=dict)
    warp: Callable[[Floats], Floats] = np.asarray

    def place(self, values: ArrayLike) -> list[float]:
        return [float(f"{each:.5g}") for each in self.warp(np.asarray(values, np.float64))]


def lateness_axis(title: str, highest: float) -> Axis:
    """Linear near 0 and logarithmic above 1, so that a few very late tasks hide nothing."""
    if highest <= 3:
        return Axis(title, {"range": [-1.05, max(highest, 0) + 0.1], "zeroline": True})
    ticks = [-1, 0, *(10**power for power in range(math.ceil(math.log10(highest)) + 1))]
    settings = {
        "range": [-1.1, len(ticks) - 1.9],
        "tickvals": list(range(-1, len(ticks) - 1)),
        "ticktext": [f"{tick:,}" for tick in ticks],
        "zeroline": True,
    }
    return Axis(f"{title} (log above 1)", settings, _log_above_one)


def _log_above_one(values: Floats) -> Floats:
    return np.where(values <= 1, values, 1 + np.log10(np.maximum(values, 1)))


@dataclass(frozen=True)
class Chart:
    x: Axis
    y: Axis

    def line(self, xs: ArrayLike, ys: ArrayLike) -> Trace:
        style = {"color": "--plain", "width": 1.5}
        return {"mode": "lines", "line": style, "hoverinfo": "x+y", **self._points(xs, ys)}

    def dots(self, xs: ArrayLike, ys: ArrayLike, colour: str) -> Trace:
        """Dots that would cover each other are drawn once, however many tasks there are."""
        points = self._points(xs, ys)
        if points["x"]:
            places = np.column_stack([points["x"], points["y"]])
            cells = np.round(places / np.maximum(np.ptp(places, axis=0), 1e-9) * _DOT_GRID)
            kept = np.unique(cells, axis=0, return_index=True)[1]
            points = {"x": places[kept, 0].tolist(), "y": places[kept, 1].tolist()}
        marker = {"color": colour, "size": 3.5}
        return {"mode": "markers", "marker": marker, "hoverinfo": "skip", **points}

    def named_dots(self, points: Mapping[str, tuple[float, float]]) -> str:
        traces = [
            {
                "mode": "markers",
                "name": _plain(name),
                "hovertext": f"{_plain(name)}: {x:.3g}, {y:.3g}",
                "hoverinfo": "text",
                "cliponaxis": False,
                "marker": {
                    "size": 10,
                    "color": f"--series{index % _SERIES_COLOURS}",
                    "symbol": _SYMBOLS[index % len(_SYMBOLS)],
                },
                **self._points([x], [y]),
            }
            for index, (name, (x, y)) in enumerate(points.items())
        ]
        return self.html(traces, height=max(300, 70 + _ROW_HEIGHT * len(points)), showlegend=True)

    def html(self, traces: Sequence[Trace], **layout: Any) -> str:
        for key, axis in (("xaxis", self.x), ("yaxis", self.y)):
            layout[key] = {"title": {"text": axis.title}, **axis.settings}
        figure = json.dumps({"data": traces, "layout": layout}, separators=(",", ":"))
        label = " against ".join(filter(None, (self.y.title, self.x.title)))
        return f'<div role="img" aria-label="{escape(label)}" data-figure="{escape(figure)}"></div>'

    def _points(self, xs: ArrayLike, ys: ArrayLike) -> dict[str, list[float]]:
        return {"x": self.x.place(xs), "y": self.y.place(ys)}


def box_plot(axis: Axis, samples: Mapping[str, Sequence[float]]) -> str:
    """As in the paper: quartiles, the median, and whiskers to the extremes."""
    names = [_plain(name) for name in samples]
    quartiles = np.array([np.quantile(each, [0, 0.25, 0.5, 0.75, 1]) for each in samples.values()])
    columns = dict(
        zip(("lowerfence", "q1", "median", "q3", "upperfence"), quartiles.T, strict=True)
    )
    boxes = {
        "type": "box",
        "orientation": "h",
        "y": names,
        "line": {"color": "--plain", "width": 1.5},
        "hoverinfo": "skip",
        **{key: axis.place(column) for key, column in columns.items()},
    }
    # A box's own labels would give its places on a warped axis, and not its figures.
    medians = {
        "mode": "markers",
        "x": boxes["median"],
        "y": names,
        "marker": {"color": "--late", "size": 5},
        "hovertext": [", ".join(f"{each:.3g}" for each in row) for row in quartiles],
        "hoverinfo": "text",
    }
    rows = Axis("", {"type": "category", "autorange": "reversed", "showgrid": False, "dtick": 1})
    return Chart(axis, rows).html([boxes, medians], height=80 + _ROW_HEIGHT * len(samples))


def _plain(text: str) -> str:
    """Plotly reads tags and entities in its texts."""
    return escape(text, quote=False)

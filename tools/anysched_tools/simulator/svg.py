"""The few kinds of chart that a report needs, as inline SVG. Colours come from the page's CSS."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from html import escape

import numpy as np

Point = tuple[float, float]

_ROW_HEIGHT = 20
_CHARACTER_WIDTH = 6.5


@dataclass(frozen=True)
class Axis:
    title: str
    ticks: Sequence[float]
    """Rising; the first and the last are the axis's ends."""
    warp: Callable[[float], float] = float

    def share(self, value: float) -> float:
        low, high = self.warp(self.ticks[0]), self.warp(self.ticks[-1])
        return (self.warp(value) - low) / (high - low)


def linear_axis(title: str, values: Iterable[float]) -> Axis:
    """Round ticks that cover the values."""
    found = list(values)
    low, high = min(found), max(found)
    span = max(high - low, 1e-3 * abs(high)) or 1.0
    unit = 10.0 ** math.floor(math.log10(span / 5))
    step = next(unit * each for each in (1, 2, 5, 10) if span / (unit * each) <= 6)
    first = math.floor(low / step)
    last = max(math.ceil(high / step), first + 1)
    return Axis(title, [index * step for index in range(first, last + 1)])


def lateness_axis(title: str, highest: float) -> Axis:
    """Linear near 0 and logarithmic above 1, so that a few very late tasks hide nothing."""
    if highest <= 3:
        return linear_axis(title, [-1, 0, highest])
    powers = [10.0**power for power in range(math.ceil(math.log10(highest)) + 1)]
    return Axis(f"{title} (log above 1)", [-1, 0, *powers], _log_above_one)


def _log_above_one(value: float) -> float:
    return value if value <= 1 else 1 + math.log10(value)


class Chart:
    def __init__(
        self, x: Axis, y: Axis | None, width: int = 380, height: int = 230, left: float = 56
    ) -> None:
        self._x, self._y, self._width, self._height = x, y, width, height
        self._left, self._right, self._top, self._bottom = left, width - 18.0, 10.0, height - 40.0
        self._marks: list[str] = []

    def line(self, points: Iterable[Point]) -> "Chart":
        pixels = dict.fromkeys(f"{x:.1f},{y:.1f}" for x, y in map(self._pixel, points))
        self._marks.append(f'<polyline class="line" points="{" ".join(pixels)}"/>')
        return self

    def dots(self, points: Iterable[Point], kind: str = "plain") -> "Chart":
        # One dot a pixel keeps the page small however many tasks there are.
        pixels = dict.fromkeys(f"M{x:.0f} {y:.0f}h0" for x, y in map(self._pixel, points))
        self._marks.append(f'<path class="dots {kind}" d="{"".join(pixels)}"/>')
        return self

    def named_dots(self, points: Mapping[str, Point]) -> "Chart":
        """Names stand in a column on the right, as points often coincide."""
        self._right -= _label_width(points) + 16
        pixels = sorted((self._pixel(point)[::-1], name) for name, point in points.items())
        step = (self._bottom - self._top) / len(pixels)
        for row, ((y, x), name) in enumerate(pixels):
            label_y = self._top + (row + 0.5) * step
            self._marks += [
                f'<path class="leader" d="M{x:.1f} {y:.1f}L{self._right + 20:.1f} {label_y:.1f}"/>',
                f'<circle cx="{x:.1f}" cy="{y:.1f}" r="4"><title>{escape(name)}</title></circle>',
                _text(self._right + 24, label_y + 4, name, "start"),
            ]
        return self

    def boxes(self, samples: Mapping[str, Sequence[float]]) -> "Chart":
        """As in the paper: quartiles, the median, and whiskers to the extremes."""
        for row, (name, values) in enumerate(samples.items()):
            y = self._top + (row + 0.5) * _ROW_HEIGHT
            quartiles = np.quantile(values, [0, 0.25, 0.5, 0.75, 1])
            low, lower, median, upper, high = (f"{self._across(each):.1f}" for each in quartiles)
            figures = ", ".join(f"{each:.3g}" for each in quartiles)
            self._marks += [
                _text(self._left - 8, y + 4, name, "end"),
                f'<path class="whisker" d="M{low} {y - 4}v8m0 -4H{high}m0 -4v8"/>',
                f'<path class="box" d="M{lower} {y - 7}H{upper}v14H{lower}z">'
                f"<title>{figures}</title></path>",
                f'<path class="median" d="M{median} {y - 7}v14"/>',
            ]
        return self

    def svg(self) -> str:
        parts = [_text((self._left + self._right) / 2, self._height - 6, self._x.title, "middle")]
        for tick in self._x.ticks:
            x = self._across(tick)
            parts.append(_rule(tick, f"M{x:.1f} {self._top}V{self._bottom}"))
            parts.append(_text(x, self._bottom + 15, f"{tick:g}", "middle"))
        if self._y is not None:
            title = _text(-(self._top + self._bottom) / 2, 12, self._y.title, "middle")
            parts.append(f'<g transform="rotate(-90)">{title}</g>')
            for tick in self._y.ticks:
                y = self._pixel((self._x.ticks[0], tick))[1]
                parts.append(_rule(tick, f"M{self._left} {y:.1f}H{self._right}"))
                parts.append(_text(self._left - 6, y + 4, f"{tick:g}", "end"))
        label = f"{self._y.title} against {self._x.title}" if self._y else self._x.title
        return (
            f'<svg viewBox="0 0 {self._width} {self._height}" role="img" '
            f'aria-label="{escape(label)}">{"".join(parts + self._marks)}</svg>'
        )

    def _across(self, value: float) -> float:
        return self._left + self._x.share(value) * (self._right - self._left)

    def _pixel(self, point: Point) -> Point:
        share = self._y.share(point[1]) if self._y else 0.0
        return self._across(point[0]), self._bottom - share * (self._bottom - self._top)


def box_plot(axis: Axis, samples: Mapping[str, Sequence[float]], width: int) -> str:
    height = 50 + _ROW_HEIGHT * len(samples)
    return Chart(axis, None, width, height, _label_width(samples) + 12).boxes(samples).svg()


def _label_width(names: Iterable[str]) -> float:
    return min(_CHARACTER_WIDTH * max(map(len, names)), 260)


def _rule(tick: float, path: str) -> str:
    return f'<path class="{"grid" if tick else "zero"}" d="{path}"/>'


def _text(x: float, y: float, text: str, anchor: str) -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(text)}</text>'

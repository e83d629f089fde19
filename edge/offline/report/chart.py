"""Charts in SVG. Positions are shares of the plot, so it fits any width while its text keeps its size."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from edge.nowcast.arrays import Floats
from edge.offline.report.markup import Html, number, tag

_SIDE = 1000  # Of the square in which lines are drawn, and which is then stretched.


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    ticks: Mapping[float, str]
    title: str = ""

    @classmethod
    def covering(cls, values: ArrayLike, title: str = "", form: str = "g", least: float = 0.1) -> Self:
        """An axis between round numbers that covers the values, zero and `least`."""
        low, high = (float(end(np.append(np.ravel(values), (0, least)))) for end in (np.nanmin, np.nanmax))
        steps = 10 ** np.floor(np.log10((high - low) / 6)) * np.array([1, 2, 5, 10])
        step = steps[steps >= (high - low) / 6][0]
        ticks = (step * np.arange(np.floor(low / step), np.ceil(high / step) + 1)).tolist()
        return cls(ticks[0], ticks[-1], {tick: number(tick, form) for tick in ticks}, title)

    def share(self, values: ArrayLike) -> Floats:
        return (np.asarray(values, float) - self.low) / (self.high - self.low)


class Chart:
    """Each series has a `kind`, which is its class in the style sheet, and may have a `name` for the legend."""

    def __init__(self, title: str, x: Axis, y: Axis) -> None:
        self._title = title
        self._x = x
        self._y = y
        self._shapes: list[Html] = []
        self._legend: list[Html] = []

    def line(self, x: ArrayLike, y: ArrayLike, kind: str, name: str = "", *, dotted: bool = False) -> None:
        """It breaks at each NaN."""
        self._add("".join(f"M{_path(run)}h0" for run in self._runs(x, y)), f"line {kind}", name)
        if dotted:
            self.dots(x, y, kind)

    def dots(self, x: ArrayLike, y: ArrayLike, kind: str, name: str = "") -> None:
        places = dict.fromkeys(f"M{_path([point])}h0" for run in self._runs(x, y) for point in run)
        self._add("".join(places), f"dots {kind}", name)

    def band(self, x: ArrayLike, low: ArrayLike, high: ArrayLike, name: str) -> None:
        edges = zip(self._runs(x, low), self._runs(x, high), strict=True)
        self._add("".join(f"M{_path([*below, *above[::-1]])}z" for below, above in edges), "area band", name)

    def bars(self, x: Floats, width: float, low: Floats, high: Floats, kind: str, name: str = "") -> None:
        sides = x[:, None] + width / 2 * np.array([-1, -1, 1, 1, np.nan])
        corners = self._runs(sides.ravel(), np.column_stack([low, high, high, low, low]).ravel())
        self._add("".join(f"M{_path(bar)}z" for bar in corners if len(bar) == 4), f"area {kind}", name)

    def figure(self) -> Html:
        stretched = tag("svg", *self._shapes, viewBox=f"0 0 {_SIDE} {_SIDE}", preserveAspectRatio="none")
        plot = tag("svg", *self._grid(), stretched, role="img", aria_label=self._title)
        caption = tag("figcaption", self._title, tag("span", self._y.title))
        parts = tag("div", plot, kind="plot"), tag("p", self._x.title, kind="axis"), tag("ul", *self._legend)
        return tag("figure", caption, *parts)

    def _grid(self) -> Iterator[Html]:
        for value, label in self._y.ticks.items():
            y = f"{1 - self._y.share(value):.1%}"
            yield tag("line", x2="100%", y1=y, y2=y, kind="grid" if value else "zero")
            yield tag("text", label, y=y, dx=-6, dy=4, text_anchor="end")
        for value, label in self._x.ticks.items():
            x = f"{self._x.share(value):.1%}"
            yield tag("line", x1=x, x2=x, y2="100%", kind="grid")
            yield tag("text", label, x=x, y="100%", dy=17, text_anchor="middle")

    def _add(self, path: str, kind: str, name: str) -> None:
        if path:
            self._shapes.append(tag("path", d=path, kind=kind))
            self._legend += [tag("li", tag("i", kind=kind), name)] if name else []

    def _runs(self, x: ArrayLike, y: ArrayLike) -> list[list[list[int]]]:
        """The points between NaNs."""
        points = _SIDE * np.column_stack([self._x.share(x), 1 - self._y.share(y)])
        rows = np.flatnonzero(np.isfinite(points).all(axis=1))
        runs = np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1)
        return [points[run].round().astype(int).tolist() for run in runs if len(run)]


def _path(points: list[list[int]]) -> str:
    return " ".join(f"{x},{y}" for x, y in points)

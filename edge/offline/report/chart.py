"""Charts, as axes and as paths of SVG. The macro `figure` in `parts.html` draws them."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import groupby
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from edge.nowcast.arrays import Floats


def number(value: float | None, form: str = ",.0f") -> str:
    """A number as a page prints it, with a true minus sign, or a dash if there is none."""
    return "–" if value is None else format(value, "z" + form).replace("-", "−")


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    ticks: Mapping[float, str]
    title: str = ""

    @classmethod
    def covering(cls, values: ArrayLike, title: str = "", form: str = "g", least: float = 0.1) -> Self:
        """An axis between round numbers that covers the values, zero and `least`."""
        covered = np.append(values, (0, least))
        low, high = np.nanmin(covered), np.nanmax(covered)
        steps = 10 ** np.floor(np.log10((high - low) / 6)) * np.array([1, 2, 5, 10])
        step = steps[steps >= (high - low) / 6][0]
        ticks = (step * np.arange(np.floor(low / step), np.ceil(high / step) + 1)).tolist()
        return cls(ticks[0], ticks[-1], {tick: number(tick, form) for tick in ticks}, title)

    def share(self, values: ArrayLike) -> Floats:
        return (np.asarray(values, float) - self.low) / (self.high - self.low)


SHARES = Axis.covering(1, form=".0%")


@dataclass(frozen=True)
class Series:
    """`kind` is its class in the style sheet. One with a `name` is in the legend."""

    path: str
    kind: str
    name: str


class Chart:
    SIDE = 1000  # Of the square in which the series are drawn, and which is then stretched.

    def __init__(self, title: str, x: Axis, y: Axis) -> None:
        self.title = title
        self.x = x
        self.y = y
        self.series: list[Series] = []

    def line(self, x: ArrayLike, y: ArrayLike, kind: str, name: str = "", *, dotted: bool = False) -> None:
        """Add a line that breaks at each NaN."""
        self._add(self._runs(x, y), "h0", f"line {kind}", name)
        if dotted:
            self.dots(x, y, kind)

    def dots(self, x: ArrayLike, y: ArrayLike, kind: str, name: str = "") -> None:
        self._add([[point] for run in self._runs(x, y) for point in run], "h0", f"dots {kind}", name)

    def band(self, x: ArrayLike, low: ArrayLike, high: ArrayLike, name: str) -> None:
        edges = zip(self._runs(x, low), self._runs(x, high), strict=True)
        self._add([below + above[::-1] for below, above in edges], "z", "area band", name)

    def bars(self, x: Floats, width: float, low: Floats, high: Floats, kind: str, name: str = "") -> None:
        sides = x[:, None] + width / 2 * np.array([-1, -1, 1, 1, np.nan])
        corners = self._runs(sides.ravel(), np.column_stack([low, high, high, low, low]).ravel())
        self._add([bar for bar in corners if len(bar) == 4], "z", f"area {kind}", name)

    def _add(self, runs: list[list[str]], ending: str, kind: str, name: str) -> None:
        """Add a series. The `ending` "z" closes each run, and "h0" makes even a single point show."""
        self.series.append(Series("".join(f"M{' '.join(run)}{ending}" for run in runs), kind, name))

    def _runs(self, x: ArrayLike, y: ArrayLike) -> list[list[str]]:
        """The runs of points between NaNs, each point as SVG writes it."""
        points = self.SIDE * np.column_stack([self.x.share(x), 1 - self.y.share(y)])
        runs = groupby(points, key=lambda point: np.isfinite(point).all())
        return [[f"{across:z.0f},{down:z.0f}" for across, down in run] for is_known, run in runs if is_known]

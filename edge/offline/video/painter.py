"""One picture of the video. Like the forecast on it, it shows nothing that came later."""

import math

import cv2
import numpy as np

from edge.config import Config
from edge.nowcast.arrays import Floats, Image
from edge.nowcast.ground.view import GroundView
from edge.nowcast.products.forecast import Forecast
from edge.nowcast.sky.view import SkyView
from edge.nowcast.solar.sun import Sun
from edge.offline.logs import Log
from edge.outputs.pictures.ground import draw_ground
from edge.outputs.pictures.sky import INK, WHITE, YELLOW, Colour, draw_sky

WIDTH_PX, HEIGHT_PX = 1280, 640
RED, BLUE = (50, 50, 205), (255, 180, 90)

_GREY, _GRID, _BAND = (165, 155, 150), (62, 54, 50), (105, 70, 40)
_MARGIN, _LEFT, _RIGHT, _TOP, _BOTTOM = 670, 722, 1240, 200, 550
_SPAN_S = 600  # Shown on either side of the present.
_GAP_S = 300.0
_TICK_WM2 = 200


class Painter:
    def __init__(self, config: Config, sun: Sun, log: Log | None) -> None:
        self._config = config
        self._sun = sun
        self._log = log
        self._top_wm2 = _TICK_WM2

    def paint(self, forecast: Forecast, view: SkyView | GroundView | None) -> Image:
        image = np.tile(np.array(INK, np.uint8), (HEIGHT_PX, WIDTH_PX, 1))
        time_s = forecast.issued.timestamp()
        if isinstance(view, GroundView):
            image[:, :HEIGHT_PX] = draw_ground(view, HEIGHT_PX)
        elif view:
            image[:, :HEIGHT_PX] = draw_sky(view, self._sun.at(view.time_s).direction[0], HEIGHT_PX)
        else:
            _write(image, "No view", HEIGHT_PX // 2, HEIGHT_PX // 2, _GREY, 0.8, align=0.5)
        _write(
            image, f"{forecast.issued.astimezone(self._config.site.zone):%Y-%m-%d %H:%M:%S %Z}", _MARGIN, 50, WHITE, 0.9
        )
        _write(image, f"{self._config.unit.name[:32]}, {forecast.mode}", _MARGIN, 82, _GREY)
        self._banner(image, forecast)
        self._chart(image, forecast, *self._past(time_s))
        return image

    def _banner(self, image: Image, forecast: Forecast) -> None:
        drop = forecast.drop
        event = self._config.alert
        text = f"Chance of a {event.depth:.0%} drop within {event.window_s:g} s: {drop.probability:.0%}"
        if drop.alert:
            text = f"ALERT: a drop in about {drop.in_s or 0:.0f} s (chance {drop.probability:.0%})"
        cv2.rectangle(image, (_MARGIN, 104), (_RIGHT, 150), RED if drop.alert else _GRID, cv2.FILLED)
        _write(image, text, _MARGIN + 14, 134, WHITE, 0.65)

    def _past(self, time_s: float) -> tuple[Floats, Floats]:
        """The latest readings, and their times from now."""
        if not self._log:
            return np.empty(0), np.empty(0)
        rows = slice(*np.searchsorted(self._log.time_s, [time_s - _SPAN_S, time_s], side="right"))
        return self._log.time_s[rows] - time_s, self._log.ghi[rows]

    def _chart(self, image: Image, forecast: Forecast, past_s: Floats, measured: Floats) -> None:
        near = forecast.lead_s <= _SPAN_S
        lead_s = forecast.lead_s[near]
        low = forecast.quantiles[5][near]
        high = forecast.quantiles[95][near]
        highest = max(high.max(), forecast.ghi_clear[near].max(), measured.max(initial=0))
        # The scale only grows, since one that also shrank would jump about.
        self._top_wm2 = max(self._top_wm2, _TICK_WM2 * math.ceil(highest / _TICK_WM2))
        cv2.fillPoly(
            image, [np.vstack([self._to_pixels(lead_s, low), self._to_pixels(lead_s, high)[::-1]])], _BAND, cv2.LINE_AA
        )
        self._axes(image)
        cv2.polylines(image, [self._to_pixels(lead_s, forecast.ghi_clear[near])], False, _GREY, 1, cv2.LINE_AA)
        cv2.polylines(image, [self._to_pixels(lead_s, forecast.ghi[near])], False, BLUE, 2, cv2.LINE_AA)
        if len(measured):
            points = self._to_pixels(past_s, measured)
            cv2.polylines(
                image, np.split(points, np.flatnonzero(np.diff(past_s) > _GAP_S) + 1), False, YELLOW, 2, cv2.LINE_AA
            )
            cv2.circle(image, points[-1].tolist(), 5, YELLOW, cv2.FILLED, cv2.LINE_AA)
        _write(image, "measured" if len(measured) else "no readings", _LEFT, 615, YELLOW)
        _write(image, "forecast and 90% band", (_LEFT + _RIGHT) // 2, 615, BLUE, align=0.5)
        _write(image, "clear sky", _RIGHT, 615, _GREY, align=1)

    def _axes(self, image: Image) -> None:
        _write(image, "GHI, W/m2", _MARGIN, _TOP - 18, _GREY)
        levels = np.arange(0.0, self._top_wm2 + 1, _TICK_WM2)
        for level, (_, y) in zip(levels, self._to_pixels(0 * levels, levels).tolist(), strict=True):
            cv2.line(image, (_LEFT, y), (_RIGHT, y), _GRID)
            _write(image, f"{level:.0f}", _LEFT - 8, y + 5, _GREY, 0.5, align=1)
        marks_s = np.linspace(-_SPAN_S, _SPAN_S, 5)
        for mark_s, (x, _) in zip(marks_s, self._to_pixels(marks_s, 0 * marks_s).tolist(), strict=True):
            cv2.line(image, (x, _TOP), (x, _BOTTOM), _GRID if mark_s else _GREY)
            _write(image, f"{mark_s / 60:+.0f} min" if mark_s else "now", x, _BOTTOM + 24, _GREY, 0.5, align=0.5)

    def _to_pixels(self, from_now_s: Floats, ghi: Floats) -> np.ndarray:
        x = np.interp(from_now_s, (-_SPAN_S, _SPAN_S), (_LEFT, _RIGHT))
        return np.column_stack([x, np.interp(ghi, (0, self._top_wm2), (_BOTTOM, _TOP))]).round().astype(np.int32)


def _write(image: Image, text: str, x: int, y: int, colour: Colour, scale: float = 0.55, align: float = 0) -> None:
    """`align` is the share of the text that lies left of `x`."""
    (width, _), _ = cv2.getTextSize(text, cv2.FONT_HERSHEY_SIMPLEX, scale, 1)
    cv2.putText(image, text, (round(x - align * width), y), cv2.FONT_HERSHEY_SIMPLEX, scale, colour, 1, cv2.LINE_AA)

"""What the unit shows to those who ask it directly, through the status page and Modbus TCP."""

from collections import deque
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from edge.config import Config
from edge.nowcast.pipeline import Pipeline
from edge.nowcast.solar.sun import posix_s
from edge.outputs import modbus
from edge.outputs.latest_cycle import CycleOutput, LatestCycle
from edge.outputs.messages import Message, life_s
from edge.unit.listeners import Listener, Listeners
from hal.camera import Frames
from hal.clock import Clock
from hal.sensors import Reading

if TYPE_CHECKING:
    from edge.outputs.web import Page

_SHOWN_S = 1800.0
_MISSED_CYCLES = 2.5


class LocalServers:
    def __init__(self, config: Config, clock: Clock, pipeline: Pipeline, state_dir: Path | None) -> None:
        self._clock, self._pipeline, self._cycle_s = clock, pipeline, config.unit.cycle_s
        self.latest_cycle = LatestCycle(clock.steady_s, life_s(self._cycle_s))
        self._measured: deque[tuple[float, float]] = deque(maxlen=int(_SHOWN_S / self._cycle_s) + 1)
        self._shown, self._shown_s = CycleOutput({}), clock.steady_s()
        self._raw_ghi: float | None = None
        self.page: Page | None = None
        wanted = {}
        if config.page.enabled:
            from edge.outputs import web
            from edge.unit.history_page import HistoryPage

            self.page = web.Page(self.latest_cycle, config.site.zone)
            HistoryPage(state_dir, config.site.zone).add_to(self.page)
            wanted["page"] = Listener(config.page, self.page.serve, web.IDLE_TIMEOUT_S)
        if config.modbus.enabled:
            registers = modbus.Registers(self.latest_cycle, config.modbus.leads_s)
            wanted["modbus"] = Listener(config.modbus, registers.serve, modbus.IDLE_TIMEOUT_S)
        self.listeners = Listeners(wanted)

    @property
    def present_ghi(self) -> float | None:
        return self._shown.ghi

    def show_inputs(self, frames: Frames, reading: Reading | None) -> None:
        if self.page:  # Otherwise nothing shows a frame, and holding one would only cost memory.
            self.latest_cycle.post_frames(frames)
        self._raw_ghi = reading.ghi if reading else None

    def show(self, reading: Reading | None, forecast: Message | None, alert: bool, today_skill: float | None) -> None:
        """With the last cycle's status, so that it need not wait for the disk."""
        if reading:
            if self._measured and posix_s(reading.time) < self._measured[-1][0]:  # The clock was set back.
                self._measured.clear()
            self._measured.append((posix_s(reading.time), reading.ghi))
        now_s, measured = posix_s(self._clock.now()), tuple(self._measured)
        step_s = min(max(measured[-1][0] - measured[-2][0], self._cycle_s), 300) if len(measured) > 1 else self._cycle_s
        ghi = measured[-1][1] if measured and abs(now_s - measured[-1][0]) <= _MISSED_CYCLES * step_s else None
        view, ground = self._pipeline.fresh_view(now_s), self._pipeline.fresh_ground(now_s)
        sun = self._pipeline.sun.at(view.time_s).direction[0] if view else None
        self._shown = CycleOutput(self._shown.status, forecast, alert, ghi, measured, today_skill, view, sun, ground)
        lens, nearby = self._pipeline.sky.calibrator.lens, self._pipeline.neighbours
        self._shown = replace(
            self._shown, raw_ghi=self._raw_ghi, lens=lens, neighbours=nearby.latest_view if nearby else None
        )
        self._shown_s = self._clock.steady_s()
        if self._shown.status:
            self.latest_cycle.post(self._shown, self._shown_s)

    def report(self, status: Message) -> None:
        self._shown = replace(self._shown, status=status)
        self.latest_cycle.post(self._shown, self._shown_s)

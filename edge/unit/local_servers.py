"""What the unit shows to those who ask it directly, through the status page and Modbus TCP."""

from collections import deque
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from edge.config import Config
from edge.nowcast.products.plant.pv_model import rating_kw
from edge.nowcast.products.plant.ramp_limit import blind_limit_kw
from edge.nowcast.result import CycleResult
from edge.nowcast.solar.sun import Sun, posix_s
from edge.outputs import modbus
from edge.outputs.latest_cycle import CycleOutput, LatestCycle
from edge.outputs.messages import Message, dispatch_fields, life_s
from edge.unit.instruments import Instruments
from edge.unit.listeners import Listener, Listeners
from hal.camera import Frames
from hal.clock import Clock
from hal.sensors import Reading

if TYPE_CHECKING:
    from edge.outputs.web import Page
    from edge.outputs.web.login import Login

_SHOWN_S = 1800.0
_MISSED_CYCLES = 2.5


class LocalServers:
    def __init__(self, config: Config, clock: Clock, state_dir: Path | None, login: "Login | None") -> None:
        self._clock = clock
        self._sun = Sun(config.site)
        self._cycle_s = config.unit.cycle_s
        self.latest_cycle = LatestCycle(clock.steady_s, life_s(self._cycle_s), _safe_dispatch(config))
        self._measured: deque[tuple[float, float]] = deque(maxlen=int(_SHOWN_S / self._cycle_s) + 1)
        self._past_kw: deque[tuple[float, float]] = deque(maxlen=self._measured.maxlen)
        self._present_ghi: float | None = None
        self._shown = CycleOutput({})
        self._shown_s = clock.steady_s()
        self.page: Page | None = None
        wanted = {}
        if config.page.enabled:
            from edge.outputs import web
            from edge.outputs.web.certificate import tls_context
            from edge.unit.history_page import HistoryPage

            self.page = web.Page(self.latest_cycle, config, login, tls_context(config.page, config.unit.state_dir))
            HistoryPage(state_dir, config.site.zone).add_to(self.page)
            wanted["page"] = Listener(config.page, self.page.listen)
        if config.modbus.enabled:
            registers = modbus.Registers(self.latest_cycle, config.modbus.leads_s)
            wanted["modbus"] = Listener(config.modbus, registers.listen)
        self.listeners = Listeners(wanted)

    def add_reading(self, reading: Reading | None) -> float | None:
        """Take in this cycle's sound reading, and return the present GHI, unless the last reading is overdue."""
        measured = self._measured
        if reading:
            if measured and posix_s(reading.time) < measured[-1][0]:  # The clock was set back.
                measured.clear()
            measured.append((posix_s(reading.time), reading.ghi))
        step_s = min(max(measured[-1][0] - measured[-2][0], self._cycle_s), 300) if len(measured) > 1 else self._cycle_s
        is_fresh = measured and abs(posix_s(self._clock.now()) - measured[-1][0]) <= _MISSED_CYCLES * step_s
        self._present_ghi = measured[-1][1] if is_fresh else None
        return self._present_ghi

    def show(
        self,
        result: CycleResult,
        forecast: Message | None,
        frames: Frames,
        instruments: Instruments,
        skill: float | None,
    ) -> None:
        """Show a cycle at once, with the last cycle's status, so that it need not wait for the disk."""
        if self.page:  # Otherwise nothing shows a frame, and holding one would only cost memory.
            self.latest_cycle.post_frames(frames)
        if forecast and "power_kw" in forecast:
            self._past_kw.append((posix_s(result.time), forecast.get("measured_kw", forecast["power_kw"][0])))
        view = result.cameras.sky
        self._shown = CycleOutput(
            self._shown.status,
            forecast,
            alert=result.alert is not None,
            ghi=self._present_ghi,
            measured=tuple(self._measured),
            past_kw=tuple(self._past_kw),
            today_skill=skill,
            view=view,
            sun=self._sun.at(view.time_s).direction[0] if view else None,
            ground=result.cameras.ground,
            raw_ghi=instruments.raw_reading.ghi if instruments.raw_reading else None,
            raw_kw=instruments.raw_kw,
            dispatch=dispatch_fields(result.dispatch),
            lens=result.cameras.lens,
            neighbours=result.forecast.neighbours if result.forecast else None,
        )
        self._shown_s = self._clock.steady_s()
        if self._shown.status:
            self.latest_cycle.post(self._shown, self._shown_s)

    def report(self, status: Message) -> None:
        self._shown = replace(self._shown, status=status)
        self.latest_cycle.post(self._shown, self._shown_s)


def _safe_dispatch(config: Config) -> Message:
    dispatch: Message = {"floor_ghi": 0}
    plant_kw = rating_kw(config.plant) if config.plant else 0
    if plant_kw:
        dispatch |= {"floor_kw": 0, "reserve_kw": plant_kw}
    if config.dispatch.ramp_percent_per_min:
        dispatch["limit_kw"] = blind_limit_kw(config.dispatch.ramp_share_per_s * plant_kw)
    return dispatch

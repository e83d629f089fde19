"""What the unit shows to those who ask it directly, through the status page and Modbus TCP."""

from collections import deque

from edge.config import Config
from edge.outputs.board import Board, Bulletin
from edge.outputs.messages import Message, life_s
from edge.pipeline import Pipeline
from edge.service.servers import Servers
from edge.sky.sun import posix_s
from hal.clock import Clock
from hal.pyranometer import Reading

_SHOWN_S = 1800.0
_MISSED_CYCLES = 2.5


class Window:
    def __init__(self, config: Config, clock: Clock, pipeline: Pipeline) -> None:
        self._clock, self._pipeline, self._cycle_s = clock, pipeline, config.unit.cycle_s
        self._board = Board(clock.steady_s, life_s(self._cycle_s))
        self._measured: deque[tuple[float, float]] = deque(maxlen=int(_SHOWN_S / self._cycle_s) + 1)
        self.servers = Servers(config, self._board)

    def show(
        self, status: Message, reading: Reading | None, forecast: Message | None, alert: bool, today_skill: float | None
    ) -> None:
        if reading:
            if self._measured and posix_s(reading.time) < self._measured[-1][0]:  # The clock was set back.
                self._measured.clear()
            self._measured.append((posix_s(reading.time), reading.ghi))
        now_s, measured = posix_s(self._clock.now()), tuple(self._measured)
        ghi = measured[-1][1] if measured and abs(now_s - measured[-1][0]) <= _MISSED_CYCLES * self._cycle_s else None
        view = self._pipeline.fresh_view(now_s)
        sun = self._pipeline.sun.at(view.time_s).direction[0] if view else None
        self._board.post(Bulletin(status, forecast, alert, ghi, measured, today_skill, view, sun))

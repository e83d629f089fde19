"""Feed a recording to the pipeline in the order in which it happened."""

import heapq
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import groupby

from edge.nowcast.neighbours.view import NeighbourReading
from edge.nowcast.pipeline import AnyReading, Pipeline
from edge.nowcast.problems import Code, Part, Problem
from edge.nowcast.result import CycleResult
from edge.nowcast.sky.observer import OUT_OF_ORDER
from edge.nowcast.sky.quality.causes import ADVICE
from edge.nowcast.sky.quality.screening import WRONG_SIZE
from edge.offline.logs import Log
from edge.offline.logs.power import PowerLog
from edge.offline.recordings.footage import Footage
from edge.offline.recordings.recording import SkippedFrame
from edge.outputs.messages import stamp
from hal.camera import Frame
from hal.errors import InputError
from hal.sensors import PowerReading, Reading

_STRAY = {OUT_OF_ORDER, WRONG_SIZE, "dark"}
_LEAST_STEP, _LONGEST_FRAME_GAP = timedelta(seconds=30), timedelta(minutes=10)


@dataclass
class Occurrence:
    """How often something was wrong in a replay, and when it `first` was."""

    problem: Problem
    first: datetime
    count: int = 0


class Replay:
    """Yields once for each moment, or for each reading where there are no frames: `None` for what was skipped.

    Without frames, the moments are those of the `log`, or else those of the `power`.
    """

    def __init__(
        self,
        pipeline: Pipeline,
        footage: Footage | None,
        log: Log | None,
        power: PowerLog | None = None,
        neighbours: Mapping[str, Log] | None = None,
    ) -> None:
        for each in log, power:
            if footage and each:
                check_overlap("frames", footage.times[0].timestamp(), footage.times[-1].timestamp(), each)
        if log and power:
            check_overlap("irradiance", log.time_s[0], log.time_s[-1], power)
        self._neighbours = neighbours or {}
        self._pipeline = pipeline
        self._footage = footage
        self._log = log
        self._power = power
        self._unreadable = Counter(footage.skipped if footage else ())
        self._refused: Counter[str] = Counter()
        self.latest: CycleResult | None = None
        self.image_causes: dict[str, Occurrence] = {}
        """The cycles in which the sky camera's picture was not good, by the cause."""
        self.left_out: dict[tuple[Part, Code], Occurrence] = {}
        """The cycles in which the pyranometer, the plant or a neighbour had a problem."""

    def __len__(self) -> int:
        return len(self._footage.times if self._footage else self._log or self._power or ())

    def __iter__(self) -> Iterator[CycleResult | None]:
        own = (each.readings() for each in (self._log, self._power) if each)
        nearby = (_of_a_neighbour(name, log) for name, log in self._neighbours.items())
        readings: Iterator[AnyReading] = heapq.merge(*own, *nearby, key=lambda reading: reading.time)
        yield from self._with_frames(self._footage, readings) if self._footage else self._without_frames(readings)

    @property
    def skipped_frames(self) -> Counter[str]:
        return self._unreadable + self._refused

    def _without_frames(self, readings: Iterator[AnyReading]) -> Iterator[CycleResult]:
        waiting: list[AnyReading] = []
        for time, group in groupby(readings, key=lambda reading: reading.time):
            together = list(group)
            waiting += together
            if isinstance(together[0], Reading if self._log else PowerReading):
                yield self._step(time, {}, waiting)

    def _with_frames(self, footage: Footage, readings: Iterator[AnyReading]) -> Iterator[CycleResult | None]:
        """A stray bad file gives no forecast. With a faulty camera the sensor forecasts alone, as on a real unit."""
        next_reading = next(readings, None)
        waiting: list[AnyReading] = []
        framed = None
        for time, taken in zip(footage.times, footage, strict=True):
            while next_reading and next_reading.time <= time:
                waiting.append(next_reading)
                if self._is_due_between_frames(next_reading, framed, time):
                    self._step(next_reading.time, {}, waiting)
                next_reading = next(readings, None)
            self._unreadable.update(each.reason for each in taken.values() if isinstance(each, SkippedFrame))
            if not (frames := {name: each for name, each in taken.items() if isinstance(each, Frame)}):
                yield None
                continue
            framed = time
            result = self._step(time, frames, waiting)
            refused = result.cameras.skipped_frames - self._refused
            self._refused = result.cameras.skipped_frames
            cause = result.cameras.image.cause if result.cameras.image else None
            if cause and not (result.forecast and result.forecast.mode == "night"):
                self.image_causes.setdefault(cause, Occurrence(ADVICE[cause], time)).count += 1
            all_stray = refused.total() == len(frames) and refused.keys() <= _STRAY and cause != "dark"
            yield None if all_stray else result

    def _is_due_between_frames(self, reading: AnyReading, framed: datetime | None, next_frame: datetime) -> bool:
        """Between frames that are minutes apart, a unit goes on forecasting, and learns from that."""
        if not (framed and self.latest and isinstance(reading, Reading if self._log else PowerReading)):
            return False
        is_near = reading.time - framed < _LONGEST_FRAME_GAP
        return is_near and min(reading.time - self.latest.time, next_frame - reading.time) >= _LEAST_STEP

    def _step(self, time: datetime, frames: dict[str, Frame], waiting: list[AnyReading]) -> CycleResult:
        """Run one cycle on the `waiting` readings, and empty that list."""
        self.latest = self._pipeline.step(time, frames, *waiting)
        waiting.clear()
        for problem in self.latest.problems:
            if problem.part.group in ("pyranometer", "neighbours", "plant") and problem.code != "learning":
                self.left_out.setdefault((problem.part, problem.code), Occurrence(problem, time)).count += 1
        return self.latest


def _of_a_neighbour(name: str, log: Log) -> Iterator[NeighbourReading]:
    return (NeighbourReading(name, each.time, each.ghi) for each in log.readings())


def check_overlap(what: str, first_s: float, last_s: float, log: Log | PowerLog) -> None:
    if log.time_s[0] > last_s or log.time_s[-1] < first_s:
        raise InputError(
            f"the log ({_span(log.time_s[0], log.time_s[-1])}) does not overlap the {what} ({_span(first_s, last_s)}); "
            "check the time zone: stamps that name none are read in site.timezone"
        )


def _span(first_s: float, last_s: float) -> str:
    return " to ".join(stamp(datetime.fromtimestamp(round(time_s), UTC)) for time_s in (first_s, last_s))

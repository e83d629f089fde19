"""Feed a recording to the pipeline in the order in which it happened."""

import heapq
from collections import Counter
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from functools import partial
from itertools import groupby
from typing import NamedTuple, Self

from edge.nowcast.pipeline import Pipeline
from edge.nowcast.products.forecast import Forecast
from edge.nowcast.sky.observer import OUT_OF_ORDER
from edge.nowcast.sky.quality.causes import Cause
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


class _Nearby(NamedTuple):
    time: datetime
    name: str
    reading: Reading

    @classmethod
    def of(cls, name: str, reading: Reading) -> Self:
        return cls(reading.time, name, reading)


_Input = Reading | PowerReading | _Nearby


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
        self.left_out: dict[str, Counter[str]] = {}
        """For each neighbour, how many of its readings were not used, by the cause."""
        self._pipeline, self._footage, self._log, self._power = pipeline, footage, log, power
        self._unreadable = Counter(footage.skipped if footage else ())
        self.image_causes: dict[Cause, list[datetime]] = {}
        """The moments at which the sky camera's picture was not good, by the cause."""

    def __len__(self) -> int:
        return len(self._footage.times if self._footage else self._log or self._power or ())

    def __iter__(self) -> Iterator[Forecast | None]:
        own = (each.readings() for each in (self._log, self._power) if each)
        nearby = (map(partial(_Nearby.of, name), log.readings()) for name, log in self._neighbours.items())
        readings: Iterator[_Input] = heapq.merge(*own, *nearby, key=lambda reading: reading.time)
        yield from self._with_frames(self._footage, readings) if self._footage else self._without_frames(readings)

    def _without_frames(self, readings: Iterator[_Input]) -> Iterator[Forecast | None]:
        for time, group in groupby(readings, key=lambda reading: reading.time):
            together = list(group)
            for reading in together:
                self._observe(reading)
            if isinstance(together[0], Reading if self._log else PowerReading):
                yield self._pipeline.step(time, {}, None)

    def _observe(self, reading: _Input) -> None:
        if isinstance(reading, _Nearby):
            self._pipeline.observe_neighbours({reading.name: reading.reading})
            if self._pipeline.neighbours and (cause := self._pipeline.neighbours.fault_of(reading.name)):
                self.left_out.setdefault(reading.name, Counter())[cause] += 1
        elif isinstance(reading, Reading):
            self._pipeline.observe(reading)
        else:
            self._pipeline.observe_power(reading)

    def _with_frames(self, footage: Footage, readings: Iterator[_Input]) -> Iterator[Forecast | None]:
        next_reading = next(readings, None)
        for time, taken in zip(footage.times, footage, strict=True):
            while next_reading and next_reading.time <= time:
                self._observe(next_reading)
                next_reading = next(readings, None)
            self._unreadable.update(each.reason for each in taken.values() if isinstance(each, SkippedFrame))
            frames = {name: each for name, each in taken.items() if isinstance(each, Frame)}
            yield self._step(time, frames) if frames else None

    def _step(self, time: datetime, frames: dict[str, Frame]) -> Forecast | None:
        """A stray bad file gives no forecast. With a faulty camera the sensor forecasts alone, as on a real unit."""
        skipped = self._pipeline.skipped_frames
        forecast = self._pipeline.step(time, frames, None)
        refused, image = self._pipeline.skipped_frames - skipped, self._pipeline.image_quality(time.timestamp())
        if cause := image.cause if image and self._pipeline.is_day(time) else None:
            self.image_causes.setdefault(cause, []).append(time)
        all_stray = refused.total() == len(frames) and refused.keys() <= _STRAY and cause != "dark"
        return None if all_stray else forecast

    @property
    def skipped_frames(self) -> Counter[str]:
        return self._unreadable + self._pipeline.skipped_frames


def check_overlap(what: str, first_s: float, last_s: float, log: Log | PowerLog) -> None:
    if log.time_s[0] > last_s or log.time_s[-1] < first_s:
        raise InputError(
            f"the log ({_span(log.time_s[0], log.time_s[-1])}) does not overlap the {what} ({_span(first_s, last_s)}); "
            "check the time zone: stamps that name none are read in site.timezone"
        )


def _span(first_s: float, last_s: float) -> str:
    return " to ".join(stamp(datetime.fromtimestamp(round(time_s), UTC)) for time_s in (first_s, last_s))

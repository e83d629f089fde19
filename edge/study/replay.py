"""Feed a recording to the pipeline in the order in which it happened."""

from collections import Counter
from collections.abc import Iterator
from datetime import UTC, datetime

from edge.forecast.result import Forecast
from edge.outputs.messages import stamp
from edge.pipeline import Pipeline
from hal.camera.recording import Recording, SkippedFrame
from hal.errors import InputError
from hal.pyranometer.logfile import Log


class Replay:
    """Yields once for each frame, or for each reading where there are no frames: `None` for what was skipped."""

    def __init__(self, pipeline: Pipeline, recording: Recording | None, log: Log | None) -> None:
        if recording and log:
            check_overlap("frames", recording.times[0].timestamp(), recording.times[-1].timestamp(), log)
        self._pipeline, self._recording, self._log = pipeline, recording, log
        self._unread = Counter(recording.skipped if recording else ())

    def __len__(self) -> int:
        return len(self._recording.times if self._recording else self._log or ())

    def __iter__(self) -> Iterator[Forecast | None]:
        readings = self._log.readings() if self._log else iter(())
        if not self._recording:
            yield from (self._pipeline.step(reading.time, None, reading) for reading in readings)
            return
        waiting = next(readings, None)
        for frame in self._recording.frames():
            while waiting and waiting.time <= frame.time:
                self._pipeline.observe(waiting)
                waiting = next(readings, None)
            if isinstance(frame, SkippedFrame):
                self._unread[frame.reason] += 1
                yield None
                continue
            refused = self._pipeline.observer.skipped.total()
            forecast = self._pipeline.step(frame.time, frame, None)
            yield forecast if self._pipeline.observer.skipped.total() == refused else None

    @property
    def skipped_frames(self) -> Counter[str]:
        return self._unread + self._pipeline.observer.skipped


def check_overlap(what: str, first_s: float, last_s: float, log: Log) -> None:
    if log.time_s[0] > last_s or log.time_s[-1] < first_s:
        raise InputError(
            f"the log ({_span(log.time_s[0], log.time_s[-1])}) does not overlap the {what} ({_span(first_s, last_s)}); "
            "check the time zone: stamps that name none are read in site.timezone"
        )


def _span(first_s: float, last_s: float) -> str:
    return " to ".join(stamp(datetime.fromtimestamp(round(time_s), UTC)) for time_s in (first_s, last_s))

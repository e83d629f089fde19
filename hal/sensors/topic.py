"""A number that some other device publishes on an MQTT topic. Only news is passed on, never an old message."""

import json
import math
from collections import deque
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

from hal.clock import Clock
from hal.errors import DeviceError
from hal.sensors import ImpossibleReadingError, PowerReading, Reading, SilenceError
from hal.sensors.limits import MAX_GHI, MIN_GHI

MAX_PAYLOAD_BYTES = 100_000
MAX_AGE_S, MAX_AHEAD_S = 900.0, 60.0
"""A message that carries its time is used if that lies within these limits of the present."""
LEAST_SILENCE_S, MOST_SILENCE_S = 30.0, 1800.0
"""A topic is silent after three times the longest of its recent intervals, within these limits."""
PARTIAL_SILENCE_S = 90.0
"""The least for a topic whose messages come without the field. WeeWX often sends radiation only once a minute."""

_NO_DATA_CODES = (0xFFFF, 0xFFFF_FFFF, 0x7FFF_FFFF, 0x8000_0000, -0x8000, -0x8000_0000)
_TIME_FIELDS = ("time", "timestamp", "dateTime", "last_updated", "ts")
_NO_VALUE = ("unavailable", "unknown", "none", "nan", "null", "")  # As Home Assistant and ESPHome write it.


@dataclass(frozen=True)
class TopicSettings:
    """`field` and `time_field` are dotted paths into JSON. With no `time_field`, the usual names are tried."""

    topic: str
    field: str | None = None
    scale: float = 1.0
    time_field: str | None = None


class _MissingFieldError(DeviceError):
    """A message holds other values, but not the wanted one."""


class OverdueError(SilenceError):
    """No message has come for longer than usual."""


class TopicValue:
    """One thread calls `receive`, and another `take`."""

    def __init__(self, settings: TopicSettings, clock: Clock) -> None:
        self._settings = settings
        self._clock = clock
        self._news: deque[tuple[datetime, float]] = deque(maxlen=1)
        self._intervals_s: deque[float] = deque(maxlen=10)
        self._heard_s = clock.steady_s()
        self._latest_time = datetime.min.replace(tzinfo=UTC)
        self._error: DeviceError | None = None

    def receive(self, payload: bytes, *, retained: bool) -> None:
        """Take in a message. A `retained` one is of unknown age, so it counts only if it says when it was sent."""
        now = self._clock.now()
        try:
            value, stated = self._parsed(payload)
            if retained and not (stated and (now - stated).total_seconds() < LEAST_SILENCE_S):
                return
            time = self._checked(stated, now) if stated else now
        except DeviceError as error:
            self._error = self._error if retained else error
            return
        # A stamp that lies in the future was taken in while the clock was wrong, and must not silence the rest.
        is_past = self._latest_time <= now + timedelta(seconds=MAX_AHEAD_S)
        if stated and stated <= self._latest_time and is_past:  # It was sent again, or overtaken.
            return
        self._intervals_s.append(self._clock.steady_s() - self._heard_s)
        self._heard_s = self._clock.steady_s()
        self._latest_time = stated or self._latest_time
        self._error = None
        self._news.append((time, value))

    def take(self) -> tuple[datetime, float] | None:
        """The time and the scaled value of the newest message, once. `None` while the next one is not overdue."""
        with suppress(IndexError):
            return self._news.pop()
        is_partial = isinstance(self._error, _MissingFieldError)
        usual_s = max((each for each in tuple(self._intervals_s) if each < MOST_SILENCE_S), default=0)
        least_s = PARTIAL_SILENCE_S if is_partial else LEAST_SILENCE_S
        is_overdue = self._clock.steady_s() - self._heard_s > min(max(3 * usual_s, least_s), MOST_SILENCE_S)
        if self._error and (is_overdue or not is_partial):
            raise self._error.with_traceback(None)
        if is_overdue:
            fix = "check the topic, its sender, and that the broker lets this unit read it"
            raise OverdueError(f"no new message comes on {self._settings.topic}; {fix}")
        return None

    def close(self) -> None:
        pass

    def _parsed(self, payload: bytes) -> tuple[float, datetime | None]:
        topic, field = self._settings.topic, self._settings.field
        if len(payload) > MAX_PAYLOAD_BYTES:
            raise DeviceError(f"a message on {topic} is over {MAX_PAYLOAD_BYTES:,} bytes; choose a topic with less")
        content: Any = payload.decode("utf-8-sig", "replace").strip()
        with suppress(ValueError, RecursionError):
            content = json.loads(content)
        if field is None and isinstance(content, dict | list):
            raise DeviceError(f"the messages on {topic} are JSON; name the value in field")
        try:
            written = _at(content, field) if field else content
        except LookupError:
            error = _MissingFieldError if isinstance(content, dict) else DeviceError
            raise error(f"a message on {topic} has no {field}; check field") from None
        if written is None or str(written).lower() in _NO_VALUE or _number(written) in _NO_DATA_CODES:
            raise SilenceError(f"the sender on {topic} says that it has no value; check its sensor")
        if (number := _number(written)) is None or not math.isfinite(number * self._settings.scale):
            raise DeviceError(f"a message on {topic} does not hold a number; check the topic and field")
        return number * self._settings.scale, self._stated_time(content)

    def _stated_time(self, content: Any) -> datetime | None:
        named = self._settings.time_field
        for path in _TIME_FIELDS if named is None else filter(None, [named]):
            with suppress(LookupError):
                if time := _time(_at(content, path)):
                    return time
        if named:
            raise DeviceError(
                f"a message on {self._settings.topic} has no time with a zone in {named}; check time_field"
            )
        return None

    def _checked(self, stated: datetime, now: datetime) -> datetime:
        if not self._clock.trusted():
            return now
        if not -MAX_AHEAD_S <= (age_s := (now - stated).total_seconds()) <= MAX_AGE_S:
            wrong = f"over {MAX_AGE_S / 60:.0f} min old" if age_s > 0 else "stamped in the future"
            fix = 'check the sender and its clock, or set time_field = "" to go by their arrival'
            raise DeviceError(f"the messages on {self._settings.topic} are {wrong}; {fix}")
        return min(stated, now)


class TopicPyranometer(TopicValue):
    def read(self) -> Reading | None:
        if not (news := self.take()):
            return None
        time, ghi = news
        if not MIN_GHI <= ghi <= MAX_GHI:
            raise ImpossibleReadingError(ghi)
        return Reading(time, ghi)


class TopicMeter(TopicValue):
    _kw: float | None = None

    def read(self) -> PowerReading | None:
        try:
            news = self.take()
        except OverdueError:
            if self._kw is None:
                raise
            return PowerReading(self._clock.now(), self._kw, is_stale=True)
        if news:
            self._kw = news[1]
        return PowerReading(*news) if news else None


class TopicLimit(TopicMeter):
    """A limit holds until the next one, so a retained message counts however old it is."""

    def receive(self, payload: bytes, *, retained: bool) -> None:
        super().receive(payload, retained=False)


def _at(content: Any, path: str) -> Any:
    """The value at a dotted path. A key may itself hold dots, and a whole number chooses from a list."""
    if isinstance(content, dict) and path in content:
        return content[path]
    key, _, rest = path.partition(".")
    if isinstance(content, list) and key.isdecimal():
        inner = content[int(key)]
    elif isinstance(content, dict):
        inner = content[key]
    else:
        raise LookupError(path)
    return _at(inner, rest) if rest else inner


def _number(written: Any) -> float | None:
    """The number, if it is one. WeeWX, among others, writes its numbers as text."""
    with suppress(ValueError, TypeError, OverflowError):
        return None if isinstance(written, bool) else float(written)
    return None


def _time(written: Any) -> datetime | None:
    """ISO 8601 with a zone, or POSIX time in seconds or a finer unit. A smaller count is a device's uptime."""
    with suppress(ValueError, TypeError, OverflowError, OSError):
        if (count := _number(written)) is None:
            time = datetime.fromisoformat(written)
            return time.astimezone(UTC) if time.tzinfo else None
        seconds = next((count / unit for unit in (1, 1e3, 1e6, 1e9) if 1e9 <= count / unit < 1e10), None)
        return datetime.fromtimestamp(seconds, UTC) if seconds else None
    return None

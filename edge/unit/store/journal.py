"""Readings, health events, daily scores and past forecasts, in SQLite. The readings are also the broker's queue.

Nothing here raises. What cannot be written waits in memory, from where it can still be delivered.
"""

import math
import sqlite3
from collections import deque
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from datetime import UTC, date, datetime
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple

from edge.nowcast.problems import Problem
from edge.unit.files import path_aside, set_aside
from edge.unit.store.salvage import salvage
from edge.unit.store.state import STORED_STATE
from hal.sensors import Reading

FORMAT = 1
NAME = "journal.sqlite"

_SCHEMA = f"""
BEGIN;
CREATE TABLE readings (
    serial INTEGER PRIMARY KEY, time_ms INTEGER NOT NULL, ghi REAL, temperature_c REAL, doubt TEXT
);
CREATE TABLE delivery (serial INTEGER NOT NULL);
INSERT INTO delivery VALUES (0);
CREATE TABLE events (serial INTEGER PRIMARY KEY, time_ms INTEGER NOT NULL, part TEXT NOT NULL, cause TEXT);
CREATE TABLE scores (
    day TEXT, lead_s INTEGER, cases INTEGER, squared_error REAL, squared_error_persistence REAL, covered90 INTEGER,
    skill REAL, PRIMARY KEY (day, lead_s)
);
PRAGMA user_version = {FORMAT};
COMMIT;
"""
# The first release has no such tables, and opens a file that has them.
_LATER_SCHEMA = """
CREATE TABLE IF NOT EXISTS forecasts (time_ms INTEGER PRIMARY KEY, ghi REAL, message TEXT NOT NULL);
CREATE TABLE IF NOT EXISTS undated (
    serial INTEGER PRIMARY KEY, boot TEXT, steady_s REAL, time_ms INTEGER NOT NULL, ghi REAL, temperature_c REAL
);
"""
_ADD_SCORE = """
INSERT INTO scores VALUES (:day, :lead_s, :cases, :squared, :persisted, :covered, skill(:squared, :persisted))
ON CONFLICT (day, lead_s) DO UPDATE SET
    cases = cases + :cases, squared_error = squared_error + :squared, covered90 = covered90 + :covered,
    squared_error_persistence = squared_error_persistence + :persisted,
    skill = skill(squared_error + :squared, squared_error_persistence + :persisted)
"""
# SQLite has no checksums, so a flipped bit can leave anything in a row. Such a one is passed over.
_UNDELIVERED = """
SELECT * FROM readings WHERE serial > ? AND doubt IS NULL AND time_ms BETWEEN 0 AND 1e13 AND ghi BETWEEN -1e9 AND 1e9
AND coalesce(temperature_c, 0) BETWEEN -1e9 AND 1e9 ORDER BY serial LIMIT ?
"""
_UNDATED = """
SELECT * FROM undated WHERE serial > ? AND time_ms BETWEEN 0 AND 1e13 AND ghi BETWEEN -1e9 AND 1e9
AND steady_s BETWEEN 0 AND 1e11 ORDER BY serial LIMIT ?
"""
# A forecast is kept for as long as the readings that verify it.
_TRIM_FORECASTS = """
DELETE FROM forecasts WHERE time_ms IN (SELECT time_ms FROM forecasts ORDER BY time_ms LIMIT 500)
AND time_ms < coalesce(
    (SELECT time_ms FROM readings ORDER BY serial LIMIT 1), (SELECT min(time_ms) + 3e6 FROM forecasts)
)
"""
_PAGE_BYTES = 1024  # Each commit writes whole pages, every few seconds, to an SD card.
_MOST_WAITING = 17_280  # A day's readings at 5 s.
_MOST_EVENTS = 2000
_DAMAGE = sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB
_EVERY_COLUMN = """
SELECT r.serial, r.time_ms, r.ghi, r.temperature_c, doubt, d.serial, e.serial, e.time_ms, part, cause, day, lead_s,
cases, squared_error, squared_error_persistence, covered90, skill FROM readings r, delivery d, events e, scores LIMIT 0
"""

_Row = tuple[int, int, float, float | None, str | None]


class Tally(NamedTuple):
    """Sums over the forecasts for one lead: squared errors, ours and persistence's, and readings within the band."""

    lead_s: int
    cases: float
    squared: float
    persisted: float
    covered: float


class Undated(NamedTuple):
    """A reading that was stamped by a clock not yet to be trusted, `steady_s` after the origin named `boot`."""

    boot: str
    steady_s: float
    reading: Reading


class Journal:
    """With no `folder` it lives in memory. Past `max_mb` the oldest readings go, whether delivered or not."""

    def __init__(self, folder: Path | None, max_mb: float) -> None:
        self._path = folder / NAME if folder else None
        self._max_pages = max_mb * 1e6 / _PAGE_BYTES
        self._base: sqlite3.Connection | None = None
        self._readings: deque[_Row] = deque(maxlen=_MOST_WAITING)
        self._events: deque[tuple[int, str, str | None]] = deque(maxlen=_MOST_EVENTS)
        self._scores: deque[dict[str, object]] = deque(maxlen=_MOST_WAITING)
        self._undated: deque[Undated] = deque(maxlen=_MOST_WAITING)
        self._forecasts: deque[tuple[int, float | None, str]] = deque(maxlen=_MOST_EVENTS)
        self._undated_taken = 0
        self._serial = self._offered = self._delivered = self._stored_delivered = 0
        self.write_error: str | None = None
        """Why the last commit failed."""
        self._set_aside_news: Problem | None = None
        self._to_salvage: Path | None = None
        with suppress(OSError):
            if self._path and self._path.stat().st_size == 0:
                self._set_aside("is damaged")
        self.commit()

    def take_set_aside(self) -> Problem | None:
        """What became of a file that could not be used, once."""
        news = self._set_aside_news
        self._set_aside_news = None
        return news

    def add_reading(self, reading: Reading, doubt: str | None = None) -> None:
        """`doubt` names a quality check that it failed. Such a reading is kept, but not delivered."""
        # Serials follow the time where they can, so that they also run on from a file that could not be opened.
        self._serial = max(self._serial + 1, _ms(reading.time))
        self._readings.append((self._serial, _ms(reading.time), reading.ghi, reading.temperature_c, doubt))

    def add_undated(self, undated: Undated) -> None:
        self._undated.append(undated)

    def take_undated(self, most: int) -> list[Undated]:
        """The oldest. The next commit deletes them, together with storing whatever has been added in their place."""
        taken: list[Undated] = []
        with self._guarded():
            rows = self._base.execute(_UNDATED, (self._undated_taken, most)).fetchall() if self._base else []
            taken = [Undated(boot, steady_s, _numbered((serial, *rest))[1]) for serial, boot, steady_s, *rest in rows]
            self._undated_taken = rows[-1][0] if rows else self._undated_taken
        return taken + [self._undated.popleft() for _ in range(min(most - len(taken), len(self._undated)))]

    def add_event(self, time: datetime, part: str, cause: str | None) -> None:
        # A file's name in a cause need not be valid text.
        self._events.append((_ms(time), part, cause and cause.encode(errors="replace").decode()))

    def add_forecast(self, time_s: float, ghi: float | None, message: str) -> None:
        self._forecasts.append((round(1000 * time_s), ghi, message))

    def add_scores(self, day: date, tallies: list[Tally]) -> None:
        self._scores.extend(tally._asdict() | {"day": day.isoformat()} for tally in tallies)

    def undelivered(self, most: int) -> list[tuple[int, Reading]]:
        """The oldest, each with its serial."""
        found: list[tuple[int, Reading]] | None = None
        with self._guarded():
            rows = self._base.execute(_UNDELIVERED, (self._delivered, most)).fetchall() if self._base else []
            found = [_numbered(row) for row in rows if row[0] > self._delivered]
        if found is None and (self._base or self._to_salvage):  # Nothing must overtake what the file holds.
            return []
        waiting = (_numbered(row) for row in self._readings if row[0] > self._delivered and not row[4])
        found = list(islice(chain(found or [], waiting), most))
        self._offered = found[-1][0] if found else 0
        return found

    def mark_delivered(self, serial: int) -> None:
        """And all before it. One that was offered while the file would not open says nothing of those in the file."""
        if self._delivered < serial <= self._offered:
            self._delivered = serial

    def commit(self) -> None:
        """Once this has returned with no `write_error`, all that was added outlasts a power cut."""
        for _ in range(2):  # Again, if the file had to be set aside, or something could not be stored.
            with self._guarded():
                self._write(self._base or self._open())
                return

    def close(self) -> None:
        self.commit()
        self._disconnect()

    def _write(self, base: sqlite3.Connection) -> None:
        queues = self._readings, self._events, self._scores, self._undated, self._forecasts
        if any(queues) or self._undated_taken or self._delivered != self._stored_delivered:
            with base:
                self._trim(base)
                base.executemany("INSERT OR IGNORE INTO readings VALUES (?, ?, ?, ?, ?)", self._readings)
                base.executemany("INSERT INTO events VALUES (NULL, ?, ?, ?)", self._events)
                base.executemany("INSERT OR REPLACE INTO forecasts VALUES (?, ?, ?)", self._forecasts)
                base.executemany(_ADD_SCORE, self._scores)
                base.execute("UPDATE delivery SET serial = ?", (self._delivered,))
                base.execute("DELETE FROM undated WHERE serial <= ?", (self._undated_taken,))
                base.executemany("INSERT INTO undated VALUES (NULL, ?, ?, ?, ?, ?)", map(_undated_row, self._undated))
            for waiting in queues:
                waiting.clear()
            self._stored_delivered = self._delivered
            self._undated_taken = 0
        self.write_error = None

    def _trim(self, base: sqlite3.Connection) -> None:
        """By size and by count, never by age: a clock that jumps ahead must not empty the journal."""
        if _value(base, "PRAGMA page_count") - _value(base, "PRAGMA freelist_count") > self._max_pages:
            table = "readings" if _value(base, "SELECT EXISTS (SELECT * FROM readings)") else "undated"
            oldest = f"SELECT serial FROM {table} ORDER BY serial LIMIT ?"
            base.execute(f"DELETE FROM {table} WHERE serial IN ({oldest})", (500 + len(self._readings),))
            base.execute(_TRIM_FORECASTS)
        if self._events:
            base.execute("DELETE FROM events WHERE serial <= (SELECT max(serial) FROM events) - ?", (_MOST_EVENTS,))

    def _open(self) -> sqlite3.Connection:
        if self._path:
            self._path.parent.mkdir(parents=True, exist_ok=True)
        base = sqlite3.connect(self._path or ":memory:", timeout=0.2)
        try:
            if (found := _value(base, "PRAGMA user_version")) > FORMAT:
                raise _TooNewError
            base.executescript(f"""
                PRAGMA page_size = {_PAGE_BYTES}; PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;
                PRAGMA journal_size_limit = 2000000; {"" if found else _SCHEMA} {_LATER_SCHEMA}
            """)
            base.create_function("skill", 2, lambda ours, theirs: 1 - math.sqrt(ours / theirs) if theirs else None)
            base.text_factory = lambda text: text.decode(errors="replace")
            if self._to_salvage:
                salvage(self._to_salvage, base, self._delivered)
                self._to_salvage = None
            self._delivered = self._stored_delivered = _value(
                base, "SELECT CAST(coalesce(max(serial), 0) AS INTEGER) FROM delivery"
            )
            latest = _value(base, "SELECT coalesce(max(serial), 0) FROM readings")
        except BaseException:
            base.close()
            raise
        self._base = base
        self._offered = 0
        self._serial = max(self._serial, self._delivered, latest)
        return base

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            yield
        except _TooNewError:
            self._set_aside("was written by a later release")
        except Exception as error:
            cause = getattr(error, "strerror", None) or error
            code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_ERROR) & 0xFF
            self.write_error = f"cannot write {self._path}: {cause}; check unit.state_dir and the disk"
            if isinstance(error, OSError) or code not in (*_DAMAGE, sqlite3.SQLITE_ERROR):
                return
            if code in _DAMAGE or self._lacks_its_tables():
                self._to_salvage = self._set_aside("is damaged")
            else:  # The file is sound, so something that was to go into it is not. It must not hold up the readings.
                for queue in self._events, self._scores, self._forecasts:
                    queue.clear()

    def _lacks_its_tables(self) -> bool:
        """Whether the file has lost a table or a column, which SQLite reports as it would a mistake in a statement."""
        try:
            with closing(sqlite3.connect(self._path or ":memory:")) as base:
                base.execute(_EVERY_COLUMN)
                base.executescript(_LATER_SCHEMA)
                base.execute("SELECT f.time_ms, f.ghi, message, boot, steady_s FROM forecasts f, undated LIMIT 0")
        except (sqlite3.Error, UnicodeDecodeError):
            return self._path is not None
        return False

    def _set_aside(self, why: str) -> Path | None:
        """Move the file out of the way, and return its new path."""
        self._disconnect()
        if not self._path:
            return None
        aside = path_aside(self._path)
        text = f"{self._path} {why}; {set_aside(self._path, companions=('-wal', '-shm'))}"
        self._set_aside_news = Problem(STORED_STATE, "damaged", text)
        return aside if aside.exists() else None

    def _disconnect(self) -> None:
        base = self._base
        self._base = None
        if base:
            with suppress(sqlite3.Error):
                base.close()


class _TooNewError(Exception):
    pass


def _undated_row(undated: Undated) -> tuple[str, float, int, float, float | None]:
    boot, steady_s, reading = undated
    return boot, steady_s, _ms(reading.time), reading.ghi, reading.temperature_c


def _numbered(row: tuple[Any, ...]) -> tuple[int, Reading]:
    return row[0], Reading(datetime.fromtimestamp(row[1] / 1000, UTC), row[2], row[3])


def _value(base: sqlite3.Connection, query: str) -> int:
    return int(base.execute(query).fetchone()[0])


def _ms(time: datetime) -> int:
    return math.floor(round(time.timestamp() * 1000, 3))

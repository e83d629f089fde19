"""Copy what can still be read of a damaged journal into a new one."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

_LAST_SERIAL = 10**13
_FIRST_STRIDE, _GROWTH = 1000, 1.1  # A reading's serial is its time in milliseconds, or a little more.
_UNREADABLE = sqlite3.Error, UnicodeDecodeError


def salvage(damaged: Path, new: sqlite3.Connection, delivered: int) -> None:
    """Copy the readings that still wait, and the scores and events. The rest stays in the `damaged` file."""
    with suppress(*_UNREADABLE), closing(sqlite3.connect(f"{damaged.absolute().as_uri()}?mode=ro", uri=True)) as old:
        old.execute("PRAGMA writable_schema = ON")  # SQLite then also reads a file that has been cut short.
        with suppress(*_UNREADABLE, TypeError):
            delivered = max(delivered, *old.execute("SELECT serial FROM delivery").fetchone())
        with new:
            for rows in _readings(old, delivered, _LAST_SERIAL), _readings(old, _LAST_SERIAL, delivered):
                new.executemany("INSERT OR IGNORE INTO readings VALUES (?, ?, ?, ?, ?)", rows)
        for table in "undated", "scores", "events":
            with new, suppress(*_UNREADABLE):
                for row in old.execute(f"SELECT * FROM {table}"):
                    new.execute(f"INSERT OR IGNORE INTO {table} VALUES ({', '.join('?' * len(row))})", row)


def _readings(old: sqlite3.Connection, start: int, end: int) -> Iterator[tuple[Any, ...]]:
    """The readings between two serials, in either direction.

    Ever longer strides lead past a bad page. They overshoot a little, so the caller comes from the other side too.
    """
    direction = 1 if start < end else -1
    query = f"SELECT * FROM readings WHERE serial > ? AND serial < ? ORDER BY serial {'ASC' if start < end else 'DESC'}"
    stride = _FIRST_STRIDE
    while (end - start) * direction > 0:
        try:
            for row in old.execute(query, sorted([start, end])):
                if (row[0] - start) * direction > 0:
                    start = row[0]
                    stride = _FIRST_STRIDE
                    yield row
            return
        except _UNREADABLE:
            start += direction * stride
            stride = round(stride * _GROWTH)

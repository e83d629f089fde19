"""Choose the column to read, and in a table with rows of several sensors, whose rows to read."""

from collections import Counter
from collections.abc import Callable, Iterable

from edge.offline.logs.chunks import Chunk
from edge.offline.logs.columns import Column, listed, named
from edge.offline.logs.irradiance import GLOBAL
from hal.errors import InputError

_SURVEYED_LINES = 10_000  # Of a log whose rows name no series.
_MAX_SERIES = 10_000
_SPARSE_SHARE = 0.1  # A series with under this share of another's readings is unused, a trial or a slip.
_NUMBER = r"[-+−]?(?!9{3}(?:9|\.9)|[67]999)[.,]?\d"  # But not a code for "no data".


def survey(chunks: Iterable[Chunk]) -> Counter[Column]:
    """Count the numbers in each column of each series. One that recurs under a later header counts as the first."""
    readings: Counter[Column] = Counter()
    firsts: dict[object, Column] = {}
    for chunk in chunks:
        for column in chunk.columns:
            if not column.series and chunk.cells.index[0] > _SURVEYED_LINES:
                return readings
            first = firsts.setdefault(column.key, column)
            readings[column if first in chunk.columns else first] += chunk.cells[column.at].str.match(_NUMBER).sum()
        if len(readings) > _MAX_SERIES:
            raise InputError(f"it has more than {_MAX_SERIES:,} series; export only the one to read")
    return readings


def find_again(chosen: Column, columns: list[Column]) -> Column | None:
    """The chosen column under any header, where its place, its letter case and its unit may differ."""
    same = [chosen] if chosen in columns else [column for column in columns if column.key == chosen.key]
    return same[0] if len(same) == 1 else None


def choose(readings: Counter[Column], wanted: str | None, rank: Callable[[Column], int], notes: list[str]) -> Column:
    """The column that the flag names, or else the likeliest. `readings` counts the numbers in each.

    Of several that are all certainly GHI, the first is read, with a note. A vaguer name must be the only one.
    """
    found = list(readings)
    if wanted is not None:
        found = named(found, wanted)
        found = [column for column in found if column.series and column.is_generic] or found
        if not found or (found[1:] and not found[0].series):
            names = listed(found or list(readings))
            raise InputError(f"it has no single column for --column {wanted!r}; give a name or number from {names}")
        if len(found) == 1:
            return found[0]
    best = max(map(rank, found), default=0)
    if not best:
        raise InputError(
            f"it has no column of global horizontal irradiance (GHI) among {listed(found)}; "
            "if one of them is, give it with --column, and any other unit with --unit"
        )
    found = [column for column in found if rank(column) == best]
    most = max(readings[column] for column in found)
    first, *others = found = [column for column in found if readings[column] >= _SPARSE_SHARE * most]
    if others and best < GLOBAL:
        raise InputError(f"it has several columns that may be the one: {listed(found)}; choose one with --column")
    if others or (len(readings) > 1 and (first.series or best < GLOBAL)):
        notes.append(f"read {first.title!r}; --column chooses another: {listed(others)}".rstrip(": "))
    return first

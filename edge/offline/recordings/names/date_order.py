"""Settle the order of day, month and year, for names such as 16-05-25 or 01-02-2024."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from itertools import pairwise
from pathlib import Path

from edge.offline.recordings.names.stamp import Stamp
from edge.offline.recordings.options import FrameOptions
from hal.errors import InputError

_ORDERS = ("ymd", "dmy", "mdy")
_DAY = timedelta(days=1)  # Also the allowance for time zones, where a name's date meets a date in UTC.

_Dates = Mapping[Path, date]


def resolve_dates(stamps: Mapping[Path, Stamp], options: FrameOptions) -> dict[Path, datetime]:
    """Turn stamps into times, using one order of day, month and year for the whole recording."""
    ambiguous = {path: stamp for path, stamp in stamps.items() if len(set(stamp.dates.values())) > 1}
    order = _choose_order(ambiguous, stamps, options) if ambiguous else ""
    return {path: stamp.read(order) for path, stamp in stamps.items()}


def _choose_order(ambiguous: Mapping[Path, Stamp], stamps: Mapping[Path, Stamp], options: FrameOptions) -> str:
    example, stamp = next(iter(ambiguous.items()))
    alike = {path: each for path, each in stamps.items() if not each.has_fixed_order}
    choices = {
        order: {path: each.dates[order] for path, each in alike.items()}
        for order in _ORDERS
        if all(order in each.dates for each in alike.values())
    }
    if not choices:
        raise InputError(
            f"no one order of day, month and year fits {example} and the names beside it; "
            "give --time-pattern, such as '%d-%m-%Y_%H-%M-%S'"
        )
    # The log comes before the flag, because on `replay` the flag may be meant for the log's own dates.
    choices = _narrowed(choices, lambda dates: _overlaps_log(dates, options.log_span))
    if options.date_order in choices:
        return options.date_order
    for test in (_is_past, _has_year_folder, _matches_file_times, _has_next_day):
        choices = _narrowed(choices, test)
    first, *others = choices
    if all(choices[order] == choices[first] for order in others):
        return first
    dates = " or ".join(f"{stamp.dates[order]} ({order})" for order in choices)
    raise InputError(f"the date in {example} may be {dates}; say which, as with --date-order {first}")


def _narrowed(choices: dict[str, dict[Path, date]], test: Callable[[_Dates], bool]) -> dict[str, dict[Path, date]]:
    """Keep the orders that pass `test`. If none passes, keep them all."""
    return {order: dates for order, dates in choices.items() if test(dates)} or choices


def _overlaps_log(dates: _Dates, span: tuple[datetime, datetime] | None) -> bool:
    return span is not None and any(span[0].date() - _DAY <= day <= span[1].date() + _DAY for day in dates.values())


def _is_past(dates: _Dates) -> bool:
    return max(dates.values()) <= datetime.now(UTC).date() + _DAY


def _has_year_folder(dates: _Dates) -> bool:
    return all(str(day.year) in path.parent.parts[-3:] for path, day in dates.items())


def _matches_file_times(dates: _Dates) -> bool:
    with suppress(OSError, ValueError, OverflowError):
        written = ((datetime.fromtimestamp(path.stat().st_mtime, UTC).date(), day) for path, day in dates.items())
        return all(abs(first - second) <= _DAY for first, second in written)
    return False


def _has_next_day(dates: _Dates) -> bool:
    """In a wrong order, one day and the next lie a month or a year apart."""
    return any(later - earlier == _DAY for earlier, later in pairwise(sorted(set(dates.values()))))

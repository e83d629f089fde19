"""Choose the time pattern of a set of like paths, or say which flag is needed."""

import re
from pathlib import Path

from edge.offline.recordings.names.forms import Suggestion, suggestions
from edge.offline.recordings.names.pattern import Stamp, stamps_by_pattern
from hal.errors import InputError

_FOLDERS_ABOVE = 4  # Dahua's hour folders lie three below the date, and a date may itself take three.
_COUNTER_HOURS = 4  # 0001 to 0359 are far more often picture numbers than times.

_Stamps = dict[Path, Stamp]


def infer_stamps(folder: Path, paths: list[Path], date_order: str | None) -> _Stamps:
    """Read paths of one shape by the likeliest pattern that gives each a real time. Empty if there is none."""
    example = max(paths, key=lambda path: len(path.name))
    above = "/".join(folder.parent.parts[1:][-_FOLDERS_ABOVE:])
    text = f"{above}/{example.relative_to(folder.parent).with_suffix('')}"
    readings = {}
    for each in suggestions(text, len(above) + 1):
        stamps = stamps_by_pattern(each.pattern, paths, "/", r"\.[a-z]+$")
        if len(stamps) == len(paths):
            readings[each] = stamps
    if not readings:
        return {}
    ranks = {each: _rank(each, stamps, example, date_order) for each, stamps in readings.items()}
    best, *tied = (each for each in ranks if ranks[each] == max(ranks.values()))
    stamps = readings[best]
    rivals = [each for each in tied if readings[each] != stamps]
    if rivals:
        ways = (f"{readings[each][example].time} ({_flag(each, [best, *rivals])})" for each in (best, *rivals))
        raise InputError(f"the time in {example} may be {' or '.join(ways)}; give the flag that is right")
    # A year of four digits shows where it stands, so `ymd` can only be meant for a log.
    if date_order and best.order not in ("", date_order) and (date_order != "ymd" or "%y" in best.pattern):
        raise InputError(
            f"--date-order {date_order} gives no real date in {example} or a name beside it; "
            f"if it is meant for the log, give --time-pattern '{best.pattern}' as well"
        )
    if _may_be_counter(best, stamps):
        raise InputError(
            f"the digits in {example} may be a time or the picture's number; "
            f"if they are a time, give --time-pattern '{best.pattern}'"
        )
    return stamps


def _rank(suggestion: Suggestion, stamps: _Stamps, example: Path, date_order: str | None) -> tuple[int, ...]:
    """How likely a reading is. Each item counts only among the readings that are equal in those before it."""
    pattern = suggestion.pattern
    times = [stamp.time for stamp in stamps.values()]
    return (
        # A serial number does not advance, and fields that are out of step hardly do.
        (max(times) - min(times)).total_seconds() >= len(times) - 1,
        # In 160230_1080, neither part says plainly that it is a date or a time.
        "%Y" in pattern or suggestion.is_whole,
        # The date that is nearest to the file counts.
        -re.sub(".*%[Yyd]", "", pattern).count("/"),
        # A year of four digits is likelier than one of two, except in a run of twelve digits, which may hold either.
        bool(re.search("%Y|[dy]%H", pattern)),
        # A single digit after the minute may count the pictures.
        suggestion.is_whole and all(len(stamp.seconds) != 1 for stamp in stamps.values()),
        suggestion.follows_date,
        # In 16/16-02, the name repeats the hour of its folder.
        "%H/" not in pattern or any(time.hour != time.minute for time in times),
        not date_order or suggestion.order in ("", date_order),
        # Dates with dots have the day first.
        "%m.%d.%Y" not in pattern,
        # A folder may give in full the year of a date such as 16-05-25.
        bool(re.search(stamps[example].time.strftime(r"/%Y(%m%d)?\b"), str(example.parent))),
    )


def _may_be_counter(suggestion: Suggestion, stamps: _Stamps) -> bool:
    """Whether the digits may count the pictures: they never jump from 59 to 00, and are small or as in IMG_1602."""
    if not re.search("[^dyYT]%H%M", suggestion.pattern):
        return False
    hundreds = {stamp.time.strftime("%H%M" if stamp.seconds else "%H") for stamp in stamps.values()}
    is_like_a_photo = re.search(r"/[^/%]+%H%M(?!%S)", suggestion.pattern)
    return len(hundreds) == 1 and bool(is_like_a_photo or int(hundreds.pop()[:2]) < _COUNTER_HOURS)


def _flag(suggestion: Suggestion, choices: list[Suggestion]) -> str:
    """The simplest flag that picks `suggestion` from `choices`."""
    orders = {each.order for each in choices} - {""}
    if len(orders) == len(choices):
        return f"--date-order {suggestion.order}"
    return f"--time-pattern '{suggestion.pattern}'"

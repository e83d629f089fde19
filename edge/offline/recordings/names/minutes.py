"""Time the frames that share one stamp to the minute, and are numbered within it."""

import re
from collections import defaultdict
from datetime import datetime, timedelta
from pathlib import Path
from statistics import median_high

_LAST_NUMBER = re.compile(r"(?:[-_. ]|\s?\()\d+\)?$")


def spread_over_minutes(minutes: dict[Path, datetime]) -> dict[Path, datetime]:
    """Space evenly the frames of a minute whose names differ only in a last number. The first may go without one."""
    unnumbered = {_LAST_NUMBER.sub("", path.stem) for path in minutes}
    runs = defaultdict(list)
    for path in sorted(minutes, key=lambda path: (len(path.name), path)):
        stem = path.stem if path.stem in unnumbered else _LAST_NUMBER.sub("", path.stem)
        runs[minutes[path], path.with_stem(stem)].append(path)
    usual = median_high(map(len, runs.values()))
    first_minute = min(minutes.values(), key=datetime.isoformat)
    times = {}
    for (minute, _), run in runs.items():
        places = max(usual, len(run))
        # A recording may begin part of the way through its first minute.
        for place, path in enumerate(run, places - len(run) if minute == first_minute else 0):
            times[path] = minute + timedelta(minutes=place / places)
    return times

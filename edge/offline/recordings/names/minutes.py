"""Time the frames that share one stamp to the minute, and are numbered within it."""

import re
from collections import defaultdict
from collections.abc import Mapping
from datetime import datetime, timedelta
from pathlib import Path
from statistics import median_high

_MINUTE = timedelta(minutes=1)
_LAST_NUMBER = re.compile(r"(?:[-_. ]|\s?\()(\d+)\)?$")


def spread_over_minutes(times: Mapping[Path, datetime]) -> dict[Path, datetime]:
    """New times, evenly spaced, for the frames of each minute that has several."""
    minutes = defaultdict(list)
    for path, time in sorted(times.items(), key=lambda item: item[1].replace(tzinfo=None)):
        minutes[time, path.parent, path.suffix].append(path)
    runs = [run for paths in minutes.values() for run in _numbered_runs(paths)]
    usual = median_high(map(len, runs)) if runs else 1
    spread: dict[Path, datetime] = {}
    for run in runs:
        places = max(usual, len(run))
        # A recording may begin part of the way through its first minute.
        first = places - len(run) if times[run[0]] == times[runs[0][0]] else 0
        if places > 1:
            spread |= {path: times[path] + _MINUTE * place / places for place, path in enumerate(run, first)}
    return spread


def _numbered_runs(paths: list[Path]) -> list[list[Path]]:
    """Files whose names differ in nothing but a last number, in its order. The first may go without one."""
    stems, runs = {path.stem for path in paths}, defaultdict(list)
    unnumbered = stems & {_LAST_NUMBER.sub("", stem) for stem in stems}
    for path in paths:
        match = None if path.stem in unnumbered else _LAST_NUMBER.search(path.stem)
        runs[path.stem[: match.start()] if match else path.stem].append((int(match[1]) if match else -1, path))
    return [[path for _, path in sorted(run)] for run in runs.values()]

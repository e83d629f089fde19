"""Choose one interpretation of each path, by checking how well its layout fits all the other paths."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import pairwise
from pathlib import Path
from statistics import median

from edge.offline.recordings.names.interpretations import Interpretation, interpretations_of, path_shape
from edge.offline.recordings.names.stamp import Stamp
from hal.errors import InputError

_FOLDERS_ABOVE = 4  # Dahua's hour folders lie three below the date, and a date may itself take three.
_COUNTER_HOURS = 4  # 0001 to 0359 are far more often picture numbers than times.
_LEAST_STEP_S = 3  # Between frames. Minutes that are taken for seconds seem to come faster.


def stamps_by_layout(folder: Path, paths: Iterable[Path], standard: Iterable[Path]) -> dict[Path, Stamp]:
    """The stamps of those `paths` that have any. `standard` are the recording's other files, already timed."""
    above = "".join(f"{part}/" for part in folder.parent.parts[1:][-_FOLDERS_ABOVE:])

    def text(path: Path) -> str:
        return above + path.relative_to(folder.parent).with_suffix("").as_posix()

    interpretations = {path: interpretations_of(text(path), len(above)) for path in paths}
    chosen = _choose(interpretations)
    _check_seconds(chosen, {path_shape(text(path)) for path in standard} if chosen else set())
    return {path: stamp for path, interpretation in chosen.items() if (stamp := interpretation.stamp)}


def _choose(interpretations: Mapping[Path, list[Interpretation]]) -> dict[Path, Interpretation]:
    layouts = defaultdict(list)
    for found in interpretations.values():
        for interpretation in found:
            layouts[interpretation.layout].append(interpretation)
    possible = {layout for layout, found in layouts.items() if _is_possible(found)}
    counters = {layout for layout in possible if _may_be_counter(layouts[layout])}
    advancing = {layout for layout in possible if _advances(layouts[layout])}
    proven = {layout for layout in advancing - counters if len(layouts[layout]) > 1}

    chosen = {}
    for path, found in interpretations.items():
        if candidates := _by_own_date(
            [interpretation for interpretation in found if interpretation.layout in possible]
        ):
            candidates = _preferring(candidates, advancing)
            # In 16/0200, both 02:00 and 16:02:00 advance, and each is as good a time as the other.
            is_ambiguous = any(interpretation.clock.has_hour_apart for interpretation in candidates)
            chosen[path] = best = _best(path, candidates if is_ambiguous else _preferring(candidates, proven))
            if best.layout in counters:
                raise InputError(
                    f"{best.clock.text} in {path} may be a time or the picture's number; "
                    f"if it is a time, give --time-pattern '{best.pattern}'"
                )
    return chosen


def _is_possible(interpretations: list[Interpretation]) -> bool:
    """Whether every file gets a real date and time, and an hour folder is not just repeated in the names."""
    stamps = [interpretation.stamp for interpretation in interpretations if interpretation.stamp]
    repeats_hour = interpretations[0].clock.has_hour_apart and all(
        stamp.clock.hour == stamp.clock.minute for stamp in stamps
    )
    return len(stamps) == len(interpretations) and not repeats_hour


def _may_be_counter(interpretations: list[Interpretation]) -> bool:
    """Whether the digits may be a picture counter: they never jump from 59 to 00, and they look like a count."""
    first = interpretations[0]
    if not first.clock.text.isdigit() or first.text[first.date.end : first.clock.start] in ("", "T"):
        return False
    numbers = sorted({int(each.clock.text[:6]) for each in interpretations if each.clock.text.isdigit()})
    if any(later // 100 != earlier // 100 for earlier, later in pairwise(numbers)):
        return False
    hour = numbers[0] // (10_000 if first.clock.has_seconds else 100)
    counts_by_one = len(numbers) == 1 or median(later - earlier for earlier, later in pairwise(numbers)) == 1
    like_a_photo = not first.clock.has_seconds and first.date_in_folder and not first.follows_date  # As in IMG_1602.
    return hour == 0 or (counts_by_one and (hour < _COUNTER_HOURS or like_a_photo))


def _advances(interpretations: list[Interpretation]) -> bool:
    """Whether the time advances from file to file. A serial number does not, and misaligned fields hardly do."""
    clocks = [interpretation.clock.clock for interpretation in interpretations if interpretation.clock.clock]
    seconds = [3600 * clock.hour + 60 * clock.minute + clock.second for clock in clocks]
    least_step_s = _LEAST_STEP_S if interpretations[0].clock.has_hour_apart else 1
    return max(seconds) - min(seconds) >= least_step_s * (len(seconds) - 1)


def _by_own_date(interpretations: list[Interpretation]) -> list[Interpretation]:
    """If the name repeats its folder's date in two digits, those digits are no time."""
    folder_days = {day for each in interpretations if each.date_in_folder for day in each.date.dates.values()}
    in_name = (each for each in interpretations if not each.date_in_folder)
    return [each for each in in_name if folder_days.issuperset(each.date.dates.values())] or interpretations


def _preferring(interpretations: list[Interpretation], layouts: set[tuple[object, ...]]) -> list[Interpretation]:
    return [interpretation for interpretation in interpretations if interpretation.layout in layouts] or interpretations


def _best(path: Path, interpretations: list[Interpretation]) -> Interpretation:
    least = min(interpretation.penalty for interpretation in interpretations)
    best, *tied = (interpretation for interpretation in interpretations if interpretation.penalty == least)
    for other in tied:
        if (other.date.dates, other.clock.clock) != (best.date.dates, best.clock.clock):
            raise InputError(
                f"the time in {path} can be read in more than one way; "
                f"give --time-pattern, such as '{best.pattern}' or '{other.pattern}'"
            )
    return best


def _check_seconds(chosen: Mapping[Path, Interpretation], with_seconds: set[tuple[int, int]]) -> None:
    """Raise `InputError` if a number after the minute may be the seconds.

    It is taken for a picture number only if it counts from 0 or 1, and no similar name has seconds in that place.
    """
    with_seconds = with_seconds | {path_shape(each.text) for each in chosen.values() if each.clock.has_seconds}
    after = {
        path: match
        for path, each in chosen.items()
        if not each.clock.has_seconds
        and (match := re.match(r"([-_.])([0-5]?\d)(?![\dx])", each.text[each.clock.end :]))
    }
    numbers = {int(match[2]) for match in after.values()}
    for path, match in after.items():
        counts = len(match[2]) == 1 or numbers >= set(range(1, int(match[2])))
        if not counts or path_shape(chosen[path].text) in with_seconds:
            pattern = chosen[path].pattern
            seconds = pattern.replace("%M*", f"%M{match[1]}%S*")
            raise InputError(
                f"{match[2]} in {path} may be the seconds or another number; "
                f"give --time-pattern '{seconds}' or '{pattern}'"
            )

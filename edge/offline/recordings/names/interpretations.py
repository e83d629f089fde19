"""The ways in which one path can be read as a date and a time."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from edge.offline.recordings.names.fields import ClockField, DateField, clocks_beside, dates_in
from edge.offline.recordings.names.stamp import Stamp

_JOINER = re.compile(r"[^a-z\d]{0,3}|[-_ ]?(?:T|at)[-_ ]?", re.IGNORECASE)


@dataclass(frozen=True)
class Interpretation:
    text: str
    """The path, with `/` between its parts and without its extension."""
    date: DateField
    clock: ClockField

    @property
    def stamp(self) -> Stamp | None:
        if not self.date.dates or self.clock.clock is None:
            return None
        return Stamp(
            self.date.dates, self.clock.clock, self.clock.has_seconds, self.date_in_folder, self.date.has_fixed_order
        )

    @property
    def date_in_folder(self) -> bool:
        return "/" in self.text[self.date.end :]

    @property
    def follows_date(self) -> bool:
        return self.clock.start >= self.date.end and bool(_JOINER.fullmatch(self.text, self.date.end, self.clock.start))

    @property
    def layout(self) -> tuple[object, ...]:
        """A key that is equal for interpretations of different files that use the same numbers in the same way."""
        places = (len(re.findall(r"\d+", self.text[: field.start])) for field in (self.date, self.clock))
        return (path_shape(self.text), *places, self.date.form, self.clock.form, self.clock.has_seconds)

    @property
    def penalty(self) -> int:
        """How unlikely this interpretation is. The likeliest time has seconds, and directly follows its date."""
        if self.clock.start == self.date.end and not self.date.short_year:  # Twelve digits, with either kind of year.
            return 0
        penalty = int(not self.clock.has_seconds or self.clock.has_hour_apart)
        if self.date_in_folder:
            return penalty
        may_be_camera = re.match(r"\d(\D)\d\d\1\d\d\1\d\d(?!\d)", self.text[self.clock.start :]) is not None
        return (
            penalty
            + (not self.follows_date or may_be_camera or self.clock.has_hour_apart)
            + (self.clock.start < self.date.start)
        )

    @property
    def pattern(self) -> str:
        """A time pattern that reads the path in this way."""
        fields: list[DateField | ClockField] = [self.date, self.clock]
        first, last = sorted(fields, key=lambda field: field.start)
        before, between = self.text[: first.start].rpartition("/")[2], self.text[first.end : last.start]
        pattern = before + first.codes + between + last.codes + "*" * (last.end < len(self.text))
        return re.sub(r"\d+", "*", pattern)


def path_shape(text: str) -> tuple[int, int]:
    """What the paths of one camera have in common: how many folders and how many numbers they hold."""
    return text.count("/"), len(re.findall(r"\d+", text))


def interpretations_of(text: str, own_start: int) -> list[Interpretation]:
    """Before `own_start` are the folders above the recording. A date there needs a four-digit year, and comes last."""
    interpretations = list(_pairs(text, own_start))
    own = [interpretation for interpretation in interpretations if interpretation.date.end > own_start]
    return (
        own if any(interpretation.stamp and not interpretation.penalty for interpretation in own) else interpretations
    )


def _pairs(text: str, own_start: int) -> Iterator[Interpretation]:
    name_start = text.rfind("/") + 1
    for date in _likely_dates(text, own_start):
        clocks = [clock for clock in clocks_beside(text, date) if clock.end > name_start]
        for clock in clocks:
            is_in_order = clock.start >= date.end or (clock.start >= name_start and not date.short_year)
            if is_in_order and not any(_is_part(clock, other) for other in clocks):
                yield Interpretation(text, date, clock)


def _likely_dates(text: str, own_start: int) -> list[DateField]:
    """The dates with four-digit years nearest to the file, and any with short years that may be meant instead."""
    fields = list(dates_in(text))
    full = [field for field in fields if not field.short_year and field.dates]
    short = [field for field in fields if field.short_year and field.end > own_start]
    if not full:
        return short
    part_start = text.rfind("/", 0, max(field.end for field in full)) + 1
    nearest = [field for field in full if field.end > part_start]
    part_end = (text + "/").index("/", nearest[0].end)
    starts = {field.start for field in nearest if text[field.start : field.start + 12].isdigit()}
    alternatives = [field for field in short if field.start > part_end or field.start in starts]
    return nearest + [_narrowed_to_folder_date(field, nearest) for field in alternatives]


def _narrowed_to_folder_date(short: DateField, full: list[DateField]) -> DateField:
    """If a name repeats its folder's date with a short year, keep only the orders that give that date."""
    days = {day for field in full for day in field.dates.values()}
    return replace(short, dates={order: day for order, day in short.dates.items() if day in days} or short.dates)


def _is_part(clock: ClockField, other: ClockField) -> bool:
    """Whether `clock` is just two of the three fields of `other`, and so says less."""
    is_inside = other.start <= clock.start and clock.end <= other.end
    return is_inside and other.has_seconds and not clock.has_seconds and not other.has_hour_apart

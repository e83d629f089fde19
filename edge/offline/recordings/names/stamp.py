"""A time as a path gives it, before the rest of the recording has been consulted."""

from dataclasses import dataclass
from datetime import date, datetime, time

MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
MONTH_NAME = "|".join([*MONTHS, "sept", *(name[:3] for name in MONTHS)])


@dataclass(frozen=True)
class Stamp:
    dates: dict[str, date]
    """The date for each order of day, month and year, such as `dmy`, in which it is a real one."""
    clock: time
    has_seconds: bool
    date_in_folder: bool
    has_fixed_order: bool = True
    """Whether the form of the date shows its order, so that it says nothing about the order of other forms."""

    def read(self, order: str) -> datetime:
        """`order` only matters if there is a choice."""
        return datetime.combine(self.dates.get(order) or next(iter(self.dates.values())), self.clock)


def month_number(text: str) -> int:
    return int(text) if text.isdigit() else [name[:3] for name in MONTHS].index(text[:3].lower()) + 1


def hour_of_day(hour: int, half: str | None) -> int:
    """`half` is AM or PM. Some programs add it to an hour that already counts to 24."""
    return hour % 12 + 12 * (half[0] in "pP") if half and 1 <= hour <= 12 else hour

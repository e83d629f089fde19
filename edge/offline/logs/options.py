"""The user's options for reading a log."""

from dataclasses import dataclass
from datetime import tzinfo
from typing import Literal

DateOrder = Literal["dmy", "mdy", "ymd"]


@dataclass(frozen=True)
class Options:
    """Each is the flag of the same name, which the messages mention. None leaves it to the file."""

    column: str | None = None
    time_column: str | None = None
    sheet: str | None = None
    timezone: tzinfo | None = None
    date_order: DateOrder | None = None
    repeated_hour: Literal["first", "second"] | None = None
    decimal: Literal["point", "comma"] | None = None
    unit: str | None = None
    of_power: bool = False
    """Whether the log is that of a plant's meter. This one is no flag."""

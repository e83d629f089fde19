"""The user's options for reading a log."""

from dataclasses import dataclass
from datetime import tzinfo


@dataclass(frozen=True)
class Options:
    """Each is the flag of the same name, which the messages mention. None leaves it to the file."""

    column: str | None = None
    time_column: str | None = None
    sheet: str | None = None
    timezone: tzinfo | None = None
    date_order: str | None = None
    repeated_hour: str | None = None
    decimal: str | None = None
    unit: str | None = None

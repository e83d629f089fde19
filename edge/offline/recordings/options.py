"""The user's options for reading a recording's pictures."""

from dataclasses import dataclass
from datetime import datetime


@dataclass(frozen=True)
class FrameOptions:
    """Each field but the last is the flag of the same name. None means that it is inferred from the recording."""

    time_pattern: str | None = None
    date_order: str | None = None
    day_starts: int | None = None
    white_level: float | None = None
    exif_rotation: str | None = None
    log_span: tuple[datetime, datetime] | None = None
    """The first and last times of the log that goes with the frames."""


NO_OPTIONS = FrameOptions()

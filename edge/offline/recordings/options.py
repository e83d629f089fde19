"""The user's options for reading a recording."""

from dataclasses import dataclass
from datetime import datetime


@dataclass(frozen=True)
class FrameOptions:
    """Each field is the flag of the same name. None means that it is inferred from the recording."""

    time_pattern: str | None = None
    date_order: str | None = None
    day_starts: int | None = None
    white_level: float | None = None
    exif_rotation: str | None = None
    start: datetime | None = None
    step: float | None = None


NO_OPTIONS = FrameOptions()

"""The user's options for reading a recording's pictures."""

from dataclasses import dataclass


@dataclass(frozen=True)
class FrameOptions:
    """Each field is the flag of the same name. None means that it is inferred from the recording."""

    time_pattern: str | None = None
    date_order: str | None = None
    day_starts: int | None = None
    white_level: float | None = None
    exif_rotation: str | None = None


NO_OPTIONS = FrameOptions()

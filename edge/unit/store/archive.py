"""Keep frames and readings as recordings, a folder for each day, within a size and a share of the disk."""

import math
import os
import re
import shutil
from collections import Counter, deque
from collections.abc import Collection
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

import cv2

from edge.config.sections import Archive as Settings
from edge.nowcast.arrays import Image
from edge.nowcast.solar.sun import solar_offset_s
from edge.unit.files import replacing, stem_for
from hal.camera import SKY_CAMERA, SUN_ENDING, Frames
from hal.errors import InputError
from hal.sensors import Reading

FORMAT = 1
LOG = "ghi.csv"
_DAY = re.compile(r"\d{4}-\d\d-\d\d")
_FRAME = re.compile(r"\.?\d{8}T\d{6}Z(?:_(?P<camera>[^.]+))?\.jpg(\.partial)?")
_JITTER_S = 0.5  # So much early is on time.
_JPEG_QUALITY = 90


class Archive:
    """The oldest frames make room for the newest. No file is ever overwritten."""

    def __init__(self, folder: Path, settings: Settings, longitude: float, cameras: Collection[str] = ()) -> None:
        self._folder = folder
        self._settings = settings
        self._cameras = {None, SUN_ENDING[1:], *cameras}
        self._solar = timedelta(seconds=solar_offset_s(longitude))
        self._today: Path | None = None
        self._bytes: Counter[Path] = Counter()  # By day.
        self._uncounted: list[Path] = []
        self._kept_s = -math.inf
        self._oldest: deque[Path] = deque()
        self.write_error: str | None = None

    def keep(self, time: datetime, frames: Frames, reading: Reading | None) -> None:
        """Frames of the ground have their camera's name after the time."""
        try:
            today = self._begin(self._folder / f"{(time.astimezone(UTC) + self._solar):%Y-%m-%d}")
            taken_s = max((each.time.timestamp() for each in frames.values()), default=self._kept_s)
            if frames and not 0 <= taken_s - self._kept_s < self._settings.every_s - _JITTER_S:
                for name, each in frames.items():
                    ending = "" if name == SKY_CAMERA else f"_{name}"
                    self._keep_picture(today / f"{stem_for(each.time)}{ending}.jpg", each.image)
                    if each.sun_image is not None:
                        self._keep_picture(today / f"{stem_for(each.time)}{SUN_ENDING}.jpg", each.sun_image)
                self._kept_s = taken_s
            if reading:
                self._keep_reading(today, reading)
            self.write_error = None
        except InputError as error:
            self.write_error = str(error)
        except OSError as error:
            self.write_error = f"cannot write to {self._folder}: {error.strerror}; check the disk"

    def _begin(self, today: Path) -> Path:
        """Count afresh each day, since people take recordings away; but a day at a time, since a card is slow."""
        if today != self._today:
            if not (marker := self._folder / "archive.toml").exists():
                with replacing(marker) as file:
                    file.write(f"format = {FORMAT}\n".encode())
            self._today, self._uncounted, self._oldest = today, self._days(), deque()
            self._bytes = Counter({day: self._bytes[day] for day in self._uncounted})
        if self._uncounted and (day := self._uncounted.pop()):
            self._bytes[day] = sum(path.stat().st_size for path in self._files(day))
        return today

    def _keep_picture(self, path: Path, image: Image) -> None:
        if not path.exists():
            jpeg = cv2.imencode(".jpg", image, (cv2.IMWRITE_JPEG_QUALITY, _JPEG_QUALITY))[1].tobytes()
            self._make_room(len(jpeg))
            with replacing(path) as file:
                file.write(jpeg)
            self._bytes[path.parent] += len(jpeg)

    def _keep_reading(self, today: Path, reading: Reading) -> None:
        line = f"{reading.time.astimezone(UTC).isoformat(timespec='milliseconds')},{reading.ghi:.2f}\n".encode()
        self._make_room(len(line) + 9)
        today.mkdir(exist_ok=True)
        with (today / LOG).open("a+b", buffering=0) as log:
            size = log.seek(0, os.SEEK_END)
            # A line that was cut short would read as another number.
            tail = os.pread(log.fileno(), 8192, start := max(size - 8192, 0))
            if (whole := start + tail.rfind(b"\n") + 1) < size:
                log.truncate(whole)
            self._bytes[today] += whole - size + log.write(line if whole else b"time,ghi\n" + line)

    def _make_room(self, needed: int) -> None:
        while (
            self._bytes.total() + needed > self._settings.max_mb * 1e6
            or shutil.disk_usage(self._folder).free - needed < self._settings.min_free_mb * 1e6
        ):
            self._oldest = self._oldest or deque(next(filter(None, map(self._files, self._days())), []))
            if not self._oldest:
                raise InputError("there is no room for it; free some of the disk, or check the limits in [archive]")
            path = self._oldest.popleft()
            if path.name == LOG and len(self._files(path.parent)) > 1:  # Frames have come since, and the log goes last.
                continue
            with suppress(FileNotFoundError):
                self._bytes[path.parent] -= path.stat().st_size
                path.unlink()
            with suppress(OSError):
                path.parent.rmdir()

    def _days(self) -> list[Path]:
        return sorted(path for path in self._folder.iterdir() if _DAY.fullmatch(path.name) and path.is_dir())

    def _files(self, day: Path) -> list[Path]:
        """Oldest first, and the log last. Nothing else is counted, or ever deleted."""
        named = ((path, _FRAME.fullmatch(path.name)) for path in day.glob("*"))
        return sorted(path for path, frame in named if path.name == LOG or (frame and frame["camera"] in self._cameras))

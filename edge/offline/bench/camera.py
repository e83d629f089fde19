"""A camera that plays back the benchmark's frames. It runs in its own process, so this file imports little."""

from datetime import UTC, datetime
from pathlib import Path

import cv2
import numpy as np

from edge.offline.bench.memory import peak_mb
from hal.camera import Frame

PEAK_FILE = "camera_peak_mb"


class PlaybackCamera:
    def __init__(self, folder: Path) -> None:
        self._folder, self._times_s = folder, enumerate(np.load(folder / "readings.npy")[:, 0].tolist())

    def capture(self) -> Frame:
        number, time_s = next(self._times_s)
        return Frame(datetime.fromtimestamp(time_s, UTC), cv2.imread(str(self._folder / f"{number}.jpg")))

    def close(self) -> None:
        (self._folder / PEAK_FILE).write_text(str(peak_mb()), "utf-8")

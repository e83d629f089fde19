"""A camera that plays back the benchmark's frames. It runs in its own process, so this file imports little."""

import json
from datetime import UTC, datetime
from pathlib import Path

import cv2
import numpy as np

from edge.offline.bench.memory import peak_mb, private_mb
from hal.camera import Frame

MEMORY_FILE = "camera_memory.json"


class PlaybackCamera:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._times_s = enumerate(np.load(folder / "readings.npy")[:, 0].tolist())
        self._most_private_mb = 0.0

    def capture(self) -> Frame:
        number, time_s = next(self._times_s)
        image = cv2.imread(str(self._folder / f"{number}.jpg"))
        self._most_private_mb = max(self._most_private_mb, private_mb() or 0)
        return Frame(datetime.fromtimestamp(time_s, UTC), image)

    def close(self) -> None:
        memory = {"camera_peak_mb": peak_mb(), "camera_private_mb": self._most_private_mb or None}
        (self._folder / MEMORY_FILE).write_text(json.dumps(memory), "utf-8")

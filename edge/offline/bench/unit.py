"""The real service, on the recording that `time_cycles` laid out. It prints what each stage cost, as JSON.

It has a process to itself, so that its memory and its start are those of a unit.
"""

import json
import sys
import time
from collections import Counter
from collections.abc import Callable
from datetime import UTC, datetime
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from edge.config import load_config
from edge.nowcast.forecasters.registry import FORECASTERS
from edge.nowcast.networks import Networks
from edge.nowcast.pipeline import Pipeline
from edge.nowcast.sky.calibration.calibrator import Calibrator
from edge.nowcast.sky.cloud_mapper import CloudMapper
from edge.nowcast.sky.cloud_mask.detector import CloudDetector
from edge.nowcast.sky.downscaling import DownscaledFrame
from edge.nowcast.sky.motion import MotionTracker
from edge.nowcast.sky.quality.screening import FrameScreening
from edge.nowcast.sky.quality.soiling import SoilingDetector
from edge.offline.bench.camera import MEMORY_FILE, PlaybackCamera
from edge.offline.bench.memory import peak_mb, private_mb
from edge.outputs.messages import Message, encode
from edge.outputs.mqtt.sink import NoBroker, Receipt
from edge.unit.devices import Devices
from edge.unit.loop import Service
from edge.unit.preparation import prepared_pipeline
from hal.allocator import keep_freed_memory
from hal.camera import SKY_CAMERA, Frame
from hal.camera.process import CameraProcess
from hal.clock import SetClock
from hal.sensors import Reading
from models.clouds import CloudNetwork

_WARM_UP_SHARE = 1 / 7  # Of the cycles. The first have no past to compare with, and so are cheap.
_ALSO_IMPORTED_ON_A_UNIT = "edge.outputs.mqtt.publisher", "hal.sensors.modbus.pyranometer"
_LOADING_S = 30.0


class Stopwatch:
    """Processor time by stage. What one stage spends inside another counts for the inner."""

    def __init__(self) -> None:
        self.spent_ns: Counter[str] = Counter()
        self._running = [""]

    def time(self, stage: str, owner: object, method: str) -> None:
        call: Callable[..., object] = getattr(owner, method)

        def timed(*arguments: object, **keys: object) -> object:
            self._running.append(stage)
            began_ns = time.process_time_ns()
            try:
                return call(*arguments, **keys)
            finally:
                took_ns = time.process_time_ns() - began_ns
                self.spent_ns[self._running.pop()] += took_ns
                self.spent_ns[self._running[-1]] -= took_ns

        setattr(owner, method, timed)
        self.spent_ns[stage] = 0


class _FakeDevices(NoBroker):
    """Stands in for the camera, the pyranometer and the message sink."""

    def __init__(self) -> None:
        self.waiting: list[Frame] = []
        self.reading = Reading(datetime.now(UTC), 0.0)
        self.mode = ""
        self.first_s = 0.0

    def capture(self) -> Frame:
        return self.waiting.pop()

    def read(self) -> Reading:
        return self.reading

    def close(self) -> None:
        pass

    def send_now(self, name: str, message: Message) -> None:
        encode(message)
        if name == "forecast":
            self.mode = message["mode"]
            self.first_s = self.first_s or time.time()

    def send_surely(self, name: str, message: Message) -> Receipt:
        encode(message)
        return lambda: True

    def retain(self, name: str, message: Message) -> None:
        encode(message)


def run_service(folder: Path, started_s: float) -> dict[str, Any]:
    keep_freed_memory()
    for module in _ALSO_IMPORTED_ON_A_UNIT:
        import_module(module)
    config = load_config(folder / "unit.toml")
    readings = np.load(folder / "readings.npy")
    devices = _FakeDevices()
    clock = SetClock(datetime.fromtimestamp(readings[0, 0], UTC))
    pipeline = prepared_pipeline(config)
    service = Service(config, clock, Devices({SKY_CAMERA: devices}, devices), pipeline, devices, folder / "state")
    stopwatch = _attach_stopwatch(service, pipeline)
    cycles = []
    waits_ms = []
    camera = CameraProcess(partial(PlaybackCamera, folder), clock, _LOADING_S)
    most_private_mb = 0.0
    for time_s, ghi in readings.tolist():
        clock.time = datetime.fromtimestamp(time_s, UTC)
        devices.waiting = [camera.capture()]
        devices.reading = Reading(clock.time, ghi)
        most_private_mb = max(most_private_mb, private_mb() or 0)
        before = stopwatch.spent_ns.copy()
        began_s = time.monotonic()
        service.cycle()
        if devices.mode != "camera+sensor":
            continue
        waits_ms.append(1000 * (time.monotonic() - began_s))
        cycles.append({stage: (spent - before[stage]) / 1e6 for stage, spent in stopwatch.spent_ns.items() if stage})
    service.close()
    camera.close()
    if not cycles:
        sys.exit("the frames went unused; they must be taken by day, and the configuration must have their [lens]")
    settled = np.s_[round(_WARM_UP_SHARE * len(cycles)) :]
    totals_ms = [sum(each.values()) for each in cycles[settled]]
    return {
        "cycle_ms": float(np.mean(totals_ms)),
        "slowest_cycle_ms": max(totals_ms),
        "cycle_wait_ms": float(np.mean(waits_ms[settled])),
        "stages_ms": {stage: float(np.mean([each[stage] for each in cycles[settled]])) for stage in cycles[0]},
        "peak_mb": peak_mb(),
        "private_mb": most_private_mb or None,
        **json.loads((folder / MEMORY_FILE).read_text("utf-8")),
        "first_forecast_s": devices.first_s - started_s,
    }


def _attach_stopwatch(service: Service, pipeline: Pipeline) -> Stopwatch:
    stopwatch = Stopwatch()
    for stage in (
        ("reduce the frame", DownscaledFrame, "of"),
        ("check the picture", FrameScreening, "refusal"),
        ("cloud network", CloudNetwork, "read"),
        ("calibration", Calibrator, "watch"),
        ("unwrap and fill", CloudMapper, "update"),
        ("unwrap and fill", CloudMapper, "moved_on"),
        ("dome", SoilingDetector, "soiled"),
        ("motion", MotionTracker, "update"),
        ("judge clouds", CloudDetector, "detect"),
        *((name, type(entry.make(Networks())), "forecast") for name, entry in FORECASTERS.items()),
        ("blend and learn", pipeline, "step"),
        ("publish and store", service, "cycle"),
    ):
        stopwatch.time(*stage)
    return stopwatch


if __name__ == "__main__":
    print(json.dumps(run_service(Path(sys.argv[1]), float(sys.argv[2]))))

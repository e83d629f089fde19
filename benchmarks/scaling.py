"""How a cycle's time goes with the size of the frame, with threads, and with hours of uptime, on a simulated sky."""

import os
import time
from datetime import timedelta
from itertools import cycle, islice
from pathlib import Path

from edge.bench.trial import CYCLES, FRAME_PX, trial, widest_unit
from edge.outputs.messages import encode, forecast_message
from edge.service.setup import prepared_pipeline
from edge.simulation import MIDDAY, Simulation
from hal.allocator import keep_freed_memory
from hal.camera import Frame
from hal.pyranometer import Reading

_SIZES_PX = (1024, 768), FRAME_PX, (4056, 3040)
_HOURS, _CYCLES_AN_HOUR = range(-4, 4), 720


def main() -> None:
    keep_freed_memory()
    config = widest_unit()
    moments = Simulation(config).moments(range(0, 5 * CYCLES, 5))
    shots = [(frame, reading.ghi) for _, frame, reading, _ in moments if frame]
    for size_px, threads in [*((size_px, 1) for size_px in _SIZES_PX), (FRAME_PX, min(os.cpu_count() or 1, 4))]:
        costs = "{cycle_ms:.0f} ms, {cycle_wait_ms:.0f} by the clock, {peak_mb:.0f} MB"
        print(f"{size_px} on {threads}:", costs.format(**trial(config, None, shots, threads, size_px)), flush=True)

    # The same minutes are played forward and back, so that every hour has the same work.
    pipeline, played = prepared_pipeline(config), cycle([*shots, *shots[-2:0:-1]])
    frames_mb = sum(frame.image.nbytes for frame, _ in shots) / 1e6
    for hour in _HOURS:
        began_s = time.process_time()
        for number, (frame, ghi) in enumerate(islice(played, _CYCLES_AN_HOUR)):
            now = MIDDAY + timedelta(hours=hour, seconds=5 * number)
            clear, at_midday = (float(pipeline.sun.at(each.timestamp()).ghi_clear[0]) for each in (now, MIDDAY))
            if forecast := pipeline.step(now, Frame(now, frame.image), Reading(now, ghi * clear / at_midday)):
                encode(forecast_message("unit", forecast, 5))
        resident_mb = int(Path("/proc/self/statm").read_text("utf-8").split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6
        mean_ms = 1000 * (time.process_time() - began_s) / _CYCLES_AN_HOUR
        print(f"Hour {hour - _HOURS.start + 1}: {mean_ms:.0f} ms, {resident_mb - frames_mb:.0f} MB", flush=True)


if __name__ == "__main__":
    main()

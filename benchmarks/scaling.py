"""How a cycle's time goes with the frame's size, threads and uptime, and how `convert` goes with a log's length."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from datetime import timedelta
from itertools import cycle, islice, product
from pathlib import Path

import numpy as np

from edge.config import Config
from edge.offline.bench import flows, peers
from edge.offline.bench.workload import CYCLES, FRAME_PX, simulated_samples, time_cycles, widest_unit
from edge.outputs.messages import encode, forecast_message
from edge.unit.preparation import prepared_pipeline
from edge.unit.simulation import MIDDAY
from hal.allocator import keep_freed_memory
from hal.camera import SKY_CAMERA, Frame
from hal.sensors import Reading

_SIZES_PX = (1024, 768), FRAME_PX, (4056, 3040)
_TRIES = 3
_HOURS, _CYCLES_AN_HOUR, _YARDSTICK_EVERY = range(-4, 4), 720, 10
_LOG_FORMS = {
    "time,ghi": "{time}Z,{ghi}\n",
    "entity_id,state,last_changed": "sensor.irradiance,{ghi},{time}.000Z\n",
}
_BLOCK_ROWS = 10_000
# The process reports on itself, because the peak that its parent is told includes the parent's own memory.
_MEASURED_COMMAND = """
import re, sys, time
from edge.cli import main
code = main(sys.argv[1:])
peak_kb = int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
print(f"{time.process_time():.1f} s, {peak_kb * 1024 / 1e6:.0f} MB", file=sys.stderr)
sys.exit(code)
"""


def sizes(config: Config, samples: Sequence[tuple[Frame, float]]) -> None:
    """The best of a few tries, since a shared machine is only ever slowed."""
    for size_px, threads in [*((size_px, 1) for size_px in _SIZES_PX), (FRAME_PX, min(os.cpu_count() or 1, 4))]:
        tries = (time_cycles(config, None, samples, threads, size_px) for _ in range(_TRIES))
        costs = "{cycle_ms:.0f} ms, {cycle_wait_ms:.0f} by the clock, {peak_mb:.0f} MB"
        print(
            f"{size_px} on {threads}:", costs.format(**min(tries, key=lambda each: each["cycle_wait_ms"])), flush=True
        )


def uptime(config: Config, samples: Sequence[tuple[Frame, float]]) -> None:
    """The same minutes are played forward and back, so that every hour has the same work. DIS is the yardstick."""
    pipeline = prepared_pipeline(config)
    played = cycle([*samples, *samples[-2:0:-1]])
    dis = peers.methods()[peers.DIS_MEDIUM]
    pair = [flows.centre_crop(frame.image) for frame, _ in samples[:2]]
    frames_mb = sum(frame.image.nbytes for frame, _ in samples) / 1e6
    for hour in _HOURS:
        began_s = time.process_time()
        dis_s = 0.0
        for number, (frame, ghi) in enumerate(islice(played, _CYCLES_AN_HOUR)):
            now = MIDDAY + timedelta(hours=hour, seconds=5 * number)
            clear, at_midday = (float(pipeline.sun.at(each.timestamp()).ghi_clear[0]) for each in (now, MIDDAY))
            if forecast := pipeline.step(
                now, {SKY_CAMERA: Frame(now, frame.image)}, Reading(now, ghi * clear / at_midday)
            ).forecast:
                encode(forecast_message("unit", forecast, 5))
            if number % _YARDSTICK_EVERY == 0:
                dis_s -= time.process_time()
                dis(*pair)
                dis_s += time.process_time()
        ratio = (time.process_time() - began_s - dis_s) / (dis_s * _YARDSTICK_EVERY)
        resident_mb = int(Path("/proc/self/statm").read_text("utf-8").split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6
        print(f"Hour {hour - _HOURS.start + 1}: {ratio:.2f} times DIS, {resident_mb - frames_mb:.0f} MB", flush=True)


def logs(row_counts: Sequence[int], headers: Sequence[str]) -> None:
    """The CPU time and peak memory of a whole `convert` process, on a simulated log with one row a second."""
    with tempfile.TemporaryDirectory() as folder:
        log, site = Path(folder, "log.csv"), Path(folder, "site.toml")
        site.write_text('[site]\nlatitude = 40\nlongitude = -4\ntimezone = "UTC"\n', "utf-8")
        for header, row_count in product(headers, row_counts):
            _write_log(log, header, row_count)
            command = [sys.executable, "-c", _MEASURED_COMMAND, "convert", str(log), "--config", str(site)]
            run = subprocess.run(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, check=True)
            print(f"{row_count:,} rows of {header}: {run.stderr.splitlines()[-1]}", flush=True)


def _write_log(path: Path, header: str, row_count: int) -> None:
    random = np.random.default_rng(0)
    form = _LOG_FORMS[header]
    with path.open("w", encoding="utf-8") as log:
        log.write(f"{header}\n")
        for start in range(0, row_count, _BLOCK_ROWS):
            seconds = np.arange(start, min(start + _BLOCK_ROWS, row_count))
            times = np.datetime64("2024-01-01T00:00:00") + seconds.astype("m8[s]")
            rows = zip(times.astype(str).tolist(), (random.integers(0, 12_000, len(times)) / 10).tolist(), strict=True)
            log.writelines(form.format(time=stamp, ghi=ghi) for stamp, ghi in rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parts = {"sizes": sizes, "uptime": uptime}
    parser.add_argument("part", choices=[*parts, "logs"])
    parser.add_argument("--rows", type=int, nargs="+", default=[86_400, 864_000], help="the lengths of the logs")
    parser.add_argument("--header", choices=_LOG_FORMS, help="only the log with this header")
    args = parser.parse_args()
    if args.part == "logs":
        logs(args.rows, [args.header] if args.header else list(_LOG_FORMS))
        return
    config = widest_unit()
    keep_freed_memory()
    parts[args.part](config, list(simulated_samples(config, CYCLES)))


if __name__ == "__main__":
    main()

"""Count the bytes that a unit at its defaults sends to the disk, as the kernel sees them. Linux only."""

import argparse
import tempfile
from collections.abc import Callable
from contextlib import closing
from datetime import timedelta
from pathlib import Path

import cv2

from edge.config import Config
from edge.config.sections import Archive as ArchiveSettings
from edge.nowcast.networks import load_networks
from edge.nowcast.pipeline import Pipeline
from edge.outputs.messages import Message, forecast_message
from edge.unit.picture_files import read_image
from edge.unit.simulation import MIDDAY, Simulation, simulated_unit
from edge.unit.store.archive import Archive
from edge.unit.store.forecast_record import ForecastRecorder
from edge.unit.store.journal import Journal
from edge.unit.store.state import StateStore
from hal.camera import SKY_CAMERA, Frame
from hal.clock import SetClock
from hal.sensors import Reading

CYCLES_A_DAY, SAVES_A_DAY, FRAMES_A_DAY = 17_280, 24, 1440  # With 12 hours of daylight.
_WIDTH_PX = 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("picture", type=Path, help="a real frame, to stand for those in the archive")
    picture = read_image(parser.parse_args().picture)
    picture = cv2.resize(
        picture, None, fx=(scale := _WIDTH_PX / picture.shape[1]), fy=scale, interpolation=cv2.INTER_AREA
    )
    with tempfile.TemporaryDirectory(dir=Path()) as name, closing(Journal(folder := Path(name), 500)) as journal:
        pipeline, message = _after_an_hour()
        store = StateStore(folder, pipeline.learners)
        recorder = ForecastRecorder(journal)
        archive = Archive(folder / "frames", ArchiveSettings(max_mb=1000, min_free_mb=0), 0)

        def cycle(index: int) -> None:
            journal.add_reading(Reading(MIDDAY + timedelta(seconds=5 * index), 812.5, 24.8))
            journal.mark_delivered(journal.undelivered(1)[0][0])
            if index < CYCLES_A_DAY / 2:
                recorder.add(MIDDAY.timestamp() + 5 * index, 812.5, message)
            journal.commit()

        def keep(index: int) -> None:
            time = MIDDAY + timedelta(seconds=30 * index)
            archive.keep(time, {SKY_CAMERA: Frame(time, picture)}, Reading(time, 812.5))

        print(f"journal: {_written_mb(cycle, CYCLES_A_DAY):.0f} MB a day")
        print(f"learned state: {_written_mb(lambda _: store.save(), SAVES_A_DAY):.0f} MB a day")
        print(f"archive: {_written_mb(keep, FRAMES_A_DAY):.0f} MB a day")
        print(f"the journal grows by {(folder / 'journal.sqlite').stat().st_size / 1e6:.2f} MB a day")


def _after_an_hour() -> tuple[Pipeline, Message]:
    config = Config.model_validate(simulated_unit(0))
    clock = SetClock(MIDDAY)
    pipeline = Pipeline(config, load_networks(config))
    simulation = Simulation(config)
    camera, pyranometer = simulation.camera(clock), simulation.pyranometer(clock)
    for _ in range(60):
        clock.time += timedelta(minutes=1)
        forecast = pipeline.step(clock.time, {SKY_CAMERA: camera.capture()}, pyranometer.read()).forecast
    assert forecast
    return pipeline, forecast_message("unit", forecast, 5)


def _written_mb(work: Callable[[int], object], times: int) -> float:
    before = _written()
    for index in range(times):
        work(index)
    return (_written() - before) / 1e6


def _written() -> int:
    return int(dict(line.split(": ") for line in Path("/proc/self/io").read_text().splitlines())["write_bytes"])


if __name__ == "__main__":
    main()

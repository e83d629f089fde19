import multiprocessing
import random
import subprocess
import sys
import time
from contextlib import closing
from datetime import UTC, timedelta
from itertools import count
from pathlib import Path

import numpy as np

from edge.config.sections import Archive as Settings
from edge.offline.recordings.recording import open_recording
from edge.unit.store.archive import Archive
from edge.unit.store.journal import Journal
from edge.unit.store.state import StateStore
from hal.camera import SKY_CAMERA, Frame
from hal.sensors import Reading
from tests.edge.unit.rig import NOON, query


class Counter:
    value = 0

    def get_state(self):
        return {"copies": np.full(20_000, self.value)}

    def set_state(self, memory):
        (self.value,) = set(memory["copies"].tolist())


def write_for_ever(folder, first, promised):
    journal, keeper = Journal(folder, 100), StateStore(folder, {"counter": (counter := Counter())})
    # Small enough that old frames are deleted, and large enough that the log does not leave room for only one.
    archive = Archive(folder / "frames", Settings(max_mb=0.05, min_free_mb=0), 0)
    for counter.value in count(first):
        now = NOON + timedelta(seconds=30 * counter.value)
        journal.add_reading(reading := Reading(now, counter.value))
        journal.commit()
        keeper.save()
        promised.value = counter.value
        archive.keep(now, {SKY_CAMERA: Frame(now, np.zeros((64, 64, 3), np.uint8))}, reading)


def test_a_hundred_kills_at_random_moments_leave_the_store_whole(tmp_path):
    """From a process of its own, which has no threads and so can fork."""
    subprocess.run([sys.executable, "-m", __name__, tmp_path], cwd=Path(__file__).parents[4], check=True)


def kill_often(tmp_path):
    forks, rng, stored = multiprocessing.get_context("fork"), random.Random(0), 0
    promised = forks.RawValue("q", -1)
    for _ in range(100):
        with closing(forks.Process(target=write_for_ever, args=(tmp_path, stored, promised))) as writer:
            writer.start()
            while promised.value < stored and writer.is_alive():
                time.sleep(0.001)
            time.sleep(rng.uniform(0, 0.02))
            writer.kill()
            writer.join()
            assert writer.exitcode == -9
        ((stored, latest),) = query(tmp_path, "SELECT count(*), max(ghi) FROM readings")
        assert stored - 1 == latest >= promised.value
        assert StateStore(tmp_path, {"counter": (counter := Counter())}).restore() == []
        assert counter.value >= promised.value
    assert query(tmp_path, "PRAGMA integrity_check") == [("ok",)]
    assert not list(tmp_path.glob("*aside*"))
    assert all(isinstance(frame, Frame) for frame in open_recording(tmp_path / "frames", UTC).frames())


if __name__ == "__main__":
    kill_often(Path(sys.argv[1]))

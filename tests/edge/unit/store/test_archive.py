import shutil
from datetime import UTC, timedelta
from types import SimpleNamespace

import numpy as np

from edge.config.sections import Archive as Settings
from edge.offline.logs import read_log
from edge.offline.recordings.recording import open_recording
from edge.unit.store.archive import Archive
from hal.camera import SKY_CAMERA, Frame
from hal.sensors import Reading
from tests.edge.unit.rig import NOON

PICTURE = np.random.default_rng(0).integers(0, 256, (96, 128, 3), np.uint8)


def record(folder, times_s, longitude=0, **settings):
    archive = Archive(folder, Settings(**{"max_mb": 100, "min_free_mb": 0} | settings), longitude)
    for time_s in times_s:
        time = NOON + timedelta(seconds=time_s)
        archive.keep(time, {SKY_CAMERA: Frame(time, PICTURE)}, Reading(time, 812.5))
    return archive


def size(folder):
    return sum(path.stat().st_size for path in folder.glob("2*/*"))


def test_a_day_is_a_recording_with_every_reading_and_a_frame_each_half_minute(tmp_path):
    record(tmp_path, range(0, 120, 5))
    day = tmp_path / "2026-06-01"
    assert [frame.time for frame in open_recording(day, UTC).frames()] == [
        NOON + timedelta(seconds=s) for s in (0, 30, 60, 90)
    ]
    assert read_log(day / "ghi.csv", UTC).ghi.tolist() == [812.5] * 24


def test_a_day_in_sydney_is_not_split_at_midnight_utc(tmp_path):
    record(tmp_path, range(9 * 3600, 19 * 3600, 3600), longitude=151)
    assert [path.name for path in tmp_path.glob("2*")] == ["2026-06-02"]


def test_the_oldest_go_first_across_restarts_and_nobody_elses_files(tmp_path):
    record(tmp_path, range(0, 900, 30), max_mb=0.2)
    (notes := tmp_path / "2026-06-01" / "notes.txt").touch()
    for day in (1, 2):
        record(tmp_path, range(day * 86_400, day * 86_400 + 300, 30), max_mb=0.2)
        assert 0.18e6 < size(tmp_path) <= 0.2e6
    assert list(notes.parent.iterdir()) == [notes]
    assert len(list(tmp_path.glob("2026-06-03/*.jpg"))) == 10
    assert (tmp_path / "2026-06-02" / "ghi.csv").exists()


def test_it_leaves_the_disk_its_free_space_and_says_when_there_is_none(tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=1.1e6 - size(tmp_path)))
    assert record(tmp_path, range(0, 900, 30), min_free_mb=1).write_error is None
    assert 0.08e6 < size(tmp_path) <= 0.1e6
    assert "no room" in record(tmp_path, [1000], min_free_mb=2).write_error


def test_a_line_that_a_power_cut_tore_is_not_left_to_be_misread(tmp_path):
    record(tmp_path, [0, 5])
    log = tmp_path / "2026-06-01" / "ghi.csv"
    log.write_bytes(log.read_bytes()[:-5])
    record(tmp_path, [60])
    assert read_log(log, UTC).ghi.tolist() == [812.5, 812.5]

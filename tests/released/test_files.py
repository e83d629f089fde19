"""A release's archive, calibration, forecasts and maps read as they were written."""

import csv
import json
import tomllib
from datetime import datetime, timedelta

import cv2
import numpy as np
from PIL import Image

from edge.config import load_config
from edge.offline.logs import read_log
from edge.offline.map_files import list_maps, read_maps
from edge.offline.recordings.recording import open_recording
from edge.offline.scores.issued import LEADS_S, read_issued
from edge.unit.masks import read_mask
from edge.unit.store.archive import Archive
from hal.camera import SKY_CAMERA, Frame
from hal.sensors import Reading


def test_a_day_of_the_archive_is_a_recording(stored, config):
    (day,) = (stored / "state" / "frames").glob("*-*-*")
    recording = open_recording(day, config.site.zone)
    for frame, path in zip(recording.frames(), sorted(day.glob("*.jpg")), strict=True):
        assert frame.time == datetime.fromisoformat(path.stem)
        assert cv2.absdiff(frame.image, cv2.imread(str(path))).mean() < 0.5  # Decoders round differently.
    log, (_, *rows) = read_log(day / "ghi.csv", config.site.zone), csv.reader((day / "ghi.csv").read_text().split())
    assert list(log.readings()) == [Reading(datetime.fromisoformat(time), float(ghi)) for time, ghi in rows]
    assert not log.skipped
    assert not recording.skipped


def test_the_archive_goes_on_where_it_stopped(stored, config):
    folder = stored / "state" / "frames"
    before = {path: path.read_bytes() for path in folder.glob("*/*")}
    (log,) = folder.glob("*/ghi.csv")
    later = datetime.fromisoformat(log.read_text().split()[-1].split(",")[0]) + timedelta(minutes=1)
    archive = Archive(folder, config.archive, config.site.longitude)
    archive.keep(later, {SKY_CAMERA: Frame(later, np.zeros((8, 8, 3), np.uint8))}, Reading(later, 512.0))
    assert archive.write_error is None
    assert all(path.read_bytes().startswith(content) for path, content in before.items())
    assert len(list(log.parent.iterdir())) == len(before) + 1
    assert read_log(log, config.site.zone).ghi[-1] == 512


def test_a_calibration_gives_its_lens_and_its_mask(stored):
    config = load_config(stored / "calibrated.toml")
    written = tomllib.loads((stored / "calibrated.toml").read_text("utf-8"))["lens"]
    with Image.open(stored / written.pop("mask")) as mask:
        np.testing.assert_array_equal(read_mask(config), np.array(mask) == 255)
    assert written.items() <= config.lens.model_dump(mode="json").items()


def test_forecasts_can_be_scored(stored):
    messages = [json.loads(line) for line in (stored / "forecasts.jsonl").read_text().splitlines()]
    issued = read_issued(stored / "forecasts.jsonl")
    assert issued.time_s.tolist() == [datetime.fromisoformat(message["issued"]).timestamp() for message in messages]
    for row, message in enumerate(messages):
        for field in ("ghi", "ghi_p05", "ghi_p50", "ghi_p95", "p_occluded"):
            by_lead = dict(zip(message["lead_s"], message[field], strict=True))
            assert issued.fields[field][row].tolist() == [by_lead[lead_s] for lead_s in LEADS_S]
        assert [issued.alert[row], issued.p_drop[row]] == [message["drop"]["alert"], message["drop"]["probability"]]


def test_maps_can_be_scored(stored):
    (time_s,), (path,) = list_maps(stored / "maps")
    assert time_s == datetime.fromisoformat(path.stem).timestamp()
    cloud, forecasts = read_maps(path)
    with np.load(path) as written:
        np.testing.assert_array_equal(cloud, written["cloud"])
        np.testing.assert_array_equal(list(forecasts), written["lead_s"])
        np.testing.assert_array_equal(list(forecasts.values()), written["forecast"])

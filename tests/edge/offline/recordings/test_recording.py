import os
import tomllib
from datetime import UTC, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import cv2
import numpy as np
import pytest
from PIL import ExifTags, Image

from edge.offline.recordings.options import FrameOptions
from edge.offline.recordings.recording import SkippedFrame, open_recording
from hal.camera import Frame
from hal.errors import InputError

BERLIN = ZoneInfo("Europe/Berlin")
NOON = datetime(2024, 6, 21, 12, tzinfo=UTC)


def after(*seconds):
    return tuple(NOON + timedelta(seconds=second) for second in seconds)


def save(folder, *names, level=50, **tags):
    exif = Image.Exif()
    exif[ExifTags.IFD.Exif] = {ExifTags.Base[name]: value for name, value in tags.items()}
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        Image.new("RGB", (16, 12), (level,) * 3).save(folder / name, exif=exif.tobytes())


@pytest.fixture
def film(tmp_path):
    """Ten pictures, each 20 levels brighter than the last."""
    path = tmp_path / "sky.mp4"
    writer = cv2.VideoWriter(str(path), cv2.VideoWriter.fourcc(*"mp4v"), 25, (64, 48))
    for index in range(10):
        writer.write(np.full((48, 64, 3), 20 * index, np.uint8))
    writer.release()
    return path


def test_frames_come_in_time_order_across_folders_spellings_and_zones(tmp_path):
    save(tmp_path, "a/20240621T120020Z.PNG", level=30)
    save(tmp_path, "20240621/image-20240621140010.JPG", level=20)
    save(tmp_path, "exposures/20240621/day/21_14/ccd1_20240621_140000.jpeg", level=10)
    recording = open_recording(tmp_path, BERLIN)
    assert recording.times == after(0, 10, 20)
    assert {time.tzinfo for time in recording.times} == {UTC}
    assert [(frame.time, frame.image.max()) for frame in recording.frames()] == list(
        zip(after(0, 10, 20), (10, 20, 30), strict=True)
    )
    assert tuple(frame.time for frame in recording.frames([-1, 0, 2])) == after(0, 20)


def test_what_lies_beside_the_frames_is_ignored(tmp_path):
    root = tmp_path / ".thumbnails"  # The name of the folder that was asked for does not count.
    extras = ["._", ".trash/", "thumbnails/", "keogram/", "startrails-", "allsky-startrail_ccd1_", "panorama_ccd1_"]
    save(root, "20240621_120000.jpg", *(f"{extra}20240621_120001.jpg" for extra in extras))
    (root / "20240621_120002.json").write_text("{}")
    recording = open_recording(root, UTC)
    assert (recording.times, recording.skipped) == (after(0), {})


def test_files_without_a_place_in_time_are_counted(tmp_path):
    save(tmp_path, "20240621T120000Z.png", level=10)
    save(tmp_path, "0/20240621_140000.png", "mask.png", "latest.jpg", "20241027_023000.jpg")
    recording = open_recording(tmp_path, BERLIN)
    assert recording.skipped == {"duplicate time": 1, "no time": 2, "clock change": 1}
    assert [frame.image.max() for frame in recording.frames()] == [10]


def test_exif_gives_the_time_only_when_the_name_does_not(tmp_path):
    save(tmp_path, "a.jpg", DateTimeOriginal="2024:06:21 14:00:00")
    save(tmp_path, "b.png", DateTimeOriginal="2024:06:21 07:00:10", OffsetTimeOriginal="-05:00")
    save(tmp_path, "c.jpg", DateTimeOriginal="0000:00:00 00:00:00")
    save(tmp_path, "20240621T120020Z.jpg", DateTimeOriginal="2001:01:01 00:00:00")
    recording = open_recording(tmp_path, BERLIN)
    assert (recording.times, recording.skipped) == (after(0, 10, 20), {"no time": 1})


def test_exif_comes_before_a_name_that_stops_at_the_minute(tmp_path):
    save(tmp_path, "2024-06-21_12_00.jpg", DateTimeOriginal="2024:06:21 12:00:40")
    save(tmp_path, "2024-06-21_12_01.tif", DateTimeOriginal="2024:06:21 12:01:40")
    assert open_recording(tmp_path, UTC).times == after(40, 100)


def test_the_working_folder_may_be_the_one_with_the_date(tmp_path, monkeypatch):
    save(tmp_path, "2024-06-21/120000.jpg", "2024-06-21/120030.jpg")
    monkeypatch.chdir(tmp_path / "2024-06-21")
    assert open_recording(Path(), UTC).times == after(0, 30)


def test_files_are_read_late_and_a_bad_one_does_not_stop_the_rest(tmp_path):
    names = [f"20240621_12000{second}.jpg" for second in range(5)]
    save(tmp_path, *names)
    frames = open_recording(tmp_path, UTC).frames()
    assert isinstance(next(frames), Frame)
    (tmp_path / names[1]).write_bytes(b"")
    (tmp_path / names[2]).write_bytes((tmp_path / names[0]).read_bytes()[:-4])
    (tmp_path / names[3]).unlink()
    *bad, last = frames
    assert bad == list(map(SkippedFrame, after(1, 2, 3), ["corrupt", "truncated", "unreadable"]))
    assert isinstance(last, Frame)


@pytest.mark.parametrize(
    ("names", "target", "message"),
    [
        ([], ".", "holds no pictures"),
        ([], "absent", "does not exist"),
        ([], "long" * 100, "cannot be opened"),
        (["IMG_0001.jpg"], ".", "has a time in its name"),
        (["IMG_0001.jpg"], "IMG_0001.jpg", "neither a folder nor a video"),
        (["20241027_023000.jpg"], ".", "clock change in Europe/Berlin"),
    ],
    ids=["empty", "missing", "long name", "no times", "one picture", "clock change"],
)
def test_what_is_no_recording_gets_one_line(tmp_path, names, target, message):
    save(tmp_path, *names)
    with pytest.raises(InputError, match=rf"\A.*{message}.*\Z"):
        open_recording(tmp_path / target, BERLIN)


def test_a_folder_takes_no_start_or_step(tmp_path):
    with pytest.raises(InputError, match="leave out --start and --step"):
        open_recording(tmp_path, UTC, FrameOptions(step=30))


def test_a_video_is_timed_by_start_and_step_and_can_be_read_again(film):
    recording = open_recording(film, BERLIN, FrameOptions(start=datetime.fromisoformat("2024-06-21T14:00"), step=30))
    assert recording.times == after(*range(0, 300, 30))
    assert [round(frame.image.mean() / 20) for frame in recording.frames()] == list(range(10))
    chosen = [(frame.time, round(frame.image.mean() / 20)) for frame in recording.frames([7, 2])]
    assert chosen == list(zip(after(60, 210), (2, 7), strict=True))


def test_a_video_runs_on_in_real_time_through_a_clock_change(film):
    recording = open_recording(film, BERLIN, FrameOptions(start=datetime(2024, 10, 27, 1, tzinfo=BERLIN), step=3600))
    assert recording.times[-1] == datetime(2024, 10, 27, 8, tzinfo=UTC)


def test_a_video_may_have_a_colon_and_accents_in_its_name(film, monkeypatch):
    monkeypatch.chdir(film.parent)
    assert len(open_recording(film.rename("12:00 été.MP4"), UTC, FrameOptions(start=NOON, step=1)).times) == 10


def test_a_video_name_that_is_not_utf8_is_refused(film):
    path = film.rename(film.with_name(os.fsdecode(b"\xe9t\xe9.mp4")))
    with pytest.raises(InputError, match="not valid UTF-8"):
        open_recording(path, UTC, FrameOptions(start=NOON, step=1))


@pytest.mark.parametrize(
    ("start", "step_s", "message"),
    [
        (None, 30, "--start .* --step"),
        (NOON, None, "--start .* --step"),
        (NOON, 0, "--step is 0"),
        (NOON, float("nan"), "--step is nan"),
        (datetime.fromisoformat("2024-10-27T02:30"), 30, "add its offset"),
        (datetime.max.replace(tzinfo=UTC), 30, "check its year"),
    ],
)
def test_a_video_needs_a_usable_start_and_step(film, start, step_s, message):
    with pytest.raises(InputError, match=message):
        open_recording(film, BERLIN, FrameOptions(start=start, step=step_s))


def test_a_broken_video_is_refused_or_skipped_in_silence(film, capfd):
    recording = open_recording(film, UTC, FrameOptions(start=NOON, step=1))
    film.write_bytes(film.read_bytes()[:500])
    assert list(recording.frames([0, 9])) == [SkippedFrame(time, "corrupt") for time in after(0, 9)]
    with pytest.raises(InputError, match="not a video that can be read"):
        open_recording(film, UTC, FrameOptions(start=NOON, step=1))
    assert capfd.readouterr() == ("", "")


def test_every_real_picture_has_a_time_and_samples_decode(data):
    sites = sorted(data.glob("sky/*/site.toml"))
    assert sites
    for site in sites:
        folder = site.parent / "frames"
        recording = open_recording(folder, ZoneInfo(tomllib.loads(site.read_text())["site"]["timezone"]))
        assert len(recording.times) == len(list(folder.iterdir()))
        assert all(isinstance(frame, Frame) for frame in recording.frames(range(0, len(recording.times), 50)))


def test_a_real_video_has_its_documented_length(data):
    recording = open_recording(data / "sky/tsi-2019/MovieOn20191121.mp4", UTC, FrameOptions(start=NOON, step=30))
    assert len(recording.times) == 203
    assert next(recording.frames([202])).image.shape == (640, 480, 3)

import threading
from datetime import UTC, datetime

import cv2
import numpy as np
import pytest

from edge.offline.recordings.footage import open_footage
from edge.offline.recordings.options import FrameOptions
from hal.camera import SKY_CAMERA
from hal.errors import InputError

BLACK = np.zeros((16, 16, 3), np.uint8)


def moments(folder, names, files):
    for file in files:
        (folder / file).parent.mkdir(parents=True, exist_ok=True)
        cv2.imwrite(str(folder / file), BLACK)
    footage = open_footage(folder, names, UTC)
    return [{name: frame.time.second for name, frame in moment.items()} for moment in footage], footage.skipped


@pytest.mark.parametrize("form", ["{name}/{stamp}.png", "{stamp}_{name}.png", "day/{name} {stamp}.png"])
def test_pictures_go_to_the_camera_that_they_are_named_for(tmp_path, form):
    files = [
        form.format(name=name, stamp=f"20260601T1200{s:02}Z") for name, s in (("West", 0), ("west-2", 0), ("x", 9))
    ]
    assert moments(tmp_path, ["west", "west-2"], files) == ([{"west": 0, "west-2": 0}], {"of no camera": 1})
    assert moments(tmp_path, ["west", "west-2", SKY_CAMERA], [])[0][1] == {SKY_CAMERA: 9}


def test_frames_are_paired_with_the_nearest_though_one_is_missing(tmp_path):
    seconds = {"a": (0, 10, 20, 30), "b": (9, 29, 39)}
    files = [f"{name}/20260601T1200{s:02}Z.png" for name in seconds for s in seconds[name]]
    expected = [{"a": 0}, {"a": 10, "b": 9}, {"a": 20}, {"a": 30, "b": 29}, {"b": 39}]
    assert moments(tmp_path, ["a", "b"], files)[0] == expected


def test_an_only_camera_takes_every_picture_but_two_must_be_named(tmp_path):
    assert moments(tmp_path, ["mast"], ["20260601T120003Z.png"])[0] == [{"mast": 3}]
    with pytest.raises(InputError, match="is named for one of the cameras, west, east"):
        open_footage(tmp_path, ["west", "east"], UTC)


@pytest.mark.parametrize(
    ("names", "expected"), [(["west"], {"west": 1}), (["west", SKY_CAMERA], {"west": 1, SKY_CAMERA: 1})]
)
def test_a_camera_that_has_files_by_name_gets_no_others(tmp_path, names, expected):
    files = ["east/20260601T120001Z.png", "west/20260601T120001Z.png"]
    found, skipped = moments(tmp_path / "west-field", names, files)
    assert (found, "duplicate time" in skipped) == ([expected], False)


def test_a_folder_may_hold_a_video_for_each_camera(tmp_path):
    for name in ("west", "east"):
        film = cv2.VideoWriter(str(tmp_path / f"{name}.avi"), cv2.VideoWriter_fourcc(*"MJPG"), 10, (16, 16))
        for _ in range(3):
            film.write(BLACK)
        film.release()
    footage = open_footage(
        tmp_path, ["west", "east"], UTC, FrameOptions(start=datetime(2026, 6, 1, tzinfo=UTC), step=5)
    )
    assert [sorted(moment) for moment in footage] == [["east", "west"]] * 3
    (tmp_path / "west_2.avi").write_bytes((tmp_path / "west.avi").read_bytes())
    with pytest.raises(InputError, match="a second video of one camera"):
        open_footage(tmp_path, ["west", "east"], UTC, FrameOptions(start=datetime(2026, 6, 1, tzinfo=UTC), step=5))


def test_a_reader_that_stops_early_leaves_no_thread_behind(tmp_path):
    moments(tmp_path, [SKY_CAMERA], [f"20260601T1200{s:02}Z.png" for s in range(5)])
    before, unread = set(threading.enumerate()), iter(open_footage(tmp_path, [SKY_CAMERA], UTC))
    assert next(unread)[SKY_CAMERA].time.second == 0
    unread.close()
    assert set(threading.enumerate()) <= before

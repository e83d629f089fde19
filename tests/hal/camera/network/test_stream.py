import time
from pathlib import Path

import pytest

from hal.camera.network.stream import DelayDetector
from tests.hal.camera.network.servers import PASSWORD, Rtsp, serving


@pytest.fixture
def rtsp():
    with serving(Rtsp, "rtsp") as server:
        server.status, server.medium, server.grey, server.frozen, server.dropped = 200, "video", 50, False, 0
        yield server


@pytest.fixture
def stream(rtsp, camera_at, monkeypatch):
    monkeypatch.setenv("OPENCV_FFMPEG_DEBUG", "1")  # Even with debug logging on, it must still print nothing.
    monkeypatch.setenv("OPENCV_FFMPEG_LOGLEVEL", "56")
    return lambda **keys: camera_at(f"{rtsp.url}/1?token=s3cret", **{"username": "admin", "password": PASSWORD} | keys)


def test_one_connection_gives_the_present_key_frame_however_long_it_was_left(rtsp, stream, clock, capfd):
    camera = stream(width_px=32)
    for rtsp.grey in (50, 100, 150, 200):
        time.sleep(0.5)
        frame = camera.capture()
        assert (frame.image.mean(), frame.image.shape) == (pytest.approx(rtsp.grey, abs=3), (24, 32, 3))
        time.sleep(0.3)  # No frame of this grey is captured.
    assert (frame.time, rtsp.requests.count("PLAY")) == (clock.time, 1)
    assert b"s3cret" not in Path(f"/proc/{camera._child.pid}/cmdline").read_bytes()
    camera.close()
    assert capfd.readouterr() == ("", "")


def test_a_stream_that_freezes_gives_no_old_frame_and_is_opened_again(rtsp, stream, error_message_of):
    camera = stream(timeout_s=2)
    camera.capture()
    rtsp.frozen = True
    time.sleep(0.5)
    assert "no key frame in 2 s" in error_message_of(camera)
    rtsp.frozen, rtsp.grey = False, 150
    assert camera.capture().image.mean() == pytest.approx(150, abs=3)


def test_a_connection_dropped_between_captures_costs_no_frame(rtsp, stream):
    camera = stream()
    camera.capture()
    rtsp.dropped, rtsp.grey = 1, 150
    time.sleep(1)
    assert camera.capture().image.mean() == pytest.approx(150, abs=3)


@pytest.mark.parametrize(
    ("state", "keys", "cause"),
    [
        ({}, {"password": "wrong s3cret"}, "refused the login (401)"),
        ({"status": 404}, {}, "nothing at that path (404)"),
        ({"status": 404, "hangs_up": True}, {}, "nothing at that path (404)"),
        ({"status": 302}, {}, "redirects elsewhere"),
        ({"status": None}, {"timeout_s": 0.3}, "no picture in 0.3 s"),
        ({"medium": "audio"}, {}, "cannot be played"),
    ],
)
def test_a_stream_that_will_not_open_says_why(rtsp, stream, error_message_of, state, keys, cause):
    vars(rtsp).update(state)
    assert cause in error_message_of(stream(**keys))


def test_a_child_that_dies_is_blamed_on_the_stream_and_not_on_a_cable(rtsp, stream, error_message_of, monkeypatch):
    monkeypatch.setattr("hal.camera.process._CHILD", "")
    assert f"check that the stream of {rtsp.url} plays" in error_message_of(stream())


def test_frames_that_a_stalled_network_lets_go_at_once_are_not_live_until_it_has_caught_up():
    delay_detector, arrivals_s = DelayDetector(), {0: 100, 2: 102.2, 4: 110, 6: 110, 8: 110, 10: 110.1}
    assert [delay_detector.is_live(*times) for times in arrivals_s.items()] == [True, True, False, False, False, True]


def test_a_camera_whose_clock_runs_slow_stays_live_all_day():
    delay_detector = DelayDetector()
    assert all(delay_detector.is_live(0.999 * second, second) for second in range(0, 86_400, 2))

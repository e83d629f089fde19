import os
import re
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.offline.recordings.names.times import picture_times
from edge.offline.recordings.options import FrameOptions
from hal.errors import InputError

ROOT = Path("/absent/frames")
TAKEN = datetime.fromisoformat("2016-05-25T16:02:00")

TO_THE_SECOND = [
    "Img_%Y-%m-%d/Snap_%H%M%S_021_1",
    "Roof_%Y_%m_%d@%H%M%S",
    "%Y/%m/%d/%H/%M/%S",
    "%Y%m%d/%H%M%S",
    "%Y%m%d/%H%M%S-00",
    "%Y%m/%d/%H-%M-%S",
    "%Y%m%d/%H/%H%M%S",
    "%Y/%m/%d/Corridor1_%H-%M-%S",
    "3J07C6FPAU00272/%Y-%m-%d/001/jpg/%H/%M/%S[R][0@0][0]",
    "%Y-%m-%d/pic_001/%H.%M.%S[M][0@0][0]",
    "%Y%m%d/104522_%H%M%S",
    "%Y%m%d_cam2_%H%M%S",
    "%H%M%S_%Y%m%d",
    "01%Y%m%d%H%M%S",
    "%Y-%m-%d %p %I.%M.%S",
    "%Y-%m-%d--%H-%M-%S",
    "%Y-%m-%d_%Hh%Mm%Ss",
    "%Y年%m月%d日%H时%M分%S秒",
    "Sky %Y-%m-%d at %-I.%M.%S %p",
    "%Y-%m-%d_%I-%M-%S_%p",
    "%d.%m.%Y %H.%M.%S",
    "%d%b%Y_%H%M%S",
    "%B %-d, %Y %I-%M-%S %p",
    "%Y/%b/%d/%H%M%S",
    "%Y-%m-%d/%y%m%d_%H%M%S",
]
TO_THE_MINUTE = [
    "%Y-%m-%d_%H_%M",
    "%Y%m%d_%H%M",
    "%Y%m%dT%H%M",
    "%Y%m%d_01_%H%M",
    "10.0.0.12_01_%Y-%m-%d_%H-%M",
    "104522_%Y-%m-%d_%H-%M",
    "%Y/%m/%d/%H/%M",
    "%Y%m%d/%H%M",
    "%Y-%m-%d/%H/%H-%M",
    "%Y-%-m-%-d %-Hh%M",
]
OF_DOUBTFUL_ORDER = {
    "%y-%m-%d_%H-%M-%S": "ymd",
    "image%y-%m-%d_%H-%M-%S-07": "ymd",
    "m%y%m%d%H%M%S123": "ymd",
    "%y%m%d/%H%M%S": "ymd",
    "%d-%m-%y_%H-%M-%S": "dmy",
    "%d-%b-%y %H%M%S": "dmy",
    "%d%m%Y_%H%M%S": "dmy",
    "%m-%d-%Y_%I-%M-%S%p": "mdy",
    "%m-%d-%y/%H.%M.%S": "mdy",
}
starts = st.datetimes(datetime.fromisoformat("2001-01-01"), datetime.fromisoformat("2025-12-31"))


def read(*names, root=ROOT, **options):
    paths = [root / f"{name}.jpg" for name in names]
    times, _ = picture_times(root, paths, FrameOptions(**options))
    return [times.get(path) for path in paths]


def run_of(start, step_s, count=5):
    return [start + timedelta(seconds=step_s * index) for index in range(count)]


def written(times, form):
    return [time.strftime(form) for time in times]


def refusal(*names, **options):
    with pytest.raises(InputError, match=r"\A.*\Z") as caught:
        read(*names, **options)
    return str(caught.value)


@pytest.mark.parametrize("form", TO_THE_SECOND + TO_THE_MINUTE)
def test_names_as_cameras_write_them_need_no_flag(form):
    times = run_of(TAKEN, 60)
    assert read(*written(times, form)) == times


@pytest.mark.parametrize(
    "name",
    [
        "2016-05-25_16_02",
        "Img_2016-05-25/Snap_160200_021_1",
        "Roof_2016_05_25@160200",
        "05-25-2016_16-02-00",
        "20160525T1602",
        "2016-05-25_16h02m00s",
        "20160525_cam2_160200",
        "20160525/160200",
        "2016/05/25/16/02/00",
        "2016-05-25/001/jpg/16/02/00[R][0@0][0]",
        "25.05.2016 16.02.00",
        "05-25-2016_04-02-00PM",
        "25May2016_160200",
        "May 25, 2016 4-02 PM",
    ],
)
def test_one_name_alone_is_enough(name):
    assert read(name) == [TAKEN]


@pytest.mark.parametrize("form", [*TO_THE_SECOND, *TO_THE_MINUTE, *OF_DOUBTFUL_ORDER, "%Y%m%d%H%M", "%y%m%d%H%M%S"])
@given(start=starts, step_s=st.sampled_from([5, 30, 60, 120, 240]), count=st.integers(1, 6))
def test_a_recording_is_read_rightly_or_refused_with_a_flag(form, start, step_s, count):
    has_seconds = "%S" in form
    start = start.replace(second=start.second * has_seconds, microsecond=0)
    times = run_of(start, step_s if has_seconds else max(step_s, 60), count)
    try:
        outcome = read(*written(times, form))
    except InputError as error:
        outcome = times if re.search("--(time-pattern|date-order)[ ,]", str(error)) else error
    assert outcome == times


@pytest.mark.parametrize(("form", "order"), OF_DOUBTFUL_ORDER.items())
def test_the_date_order_is_asked_for_and_then_obeyed(form, order):
    times = run_of(datetime.fromisoformat("2011-05-09T16:02:00"), 30)
    assert "--date-order" in refusal(*written(times, form))
    assert read(*written(times, form), date_order=order) == times


def test_the_refusal_gives_both_dates():
    assert "2016-05-25 16:02:00 (--date-order ymd) or 2025-05-16 16:02:00 (--date-order dmy)" in refusal(
        "16-05-25_16-02-00"
    )


def test_a_folder_with_the_year_settles_the_order_unless_the_flag_is_given():
    assert read("2016/16-05-25_16-02-00") == [TAKEN]
    assert read("2016/16-05-25_16-02-00", date_order="dmy") == [TAKEN.replace(year=2025, day=16)]


def test_the_time_of_a_file_does_not_settle_the_order(tmp_path):
    (tmp_path / "03-04-2026_12-00-00.jpg").touch()
    os.utime(tmp_path / "03-04-2026_12-00-00.jpg", (0, datetime(2026, 3, 4, 12, tzinfo=UTC).timestamp()))
    assert "--date-order dmy" in refusal("03-04-2026_12-00-00", root=tmp_path)


def test_a_date_with_dots_has_the_day_first_unless_the_flag_says_otherwise():
    assert read("03.04.2026 12.00.00")[0].month == 4
    assert read("03.04.2026 12.00.00", date_order="mdy")[0].month == 3


def test_an_order_that_gives_no_real_date_is_not_overruled():
    assert "--time-pattern '%d-%m-%Y_%H-%M-%S'" in refusal("25-05-2016_16-02-00", date_order="mdy")


@pytest.mark.parametrize(
    ("name", "order"), [("2016-05-25_16_02", "dmy"), ("25May2016_1602", "mdy"), ("25-05-2016_1602", "ymd")]
)
def test_an_order_that_can_only_be_meant_for_the_log_leaves_the_names_alone(name, order):
    assert read(name, date_order=order) == [TAKEN]


@pytest.mark.parametrize(
    ("root", "name"), [("2016-05-25", "160200"), ("2016/05/25", "16/02/00"), ("2016-05-25/001/jpg/16", "02/00[R]")]
)
def test_the_date_may_be_in_the_folder_that_is_given_or_above_it(root, name):
    assert read(name, root=ROOT / root) == [TAKEN]


def test_a_name_with_a_full_year_says_nothing_about_the_order_of_the_others():
    assert "--date-order" in refusal("25-05-16_16-02-00", "2016-05-25_16-03")


def test_a_date_in_the_name_beats_that_of_a_folder():
    assert read("16-05-25_16-02-00", root=ROOT / "2020-01-01/sky", date_order="ymd") == [TAKEN]
    assert read("copied-2020-01-01/2016-05-25_16_02") == [TAKEN]
    assert "--date-order" in refusal("copied-2020-01-01/16-05-25_16-02-00")


@pytest.mark.parametrize("form", ["20160525/IMG_{:04}", "20160525_{:04}", "2016-05-25/frame{:06}", "20160525/{:06}"])
@pytest.mark.parametrize("first", [0, 1, 101])
def test_picture_numbers_are_not_taken_for_times(form, first):
    assert "picture's number" in refusal(*(form.format(first + index) for index in range(20)))
    assert read(*(form.format(first + index) for index in range(70))) == [None] * 70


@pytest.mark.parametrize(
    "names",
    [
        ["20160525/IMG_1602", "20160525/IMG_1603"],
        ["2016-05-25/01_16_02_00", "2016-05-25/01_16_03_00"],
        ["20160525/16/0200", "20160525/16/0300"],
        ["20160525_1602_17", "20160525_1603_17"],
        ["25052016160200", "25052016160300"],
        ["2016-05-25_16-02-5", "2016-05-25_16-03-35"],
    ],
)
def test_a_refusal_offers_a_pattern_that_works(names):
    patterns = re.findall(r"'(\S*%\S*)'", refusal(*names))
    firsts = [read(*names, time_pattern=pattern)[0] for pattern in patterns]
    assert TAKEN in [first.replace(second=0) for first in firsts]


def test_stray_files_do_not_stop_a_recording_of_standard_names():
    assert read("20160525_160200", "20160525_160230", "20160525_0001") == [*run_of(TAKEN, 30, 2), None]


@pytest.mark.parametrize("ending", ["Z", "_UTC", "+0000", "_UTC+0"])
def test_a_zone_in_the_name_is_kept(ending):
    assert read(f"20160525/160200{ending}", f"2016-05-26T16-02{ending}") == run_of(TAKEN.replace(tzinfo=UTC), 86_400, 2)


@pytest.mark.parametrize("endings", [("_1", "_2"), ("", " (1)", " (2)"), ("-001", "-002", "-003")])
def test_numbered_frames_of_one_minute_are_spread_over_it(endings):
    names = [f"2016-05-25_16_{minute}{ending}" for minute in ("02", "03") for ending in endings]
    assert read(*names) == run_of(TAKEN, 60 / len(endings), len(names))


def test_a_first_minute_that_is_short_of_frames_is_filled_from_its_end():
    assert read(*(f"20160525_160{name}" for name in ("1_1", "2_1", "2_2"))) == run_of(TAKEN - timedelta(0, 30), 30, 3)


def test_a_night_folder_needs_its_flag():
    times = run_of(datetime.fromisoformat("2016-05-25T23:58:00"), 60)
    names = written(times, "20160525/%H%M%S")
    assert "--day-starts 12" in refusal(*names)
    assert read(*names, day_starts=12) == times
    assert {time.day for time in read(*names, day_starts=0)} == {25}


def test_an_evening_that_continues_in_the_next_folder_shows_calendar_days():
    times = [datetime.fromisoformat(f"2016-05-{time}") for time in ("25T23:59", "26T00:01", "26T23:59")]
    assert read(*written(times, "%Y%m%d/%H%M%S")) == times


@pytest.mark.parametrize(
    "pattern", ["%Y/%j/c?_%H%M%S", "%S.%M.%H_%d%m%y", "%F/%a/%T", "x%-d-%-m-%Y/%-I-%-M-%-S%p", "%d %B %Y/*%H%M%S.%f%z"]
)
@given(start=starts)
def test_a_pattern_reads_back_what_strftime_wrote(pattern, start):
    time = start.replace(tzinfo=UTC) if "%z" in pattern else start.replace(microsecond=0)
    assert read(time.strftime(pattern).replace("?", "7").replace("*", "cam 12-"), time_pattern=pattern) == [time]


@pytest.mark.parametrize("name", ["1464192120", "sky_1464192120000"])
def test_a_pattern_reads_unix_times(name):
    assert read(name, time_pattern="%s") == [TAKEN.replace(tzinfo=UTC)]


def test_a_pattern_overrules_the_standard_reading_and_leaves_out_what_it_does_not_match():
    assert read("a_20160525_160207", "b_20160525_160307", time_pattern="a_%Y%m%d_%H%M??.jpg") == [TAKEN, None]


@pytest.mark.parametrize(
    ("pattern", "cause"),
    [("%Y%m%d_%Q", "has %Q"), ("%H%M%S", "lacks the year"), ("%F_%I%M", "lacks the hour"), ("%F_%H%M", "finds no")],
)
def test_a_bad_pattern_is_explained(pattern, cause):
    assert cause in refusal("sky", time_pattern=pattern)


@given(st.lists(st.text("0123456789-_./ ThmsPMay", max_size=30), max_size=3), st.none() | st.text("%YmdHMSjsz*-(["))
def test_any_names_and_pattern_give_times_or_one_line(names, pattern):
    names = [f"x{name.replace('./', '/')}x" for name in names]
    try:
        outcome = all(time is None or time.year >= 1970 for time in read(*names, time_pattern=pattern))
    except InputError as error:
        outcome = "--" in str(error) and "\n" not in str(error)
    assert outcome

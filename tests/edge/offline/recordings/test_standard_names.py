from datetime import UTC, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.offline.recordings.names.standard import time_in_name, to_utc

moments = st.datetimes(datetime.fromisoformat("1970-01-01"), datetime.fromisoformat("2099-12-31"))
prefixes = st.sampled_from(["", "image-", "ccd1_", "cam.2.", "event", "небо ", "20991399_", "2024_"])


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("20240621T123456Z.jpg", "2024-06-21T12:34:56+00:00"),
        ("image-20240621123456.jpg", "2024-06-21T12:34:56"),
        ("ccd1_20240621_123456.jpg", "2024-06-21T12:34:56"),
        ("2024-06-21_12_34_56.jpg", "2024-06-21T12:34:56"),
        ("2024-06-21 12.34.56.5.png", "2024-06-21T12:34:56.5"),
        ("skyC1.a1.20240621.123456.jpg.20240621123456.jpg", "2024-06-21T12:34:56"),
        ("event20240621123456250.jpg", "2024-06-21T12:34:56.250"),
        ("roof_2024-06-21T12-34-56-006100+00-00.jpg", "2024-06-21T12:34:56.006100+00:00"),
        ("2024-06-21T12-34-56-05-00.jpg", "2024-06-21T12:34:56-05:00"),
        ("20240621_123456+0545.jpg", "2024-06-21T12:34:56+05:45"),
        ("20240621_123456_UTC.jpg", "2024-06-21T12:34:56+00:00"),
        ("20240621_123456_UTC+0200.jpg", "2024-06-21T12:34:56+02:00"),
        ("20240621-123456-0100.jpg", "2024-06-21T12:34:56"),
        ("2024-06-21 01.34.56 PM.jpg", "2024-06-21T13:34:56"),
        ("20240621_123456AM.jpg", "2024-06-21T00:34:56"),
        ("20240621_013456_pmod.jpg", "2024-06-21T01:34:56"),
        ("20240621_123456ZWO.jpg", "2024-06-21T12:34:56"),
    ],
)
def test_each_standard_format_gives_its_time(name, expected):
    assert time_in_name(name).isoformat() == datetime.fromisoformat(expected).isoformat()


@pytest.mark.parametrize(
    "name",
    ["mask.png", "IMG_0001.jpg", "20240621.jpg", "20240621_0001.jpg", "20230229_120000.jpg", "21-06-2024_120000"],
)
def test_other_numbers_are_not_times(name):
    assert time_in_name(name) is None


@given(
    moments,
    prefixes,
    st.sampled_from(["%Y%m%d%H%M%S", "%Y%m%d_%H%M%S", "%Y%m%d.%H%M%S", "%Y-%m-%d_%H_%M_%S", "%Y-%m-%dT%H:%M:%S"]),
)
def test_a_written_time_is_read_back(moment, prefix, spelling):
    assert time_in_name(f"{prefix}{moment:{spelling}}.jpg") == moment.replace(microsecond=0)


@given(moments, st.integers(-24, 28), st.sampled_from([":", "-", "_", ""]))
def test_a_written_offset_gives_back_the_instant_in_any_zone(moment, half_hours, colon):
    moment = moment.replace(tzinfo=timezone(timedelta(minutes=30 * half_hours)))
    name = moment.isoformat(timespec="microseconds").replace(":", colon) + ".jpg"
    assert to_utc(time_in_name(name), ZoneInfo("Asia/Tokyo")) == moment


@given(st.text() | st.from_regex(r"20\d{12}[-+_.TZ0-9]{0,12}", fullmatch=True))
def test_any_name_gives_nothing_or_a_year_that_it_contains(name):
    time = time_in_name(name)
    assert time is None or str(time.year) in name


@pytest.mark.parametrize(
    ("local", "expected"),
    [
        ("2024-10-27T01:59", datetime(2024, 10, 26, 23, 59, tzinfo=UTC)),
        ("2024-10-27T02:30", None),
        ("2024-10-27T03:00", datetime(2024, 10, 27, 2, tzinfo=UTC)),
        ("2024-03-31T02:30", None),
    ],
)
def test_the_hour_of_a_clock_change_is_not_guessed(local, expected):
    assert to_utc(datetime.fromisoformat(local), ZoneInfo("Europe/Berlin")) == expected

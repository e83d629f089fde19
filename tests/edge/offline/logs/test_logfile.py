import gzip
import os
import subprocess
import sys
import tempfile
import tracemalloc
from datetime import UTC, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.offline.logs import files, read_log
from hal.errors import InputError
from hal.sensors import Reading

MADRID = ZoneInfo("Europe/Madrid")
NOON = datetime(2024, 6, 21, 12, tzinfo=UTC)
NOON_S = 1_718_971_200
CLEAN = "time,ghi\n2024-06-21T12:00:00Z,1013.5\n2024-06-21T12:01:00Z,-3\n"


@pytest.fixture
def read_piped():
    source, sink = os.pipe()

    def read_piped(content):
        with os.fdopen(sink, "wb") as pipe:
            pipe.write(content)
        return read_log(Path(f"/dev/fd/{source}"), MADRID)

    yield read_piped
    os.close(source)


def rows(*lines):
    return "\n".join(["time,ghi", *lines, ""])


def minutes(*values):
    return rows(*(f"2024-06-21T12:{minute:02}:00Z,{value}" for minute, value in enumerate(values)))


def test_a_log_yields_its_readings_in_utc(read):
    log = read(CLEAN)
    assert len(log) == 2
    assert log.time_s.dtype == log.ghi.dtype == np.float64
    assert list(log.readings()) == [Reading(NOON, 1013.5), Reading(NOON + timedelta(minutes=1), -3)]


SAVED = {
    "gzip": gzip.compress(CLEAN.encode()),
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "code page": CLEAN.replace("ghi", "GHI (W/m²),año").encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "blank lines": "\n" + CLEAN.replace("\n", "\n \n,\n"),
    "spaces": CLEAN.replace(",", " , ").replace("\n", " \n "),
    "quotes": '"' + CLEAN.replace(",", '", "').replace("\n", '"\n"')[:-1],
    "header case": CLEAN.replace("time,ghi", "Timestamp,GHI"),
    "title and comments": "Roof sensor\n" + CLEAN + "# cleaned the dome\n",
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal comma": CLEAN.replace("1013.5", '"1013,5"'),
    "thousands comma": CLEAN.replace("1013.5", '"1,013.5"'),
    "thousands point": CLEAN.replace(",", ";").replace("1013.5", "1.013,5"),
    "thousands space": CLEAN.replace(",", ";").replace("1013.5", "1\xa0013,5"),
    "trailing commas": CLEAN.replace("\n", ",\n"),
    "other columns": 'ghi,note,time\n1013.5,"a,\nb",2024-06-21T12:00:00Z\n−3,,2024-06-21T12:01:00Z',
    "two files joined": CLEAN.replace("5\n", "5\n\ufefftime,ghi\n"),
}


@pytest.mark.parametrize("form", SAVED)
def test_files_as_people_save_them_read_like_a_clean_one(read, form):
    log = read(SAVED[form])
    assert (log.time_s.tolist(), log.ghi.tolist(), log.skipped) == ([NOON_S, NOON_S + 60], [1013.5, -3], {})


@pytest.mark.parametrize(
    "stamp",
    [
        "2024-06-21 14:00",
        "2024-06-21T05:00:00.000-07:00",
        "2024-06-21 17:30:00 +0530",
        "2024-06-21 12:00:00 UTC",
        "2024-06-21t12:00:00z",
        "2024/6/21 14:00:00",
        "21.06.2024 14:00",
        "21/06/2024 14:00",
        "6/21/2024 2:00:00 PM",
        "2024-06-21 02:00 PM",
        "6/21/2024 12:00 PM UTC",
        "1718971200",
        "1718971200000",
        "1718971200000.0",
        "1718971200000000",
        "1718971200000000000",
        "1.7189712e+18",
        "2024-06-21T12:00:00.000000000Z",
        "20240621T120000Z",
        "202406211400",
        "20240621:1400",
        "2024-173 14:00",
        "2024-06-21_14-00-00",
        "2024-06-21 14:00 CEST",
        "2024-06-21 05:00 GMT-7",
        "21.06.24 14:00",
        "21.6.2024 14.00.00",
        "6/21/24 2:00 p.m.",
        "21-Jun-24 14:00",
        "21 juin 2024 14h00",
        "21. Juni 2024 14:00",
        '"June 21st, 2024 at 2:00 PM"',
        '"Fri, 21 Jun 2024 12:00:00 GMT"',
        "Fri Jun 21 14:00:00 CEST 2024",
        "14:00 21/06/2024",
        "2024年6月21日 14:00",
        "45464.583333",
    ],
)
def test_different_formats_of_one_time_agree(read, stamp):
    assert read(rows(f"{stamp},1")).time_s.tolist() == [NOON_S]


def test_one_day_above_twelve_settles_the_order_of_every_date(read):
    log = read(rows("6/1/2024 14:00,1", "6/21/2024 14:00,2"))
    assert log.time_s.tolist() == [NOON_S - 20 * 86400, NOON_S]


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_reading_far_ahead_for_the_order_of_dates_loses_no_row(read, pack):
    moments = [NOON + timedelta(days=-20, minutes=5 * step) for step in range(4000)]
    log = read(pack(rows(*(f"{moment:%m/%d/%Y %H:%M},1" for moment in moments)).encode()), UTC)
    assert (log.time_s.tolist(), log.skipped) == ([moment.timestamp() for moment in moments], {})


def test_missing_and_impossible_values_are_skipped_and_counted(read):
    log = read(minutes("", "NaN", "#N/A", "null", "-inf", -9999, -99.9, 6553.5, 65533, "1e999", -3, 1500))
    assert log.ghi.tolist() == [-3, 1500]
    assert log.skipped == {"missing value": 5, "impossible value": 5}


def test_a_spreadsheet_error_in_the_first_column_is_not_a_comment(read):
    assert read("ghi,time\n#DIV/0!,1718971200\n5,1718971260").skipped == {"missing value": 1}


def test_rows_are_sorted_and_the_first_usable_of_each_time_is_kept(read):
    log = read(rows("1718971260,", "1718971260,2", "1718971200,1", "1718971260,2", "1718971200,9"))
    assert (log.time_s.tolist(), log.ghi.tolist()) == ([NOON_S, NOON_S + 60], [1, 2])
    assert log.skipped == {"missing value": 1, "duplicate": 1, "conflicting duplicate": 1}


@pytest.mark.parametrize("direction", [1, -1])
def test_the_order_of_rows_tells_the_two_passes_of_a_repeated_hour_apart(read, direction):
    nights = [datetime(2023, 10, 28, 23, tzinfo=UTC), datetime(2024, 10, 26, 23, tzinfo=UTC)]
    moments = [night + timedelta(minutes=10 * step) for night in nights for step in range(24)]
    lines = [f"{moment.astimezone(MADRID):%Y-%m-%d %H:%M},{n}" for n, moment in enumerate(moments)]
    assert list(read(rows(*lines[::direction])).readings()) == [Reading(moment, n) for n, moment in enumerate(moments)]


def test_a_repeated_hour_seen_only_once_is_skipped_as_ambiguous(read):
    log = read(rows("2024-10-27 01:50,1", "2024-10-27 02:10,2", "2024-10-27 02:50,3", "2024-10-27 03:10,4"))
    assert (log.ghi.tolist(), log.skipped) == ([1, 4], {"ambiguous time": 2})


def test_three_decimals_are_decimals_when_other_values_show_it(read):
    assert read(minutes('"1,013"', '"98,5"')).ghi.tolist() == [1.013, 98.5]
    assert read(minutes("1.013", "98")).ghi.tolist() == [1.013, 98]


REFUSED = {
    "empty": ("", "no readings"),
    "no header": (CLEAN.removeprefix("time,ghi\n"), "no column of global.*--column"),
    "other unit": (CLEAN.replace("ghi", "ghi (MJ/m2)"), "no column of global horizontal irradiance"),
    "only a header": (rows(), "no readings"),
    "nothing usable": (minutes(-9999), "impossible value: 1"),
    "a word": (minutes(1, "cloudy"), "line 3: 'cloudy' is not a number"),
    "underscore": (minutes("1_0"), "not a number"),
    "bare decimal comma": (minutes("874,3"), "line 2: more fields"),
    "thousands comma": (minutes(998, '"1,013"'), "line 3: .* decimals or thousands"),
    "thousands point": ("time;ghi\n1718971200;998,5\n1718971260;1.013\n", "line 3: .* decimals or thousands"),
    "open quotes": (rows('1718971200,"1', '1718971260,"2', "1718971320,3"), "line 2: most rows lack fields"),
    "no time": (rows(",5"), "no readings with a date and a time"),
    "no such day": (rows("2024-02-30T12:00:00Z,5"), "not a time"),
    "no such hour": (rows("21.06.2024 24:30,5"), "no readings with a date and a time"),
    "no such month": (rows("21 Foo 2024 12:00,5"), "not a time"),
    "no such zone": (rows("2024-06-21 12:00 XYZ,5"), "line 2: most rows lack fields or a time"),
    "rounded epoch": (rows("1.71897E+12,5", "1.71897E+12,6"), "no readings with a date and a time"),
    "year one": (rows("0001-01-01T00:00:00,5"), "not a time"),
    "day or month": (rows("01/02/2024 12:00,5"), "day or the month first"),
    "day or month, later on": (rows("2024-01-01 12:00,5", "01/02/2024 12:00,5"), "line 3: .* day or the month first"),
    "dates without times": (rows("2024-06-21,5", "2024-06-21,6"), "no readings with a date and a time of day"),
    "skipped hour": (rows("2024-03-31 02:30,5"), "never happened in Europe/Madrid"),
    "cut gzip": (gzip.compress(CLEAN.encode())[:14], "incomplete gzip"),
    "endless line": (rows("," * 20_000), "a line of 10,000 characters"),
    "too many lines": (CLEAN + "\n" * files.MAX_LINES, "more than 10,000,000 lines"),
    "size before layout": (minutes("874,3") + "\n" * files.MAX_LINES, "more than 10,000,000 lines"),
    "layout before times": (rows("noon,5", "1718971200,874,3"), "line 3: more fields"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_what_cannot_be_read_for_sure_is_refused_with_its_cause(read, case):
    content, cause = REFUSED[case]
    with pytest.raises(InputError, match=cause):
        read(content)


@pytest.mark.parametrize("name", ["absent.csv", "."])
def test_a_path_that_is_no_file_is_refused(tmp_path, name):
    with pytest.raises(InputError, match="cannot read"):
        read_log(tmp_path / name, UTC)


def test_the_limits_admit_a_hundred_days_of_a_weather_stations_seconds():
    assert min(files.MAX_LINES, files.MAX_BYTES / 200) > 100 * 86_400


def test_a_file_past_the_size_limit_is_refused_unread(tmp_path):
    with (tmp_path / "log.csv").open("wb") as sparse:
        sparse.truncate(files.MAX_BYTES + 1)
    with pytest.raises(InputError, match="2,000 MB"):
        read_log(tmp_path / "log.csv", UTC)


def test_a_gzip_of_nothing_but_zeros_is_refused_early(read, monkeypatch):
    monkeypatch.setattr(files, "MAX_UNWRITTEN_BYTES", 2_000_000)
    with pytest.raises(InputError, match="without a line end"):
        read(gzip.compress(bytes(1_000_000)) * 1000 + b"a broken end")


@pytest.mark.parametrize("digits", [0, 3, 6, 9])
@given(time_ms=st.integers(4 * 10**11, 19 * 10**11))
def test_posix_time_is_read_in_any_unit(read, digits, time_ms):
    count = time_ms * 10**digits // 1000
    assert read(rows(f"{count},1")).time_s[0] == pytest.approx(count / 10**digits, abs=1e-6, rel=0)


def test_a_gzip_bomb_is_refused_before_its_end_is_reached(read, monkeypatch):
    monkeypatch.setattr(files, "MAX_BYTES", 2_000_000)
    with pytest.raises(InputError, match="or 2 MB"):
        read(gzip.compress(bytes(1_000_000)) * 1000 + b"a broken end")


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_pipe_reads_like_a_file(read_piped, pack):
    log = read_piped(pack(rows("6/1/2024 14:00,1", "6/21/2024 14:00,2").encode()))
    assert log.time_s.tolist() == [NOON_S - 20 * 86400, NOON_S]


def test_a_damaged_gzip_in_a_pipe_is_refused_as_one(read_piped):
    with pytest.raises(InputError, match="damaged or incomplete gzip"):
        read_piped(gzip.compress(CLEAN.encode()) + b"a broken end")


def test_a_missing_temporary_folder_is_named(read_piped, monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "absent"))
    with pytest.raises(InputError, match="TMPDIR"):
        read_piped(CLEAN.encode())


def test_importing_the_package_loads_neither_pandas_nor_pvlib():
    code = "import sys, edge.cli.logs; sys.exit('pandas' in sys.modules or 'pvlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_a_repeated_hour_may_span_several_chunks(read, monkeypatch):
    monkeypatch.setattr("edge.offline.logs.tables._MAX_CELLS", 20)
    moments = [datetime(2024, 10, 26, 23, tzinfo=UTC) + timedelta(minutes=5 * step) for step in range(48)]
    log = read(rows(*(f"{moment.astimezone(MADRID):%Y-%m-%d %H:%M},1" for moment in moments)))
    assert log.time_s.tolist() == [moment.timestamp() for moment in moments]


@pytest.mark.parametrize(
    ("spelling", "step_min", "max_bytes_a_row"),
    [("%Y-%m-%dT%H:%M:%S%z", 1, 45), ("%m/%d/%Y %H:%M", 1, 45), ("%Y-%m-%d %H:%M", -1, 45)],
    ids=["offsets", "local, month first", "newest first"],
)
def test_memory_grows_by_little_more_than_the_result(tmp_path, monkeypatch, spelling, step_min, max_bytes_a_row):
    """The result takes 16 bytes a row, and the two passes of each time 16. No two values are the same."""
    monkeypatch.setattr("edge.offline.logs.values._MAX_KNOWN", 100)
    monkeypatch.setattr("edge.offline.logs.tables._MAX_CELLS", 2000)

    def peak_bytes(count):
        lines = (f"{NOON + timedelta(minutes=step_min * n):{spelling}},{n / 100}" for n in range(count))
        path = tmp_path / "log.csv.gz"
        path.write_bytes(gzip.compress(rows(*lines).encode()))
        tracemalloc.start()
        try:
            assert len(read_log(path, MADRID)) == count
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak_bytes(10)  # Whatever is loaded once.
    assert peak_bytes(40_000) - peak_bytes(20_000) < 20_000 * max_bytes_a_row


@given(
    series=st.dictionaries(st.integers(10**9, 2 * 10**9), st.integers(-500, 25000), min_size=1),
    marks=st.sampled_from([",.", ";,", ";.", "\t,"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_any_series_survives_being_saved(read, series, marks, newline, encoding):
    delimiter, decimal = marks
    cells = [
        (datetime.fromtimestamp(s, MADRID).isoformat(), str(n / 10).replace(".", decimal)) for s, n in series.items()
    ]
    log = read(newline.join(map(delimiter.join, [("time", "ghi"), *cells, ()])).encode(encoding))
    assert list(zip(log.time_s, log.ghi, strict=True)) == [(s, n / 10) for s, n in sorted(series.items())]


@given(
    edits=st.lists(
        st.tuples(st.integers(0, len(CLEAN)), st.binary(max_size=3) | st.text('0129,;."-:TZ#\r\n ').map(str.encode)),
        max_size=4,
    )
)
def test_a_damaged_file_gives_a_valid_log_or_a_one_line_error(read, edits):
    content = bytearray(CLEAN.encode())
    for at, replacement in edits:
        content[at : at + 1] = replacement
    try:
        log = read(bytes(content))
    except InputError as error:
        sound = len(str(error).splitlines()) == 1
    else:
        sound = len(log) > 0 and np.all(np.diff(log.time_s) > 0) and np.all(np.isfinite(log.ghi))
    assert sound


def test_a_real_year_of_minutes_is_accounted_for_row_by_row(data):
    log = read_log(data / "irradiance" / "lyngby" / "ghi.csv.gz", UTC)
    assert len(log) + log.skipped.total() == 366 * 24 * 60
    assert next(log.readings()).time == datetime(2016, 1, 1, tzinfo=UTC)


def test_the_logs_beside_the_real_sky_images_agree_with_numpy(data):
    paths = sorted(data.glob("sky/*/ghi_proxy.csv"))
    assert paths
    for path in paths:
        assert read_log(path, UTC).ghi.tolist() == np.loadtxt(path, delimiter=",", skiprows=1, usecols=1).tolist()

"""A power cut can end a log at any byte, and the logger may then go on writing from there."""

import gzip
import zlib
from datetime import UTC, datetime, timedelta

import pytest

from hal.errors import InputError

NOON = datetime(2024, 6, 21, 12, tzinfo=UTC)
VALUES = [round(871.3 + 13.1 * n, 1) for n in range(14)]
TRUTH = [(NOON.timestamp() + 60 * n, ghi) for n, ghi in enumerate(VALUES)]
TORN_ROW = 11

TOA5 = '"TOA5","Mast","CR300"\r\n"TIMESTAMP","RECORD","GHI","AirT"\r\n"TS","RN","W/m^2","C"\r\n"","","Avg","Avg"\r\n'
FORMS = {
    "plain": ("time,ghi\n", "{t:%FT%TZ},{ghi}\n"),
    "TOA5": (TOA5, '"{t:%F %T}",{n},{ghi},24.5\r\n'),
    "quoted": ('"time","ghi"\n', '"{t:%F %T}","{ghi}"\n'),
    "epoch": ("time,ghi,temp\n", "{s},{ghi},24.5\n"),
    "milliseconds": ("time,ghi\n", "{s}000,{ghi}\n"),
    "day first": ("Datum;Zeit;Temp;Global\n", "{t:%d.%m.%Y;%T};24,5;{comma}\n"),
    "tabs": ("id\ttime\tghi\ttemp\n", "{n}\t{t:%F %T}\t{ghi}\t24.5\n"),
    "spaces": ("time ghi temp\n", "{t:%FT%T} {ghi} 24.5\n"),
    "entities": ("entity_id,state,last_changed\n", "sensor.mast_irradiance,{ghi},{t:%FT%T}.000Z\n"),
    "InfluxDB": (",result,table,_time,_value,_field,site\n", ",_result,0,{t:%FT%TZ},{ghi},irradiance,mast\n"),
    "unnamed fields": ("time,ghi\n", "{t:%FT%TZ},{ghi},-7999,0\n"),
}


def lines_of(form):
    header, row = FORMS[form]
    moments = [NOON + timedelta(minutes=n) for n in range(len(VALUES))]
    return header, [
        row.format(n=n, t=t, s=int(t.timestamp()), ghi=ghi, comma=str(ghi).replace(".", ","))
        for n, (t, ghi) in enumerate(zip(moments, VALUES, strict=True))
    ]


def pairs(log):
    return list(zip(log.time_s.tolist(), log.ghi.tolist(), strict=True))


def minutes(*values):
    return "time,ghi\n" + "\n".join(f"2024-06-21T12:{minute:02}Z,{value}" for minute, value in enumerate(values))


# Where the value ends its row, nothing but unwritten bytes shows that it was cut.
ENDS_IN_THE_VALUE = ("plain", "milliseconds", "day first")
# A row that is torn within the name of its series belongs to none, and is not counted.
NAMES_A_SERIES = ("entities", "InfluxDB")


@pytest.mark.parametrize(
    ("form", "filler"),
    [(form, "\0" * 40) for form in FORMS] + [(form, "") for form in FORMS if form not in ENDS_IN_THE_VALUE],
    ids=lambda text: text.replace("\0" * 40, "zeros"),
)
def test_a_file_cut_at_any_byte_keeps_its_whole_rows_and_counts_the_torn_one(read, form, filler):
    header, lines = lines_of(form)
    for cut in range(2, len(lines[TORN_ROW].rstrip())):
        log = read(header + "".join(lines[:TORN_ROW]) + lines[TORN_ROW][:cut] + filler, UTC)
        assert pairs(log) in (TRUTH[:TORN_ROW], TRUTH[: TORN_ROW + 1]), cut
        assert len(log) + log.skipped.total() == TORN_ROW + 1 or form in NAMES_A_SERIES, cut


@pytest.mark.parametrize("between", ["", "\0" * 40, "header"], ids=["glued", "zeros", "header"])
@pytest.mark.parametrize("form", FORMS)
def test_a_logger_that_goes_on_after_a_cut_loses_at_most_two_rows(read, form, between):
    header, lines = lines_of(form)
    for cut in range(2, len(lines[TORN_ROW].rstrip()) + 1):
        torn = lines[TORN_ROW][:cut] + between.replace("header", header)
        log = read("".join([header, *lines[:TORN_ROW], torn, *lines[TORN_ROW + 1 :]]), UTC)
        assert {*TRUTH[:TORN_ROW], TRUTH[-1]} <= set(pairs(log)) <= set(TRUTH), cut
        assert log.skipped == {"torn row": 1} or len(log) >= len(TRUTH) - 1 or form in NAMES_A_SERIES, cut


@pytest.mark.parametrize("form", ["TOA5", "epoch", "tabs", "spaces", "entities", "InfluxDB", "unnamed fields"])
def test_a_torn_row_that_was_given_a_line_end_is_not_misread(read, form):
    header, lines = lines_of(form)
    for cut in range(2, len(lines[TORN_ROW].rstrip())):
        log = read("".join([header, *lines[:TORN_ROW], lines[TORN_ROW][:cut] + "\n", *lines[TORN_ROW + 1 :]]), UTC)
        assert set(TRUTH) - {TRUTH[TORN_ROW]} <= set(pairs(log)) <= set(TRUTH), cut


@pytest.mark.parametrize("form", ["plain", "TOA5", "epoch", "entities"])
def test_the_first_row_may_be_the_torn_one(read, form):
    header, lines = lines_of(form)
    for cut in range(2, len(lines[0].rstrip())):
        assert set(TRUTH[2:]) <= set(pairs(read("".join([header, lines[0][:cut], *lines[1:]]), UTC))) <= set(TRUTH), cut


@pytest.mark.parametrize("form", FORMS)
def test_a_file_that_only_lacks_its_last_line_end_loses_nothing(read, form):
    header, lines = lines_of(form)
    log = read((header + "".join(lines)).rstrip(), UTC)
    assert (pairs(log), log.skipped) == (TRUTH, {})


@pytest.mark.parametrize(
    "values",
    [(812.5, 640, 77.1), (812.5, 640), (940, 942, 94), (3, 1, 0), (812.5, '"640"'), (812.5, "64 W/m²"), (8, "NaN")],
)
def test_a_last_row_that_has_its_fields_is_kept_without_a_line_end(read, values):
    log = read(minutes(*values))
    assert len(log) + log.skipped["missing value"] == len(values)


def test_a_cloud_in_whole_numbers_among_decimals_is_no_tear(read):
    values = [*VALUES[:10], 140, VALUES[11]]
    log = read(minutes(*values) + "\n")
    assert (log.ghi.tolist(), log.skipped) == (values, {})


def test_rows_that_leave_out_an_optional_cell_are_not_torn(read):
    rows = [f"{1718971200 + n},{ghi}{',wiped' * (n % 3 == 0)}\n" for n, ghi in enumerate([5.5, 7, 6.25] * 4)]
    assert len(read("time,ghi,note\n" + "".join(rows))) == 12


def test_a_quote_left_open_spoils_only_its_own_row(read):
    log = read('time,ghi,note\n1718971200,1,"wet\n1718971260,2,dry\n1718971320,3,"two\nlines"\n1718971380,4,\n')
    assert (log.ghi.tolist(), log.skipped) == ([2, 3, 4], {"torn row": 1})


@pytest.mark.parametrize("filler", [b"\0", b"\xff"])
def test_a_long_stretch_of_filler_is_passed_over(read, filler):
    log = read(minutes(812.5, 813.5, 81).encode() + filler * 40_000)
    assert (log.ghi.tolist(), log.skipped) == ([812.5, 813.5], {"torn row": 1})


def test_a_row_that_lost_its_start_to_filler_is_not_read_as_another_day(read):
    log = read("time,ghi\n2024-06-21 12:00,1\n" + "\0" * 512 + "24-06-21 12:30,2\n2024-06-21 12:31,3\n")
    assert (log.ghi.tolist(), log.skipped) == ([1, 3], {"torn row": 1})


@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-be"])
def test_a_cut_within_a_character_is_a_cut_like_any_other(read, encoding):
    content = "time,ghi,temp\n" + "".join(f"{1718971200 + n},812.5,24.5\n" for n in range(2000))
    assert read(content.encode(encoding)[:-15]).ghi.tolist() == [812.5] * 1999


def test_a_gzip_file_that_ends_early_is_read_as_far_as_it_goes(read):
    header, lines = lines_of("plain")
    packed = gzip.compress((header + "".join(lines)).encode())
    for cut in range(len(packed) - 40, len(packed)):
        whole_rows = zlib.decompressobj(31).decompress(packed[:cut]).count(b"\n") - 1
        log = read(packed[:cut])
        assert pairs(log) in (TRUTH[:whole_rows], TRUTH[: whole_rows + 1])
        assert "gzip file ends early" in log.notes[0]


def test_a_gzip_file_that_ends_in_filler_is_refused(read):
    with pytest.raises(InputError, match="damaged or incomplete gzip"):
        read(gzip.compress(minutes(*VALUES).encode())[:-30] + bytes(64))

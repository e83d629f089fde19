"""Each form holds 812.5 W/m² at noon UTC on 21 June 2024 and 640 a minute later. The site is two hours ahead."""

from datetime import UTC, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from pvlib import iotools

from edge.offline.logs import read_log
from edge.offline.logs.options import Options
from hal.errors import InputError

NOON_S = 1_718_971_200
EXPECTED = [(NOON_S, 812.5), (NOON_S + 60, 640)]

TOA5 = """\
"TOA5","Roof","CR1000X","1","CR1000X.Std.05","CPU:roof.CR1X","2","Minutes"
"TIMESTAMP","RECORD","PTemp_C","SlrW_Max","SlrW_Avg","SlrMJ_Tot"
"TS","RN","Deg C","W/m^2","W/m^2","MJ/m^2"
"","","Smp","Max","Avg","Tot"
"2024-06-21 14:00:00",0,31.5,900,812.5,0.04
"2024-06-21 14:01:00",1,31.5,900,640,0.03
"2024-06-21 14:02:00",2,31.5,"NAN","NAN","NAN"
"""
MIDC = """\
DATE (MM/DD/YYYY),MST,Global 40-South [W/m^2],Global (Accumulated) [kWhr/m^2],Global CM22 [W/m^2]
06/21/2024,05:00,1,2,812.5
06/21/2024,05:01,1,2,640
"""
MIDC_RAW = """\
Unnamed: 0,Year,DOY,PST,Direct Normal [W/m^2],Global Horiz (a) [W/m^2],Global Horiz (b) [W/m^2]
0,2024,173,359,900,-7999,-7999
0,2024,173,400,900,812.5,801
0,2024,173,401,900,640,602
"""
SURFRAD = " Somewhere\n   40.00  105.00 1600 m version 1\n" + "".join(
    f" 2024 173  6 21 12 {minute:2} 12.000  30.00 {ghi:7.1f} {flag}{'     1.0 0' * 19}\n"
    for minute, ghi, flag in [(0, 812.5, 0), (1, 640, 0), (2, -9999.9, 1), (3, 77, 1)]
)
KIPP = """\
sep=;
.text;Smart Explorer
.sts.hdr;Date;Time;Channel;Status;Modbus ID;Serial Nr;Type;
.sts;2024-06-21;11:59:59;01;Ready;001;1;SHP1-A;
.sts;2024-06-21;11:59:59;02;n.a.;
.sts;2024-06-21;11:59:59;03;Ready;002;2;SMP10-V;
.data.hdr;Channels;#;Ch.1;Ch.1;Ch.2;Ch.2;Ch.3;Ch.3;
.data.hdr;Date;Time;#Samples;Radiation;#Samples;Radiation;#Samples;Radiation;
.data.hdr;;;;I (W/m2);;I (W/m2);;I (W/m2);
.data;2024-06-21;12:00:00;001;900;;;001;812.5;
.sts;2024-06-21;12:00:30;03;Ready;002;2;SMP10-V;17;
.data;2024-06-21;12:01:00;001;900;;;001;640;
"""
HUKSEFLUX = """\
Fri Jun 21 08:00:00 EDT 2024

 ,Sensor type and serial number,
 ,SR30-D1 1,

Time stamp,Irradiance [W/m^2],Temperature [degr Cels]
21-06-2024 08:00:00.000,812.5,18
21-06-2024 08:01:00.000,640,18
"""
MAKERS = {"TOA5": TOA5, "MIDC": MIDC, "raw": MIDC_RAW, "SURFRAD": SURFRAD, "Kipp": KIPP, "Hukseflux": HUKSEFLUX}


def table(header, row="2024-06-21 14:0{m},{ghi}"):
    return "\n".join([header, row.format(m=0, ghi=812.5), row.format(m=1, ghi=640), ""])


def pairs(log):
    return list(zip(log.time_s, log.ghi, strict=True))


FORMS = {
    **MAKERS,
    "date and time apart": table("Datum;Uhrzeit;Globalstrahlung", "21.06.2024;14:0{m};{ghi}").replace(".5", ",5"),
    "time before date": table("time,date,ghi", "2:0{m} PM,6/21/2024,{ghi}"),
    "a column for each part": table("Year,Month,Day,Hour,Minute,GHI", '"2,024",6,21,14.0,{m},{ghi}'),
    "packed digits": table("date,time,ghi", "20240621,140{m}00,{ghi}"),
    "code page": table("Fecha,Radiación global (W/m²)").encode("cp1252"),
    "unnamed index": table(",ghi"),
    "unknown word for time": table("Aika,ghi"),
    "header as a comment": table("# time,ghi"),
    "name on two lines": table('time,"GHI\n(W/m²)"'),
    "spaces": table("time  GHI [W/m2]  temp", "2024-06-21 14:0{m}  {ghi}  20"),
    "row of units": table("time,Sensor 1\nUTC,W/m²", "2024-06-21 12:0{m},{ghi}"),
    "kilowatts": "time,ghi\n,kW/m2\n2024-06-21 14:00,0.8125\n2024-06-21 14:01,0.64\n",
    "units in cells": table("time,ghi", "2024-06-21 14:0{m},{ghi} W/m²"),
    "zone in the name": table('"Date Time, GMT-07:00",Solar Radiation', "2024-06-21 05:0{m},{ghi}"),
    "zone in small letters": MIDC.lower(),
    "local standard time": table("Date/Time (LST),ghi", "2024-06-21 13:0{m},{ghi}"),
    "zone in a column": table("date,time,tz,ghi", "2024-06-21,05:0{m},MST,{ghi}"),
    "region in a column": table("date,Time Zone,ghi", "2024-06-21 06:0{m},America/Denver,{ghi}"),
    "names like dates": table("time,Orient.Sol 2,Aux 1 20,Gh", "2024-06-21 14:0{m},1,2,{ghi}"),
    "zone in the title": table("Date,2024-07-01\nTime zone,UTC+1\nDate,Irradiance", "2024-06-21 13:0{m},{ghi}"),
    "zone below its title": table(
        "Source,Time Zone,Elevation\nNSRDB,-7,1619\nYear,Month,Day,Hour,Minute,GHI", "2024,6,21,5,{m},{ghi}"
    ),
    "a comment about time": table("time,ghi", "2024-06-21 14:0{m},{ghi}\n# time of cleaning, dome"),
    "a title about time": table("Roof, time series export\ntime,ghi"),
    "a remark about time": table("time,ghi,status", "2024-06-21 14:0{m},{ghi},ok\nTime changed,by hand"),
    "a mean beside it": table("time,ghi,avg,operator", "2024-06-21 14:0{m},{ghi},3,shift {m}"),
    "a zone given twice": table("time,ghi,tz", "2024-06-21T12:0{m}Z,{ghi},UTC"),
    "a date as its midnight": table("Date,Time,solarradiation", "6/21/2024 0:00,14:0{m},{ghi}"),
    "local time beside UTC": table("local time,time_utc,Gh", "2024-06-21 09:0{m},2024-06-21 12:0{m},{ghi}"),
    "PVsyst": table(
        "PVSYST 7.4\n;File;File date;Description\nProject;roof.PRJ;01/03/24 10h00;Roof\n\n"
        "Simulation:;Hourly values;from 01/01/24;to 31/12/24\n\n"
        "date;GlobInc;GlobEff;DiffHor;GlobHor;E_Grid\n;W/m²;W/m²;W/m²;W/m²;kW\n",
        "21/06/24 14:0{m};950;920;80;{ghi};7",
    ),
    "look-alikes": table("time,ghi_clear,GHI_std,POA irradiance,Global_mV,GHI_Avg", "2024-06-21 14:0{m},1,2,3,4,{ghi}"),
    "totals and remarks": table("time,ghi") + "Total,1452.5\nExported on 2024-06-22 by someone\n\0\0",
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_readings(read, form):
    assert pairs(read(FORMS[form])) == EXPECTED


@pytest.mark.parametrize(
    "content",
    [MIDC.replace("05:00", ""), MIDC.replace("05:00", "05:0")],
    ids=["no time of day", "half a time of day"],
)
def test_a_row_without_a_whole_time_is_torn(read, content):
    log = read(content)
    assert (pairs(log), log.skipped) == (EXPECTED[1:], {"torn row": 1})
    assert "line 2" in log.notes[-1]


@pytest.mark.parametrize("form", MAKERS)
def test_a_makers_file_survives_a_european_spreadsheet(read, form):
    delimiter = {"SURFRAD": None, "Kipp": ";"}.get(form, ",")
    rows = [
        line.replace('"', "").replace("812.5", "812,5" if delimiter != "," else "812·5")
        for line in MAKERS[form].splitlines()
    ]
    saved = "\r\n\r\n".join(";".join(row.split(delimiter)).replace("·", ",") + ";;" for row in rows)
    assert pairs(read(saved.encode("utf-16"))) == EXPECTED


@pytest.mark.parametrize("form", MAKERS)
def test_two_files_joined_repeat_their_headers_harmlessly(read, form):
    log = read(MAKERS[form] * 2)
    assert (pairs(log), log.skipped["duplicate"]) == (EXPECTED, 2)


def test_of_two_global_sensors_the_first_is_read_and_the_other_named(read):
    (note,) = read(MIDC_RAW).notes
    assert all(part in note for part in ("(a)", "--column", "(b)"))


def test_a_global_sensor_that_never_reads_is_passed_over(read):
    log = read(MIDC_RAW.replace("812.5", "-7999").replace("640", "-7999"))
    assert (log.ghi.tolist(), log.notes) == ([801, 602], ())


@pytest.mark.parametrize("column", ["global horiz (b) [w/m^2]", "(b)", "7"])
def test_a_column_is_chosen_by_name_part_or_number(read, column):
    log = read(MIDC_RAW, column=column)
    assert (log.ghi.tolist(), log.notes) == ([801, 602], ())


TILTED = [
    "GlobInc",
    "GLOBINC",
    "GlobEff",
    "Gpoa",
    "POA",
    "GTI",
    "G(i)",
    "Global 30°",
    "global_35deg",
    "Irradiance tilted",
]


@pytest.mark.parametrize("level", ["GlobHor", "Global", "G_hor", "Irradiance"])
@pytest.mark.parametrize("tilted", TILTED)
def test_a_level_sensor_is_preferred_to_a_tilted_one(read, tilted, level):
    assert pairs(read(table(f"date,{tilted},{level}\n,W/m2,W/m2", "2024-06-21 14:0{m},999,{ghi}"))) == EXPECTED


def test_of_two_global_sensors_the_one_said_to_be_level_is_read(read):
    assert pairs(read(table("time,Global rack,Global horizontal", "2024-06-21 14:0{m},999,{ghi}"))) == EXPECTED


@pytest.mark.parametrize(("header", "options"), [("date,GlobInc", {}), ("date,POA", {"column": "poa"})])
def test_a_tilted_sensor_is_read_with_a_warning(read, header, options):
    assert "tilted plane" in read(table(header), **options).notes[-1]


def test_a_pyrheliometer_is_read_with_a_warning(read):
    assert "DR30-D1 1 is a pyrheliometer" in read(HUKSEFLUX.replace("SR30", "DR30")).notes[0]
    assert not any("pyrheliometer" in note for note in read(HUKSEFLUX).notes)


def test_hukseflux_puts_the_day_first_and_follows_daylight_saving(read):
    log = read(HUKSEFLUX.replace("21-06-2024 08:00", "02-11-2024 07:00").replace("21-06", "04-11"))
    assert [f"{reading.time:%F %R}" for reading in log.readings()] == ["2024-11-02 11:00", "2024-11-04 13:01"]


def test_mst_has_no_summer_time_and_cst_is_the_sites_own(read):
    assert read(MIDC, ZoneInfo("America/Denver")).time_s[0] == NOON_S
    assert read(table("time (CST),ghi", "2024-06-21 20:0{m},{ghi}"), ZoneInfo("Asia/Shanghai")).time_s[0] == NOON_S


def test_the_users_zone_wins_over_the_files_but_not_over_a_stamps_own(read):
    zone = timezone(timedelta(hours=-6))
    assert read(MIDC, timezone=zone).time_s[0] == NOON_S - 3600
    assert read("time,ghi\n2024-06-21T12:00Z,1\n", timezone=zone).time_s[0] == NOON_S


def test_the_title_of_a_plain_log_moves_no_time_but_is_mentioned(read):
    log = read(table("# Time zone: UTC\ntime,ghi"))
    assert pairs(log) == EXPECTED
    assert "--timezone" in log.notes[0]


@pytest.mark.parametrize(
    ("content", "options", "day"),
    [
        ("time,ghi\n01/02/2024 12:00,1", {"date_order": "dmy"}, "2024-02-01"),
        ("time,ghi\n01.02.2024 12:00,1", {"date_order": "mdy"}, "2024-01-02"),
        ("time,ghi\n21/02/24 12:00,1", {"date_order": "ymd"}, "2021-02-24"),
        ("time (MM/DD/YYYY),ghi\n01/02/2024 12:00,1", {}, "2024-01-02"),
        ("time,ghi\n01/02/2024 18:00,1\n01/03/2024 06:00,1", {}, "2024-01-02"),
        ("time,ghi\n01/02/2024 18:00,1\n02/02/2024 06:00,1", {}, "2024-02-01"),
        ("time,ghi\n31/01/2024 24:00,1\n31/01/2024 23:00,", {}, "2024-02-01"),
    ],
)
def test_the_day_is_settled_by_the_user_the_header_or_a_night_between_rows(read, content, options, day):
    first = next(read(content + "\n", UTC, **options).readings())
    assert f"{first.time:%F}" == day


def test_a_short_year_is_taken_to_be_last_with_a_note(read):
    log = read(table("time,ghi", "21/06/24 14:0{m},{ghi}"))
    assert pairs(log) == EXPECTED
    assert "--date-order ymd" in log.notes[0]


def test_the_user_tells_which_pass_of_a_repeated_hour_is_meant(read):
    content = "time,ghi\n2024-10-27 02:30,1\n2024-10-27 03:30,2\n"
    assert "--repeated-hour" in read(content).notes[0]
    hours = [next(read(content, repeated_hour=which).readings()).time.hour for which in ("first", "second")]
    assert hours == [0, 1]


@pytest.mark.parametrize(("decimal", "ghi"), [("point", 1013), ("comma", 1.013)])
def test_the_user_tells_the_decimal_mark(read, decimal, ghi):
    assert read("time;ghi\n1718971200;1,013\n", decimal=decimal).ghi.tolist() == [ghi]


def test_of_two_time_columns_the_user_may_choose_the_second(read):
    content = table("start,end,ghi", "2024-06-21 13:5{m},2024-06-21 14:0{m},{ghi}")
    assert "--time-column" in read(content).notes[0]
    assert pairs(read(content, time_column="end")) == EXPECTED


DAVIS = (
    "\t\tTemp\tHi\tWind\tSolar\tSolar\tHi Solar\r\nDate\tTime\tOut\tTemp\tDir\tRad.\tEnergy\tRad. \r\n"
    "6/21/24\t2:00 p\t75.1\t75.4\tNW\t812.5\t7.33\t900\r\n6/21/24\t2:01 p\t75.1\t75.4\tNW\t640\t7.33\t900\r\n"
)


@pytest.mark.parametrize("options", [{}, {"column": "Solar Rad."}, {"column": "6", "time_column": "Date"}])
def test_a_name_may_stand_in_two_rows(read, options):
    assert pairs(read(DAVIS, **options)) == EXPECTED


@pytest.mark.parametrize(
    ("header", "time_column", "column"),
    [("time_utc,2,7", "time_utc", "7"), ("Aika,A,Säteily", "aika", "sateily"), ("", "1", "3"), ("a,b,c", "1", "3")],
    ids=["sensors named by numbers", "unknown words", "no header", "by number"],
)
def test_two_flags_open_any_table(read, header, time_column, column):
    content = table(header, "2024-06-21 12:0{m}:00+00:00,338.1,{ghi}")
    assert pairs(read(content, time_column=time_column, column=column)) == EXPECTED


def test_a_real_grid_of_numbered_sensors_is_read_with_two_flags(data):
    path = data / "irradiance" / "melpitz-grid" / "ghi.csv.gz"
    log = read_log(path, UTC, Options(time_column="time_utc", column="7"))
    assert log.ghi.tolist() == np.loadtxt(path, delimiter=",", skiprows=1, usecols=2).tolist()


REFUSED = {
    "only DNI": (TOA5.replace("SlrW", "DNI"), {}, "no column of global.* 3 'PTemp_C'.* 5 'DNI_Avg'.*--column"),
    "DNI above a unit": (table("time,DNI\nUTC,W/m2"), {}, "no column of global"),
    "a plant's power": (table("time,Solar (kW)"), {}, "no column of global"),
    "two pyranometers": (KIPP.replace("SHP1", "SMP3"), {}, "5 'Ch.1 Radiation', 9 'Ch.3 Radiation'.*--column"),
    "no such column": (MIDC_RAW, {"column": "roof"}, "no single column for --column 'roof'"),
    "half a name": (MIDC_RAW, {"column": "horiz"}, r"no single column for --column.* 6 .*\(a\).* 7 .*\(b\)"),
    "energy": (TOA5, {"column": "SlrMJ_Tot"}, "unit other than W/m²"),
    "day or month": (table("time,ghi", "01/02/2024 12:0{m},{ghi}"), {}, "--date-order"),
    "a day or a month apart": (table("time,ghi", "01/1{m}/2024 12:00,{ghi}"), {}, "--date-order"),
    "wrong order": (MIDC, {"date_order": "dmy"}, "line 2: .* --date-order"),
    "wrong mark": (MIDC, {"decimal": "comma"}, "line 2: .* check --decimal"),
    "repeated hour": (table("time,ghi", "2024-10-27 02:0{m},{ghi}"), {}, "--repeated-hour"),
    "skipped hour": (table("time,ghi", "2024-03-31 02:0{m},{ghi}"), {}, "--timezone"),
    "no date": (table("time,ghi", "14:0{m},{ghi}"), {}, "no readings with a date and a time of day"),
    "gaps between spaces": (
        "time ghi temp\n1718971200 5 20\n1718971260 20\n1718971320 20\n",
        {},
        "line 3: .*lack fields",
    ),
    "binary Campbell": ('"TOB1","Roof"\n', {}, "convert it to TOA5"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_an_ambiguous_log_is_refused_with_the_flag_that_resolves_it(read, case):
    content, options, cause = REFUSED[case]
    with pytest.raises(InputError, match=cause):
        read(content, **options)


@pytest.mark.parametrize(
    ("name", "site", "moment", "ghi"),
    [
        ("midc_20181014.txt", "Asia/Tokyo", "2018-10-14T19:00Z", 490.183),
        ("midc_raw_20181018.txt", "Asia/Tokyo", "2018-10-18T19:00Z", 827.419),
        ("surfrad-slv16001.dat", "Asia/Tokyo", "2016-01-01T19:00Z", 579.1),
        ("MET_2015_11_11.dat", "America/Denver", "2015-11-11T19:00Z", 698.937),
        ("meteo2020_03_04.txt", "Europe/Madrid", "2020-03-04T11:00Z", 740.703),
        ("LOG251002-0910.csv", "Asia/Tokyo", "2025-10-02T07:10:29Z", 829.4),
        ("hukseflux.csv", "Asia/Tokyo", "2025-10-10T13:57:29.370Z", 891.85),
    ],
)
def test_real_files_give_their_known_values(data, name, site, moment, ghi):
    readings = {each.time: each.ghi for each in read_log(data / "loggers" / name, ZoneInfo(site)).readings()}
    assert readings[datetime.fromisoformat(moment)] == pytest.approx(ghi, abs=5e-4)


def test_a_real_file_without_ghi_has_its_columns_listed(data):
    with pytest.raises(InputError, match=r"no column of global.*'DNI'.*'BattV'"):
        read_log(data / "loggers" / "IPC_DNI_2025-10-08T15-25.dat", UTC)


@pytest.mark.parametrize(
    ("name", "theirs"),
    [
        ("midc_20181014.txt", lambda path: iotools.read_midc(path)["Global PSP [W/m^2]"]),
        ("midc_raw_20181018.txt", lambda path: iotools.read_midc(path, raw_data=True).iloc[:, 6]),
        ("surfrad-slv16001.dat", lambda path: iotools.read_surfrad(path)[0]["ghi"]),
    ],
)
@pytest.mark.filterwarnings("ignore:The inplace keyword")  # pvlib still uses it.
def test_every_row_agrees_with_pvlib(data, name, theirs):
    log, series = read_log(data / "loggers" / name, UTC), theirs(data / "loggers" / name).dropna()
    assert log.time_s.tolist() == [moment.timestamp() for moment in series.index]
    np.testing.assert_allclose(log.ghi, series)

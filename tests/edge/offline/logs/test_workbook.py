import io
import sys
import zipfile
from datetime import datetime, time, timedelta

import pytest

from hal.errors import InputError

openpyxl = pytest.importorskip("openpyxl")

NOON_S = 1_718_971_200
LOCAL_NOON = datetime.fromisoformat("2024-06-21 14:00")
LOG = [["time", "ghi"], [LOCAL_NOON, 812.5]]


def workbook(**sheets):
    book, content = openpyxl.Workbook(write_only=True), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


def repacked(content, part, change):
    packed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if part in name else old.read(name))
    return packed.getvalue()


SHEETS = {
    "dates": LOG,
    "title and margin": [["Roof, June"], [], [None, "Time", "GHI\n(W/m²)"], [], [None, LOCAL_NOON, 812.5]],
    "date and time": [["Date", "Time", "ghi"], [LOCAL_NOON.date(), time(14), 812.5]],
    "date and duration": [["Date", "Time", "ghi"], [LOCAL_NOON.date(), timedelta(hours=14), 812.5]],
    "text": [["time", "ghi"], ["21.06.2024 14:00", "812,5"], ["21.06.2024 14:01", "#N/A"]],
    "unformatted date": [["time", "ghi"], [45464 + 14 / 24, 812.5]],
    "lines in one column": [["time;ghi"], ["2024-06-21 14:00;812,5"]],
}


@pytest.mark.parametrize("form", SHEETS)
def test_a_sheet_reads_like_a_csv_file(read, form):
    log = read(workbook(Log=SHEETS[form]))
    assert (log.time_s.tolist(), log.ghi.tolist()) == ([NOON_S], [812.5])


def test_the_first_sheet_with_a_log_is_read_and_the_others_named(read):
    content = workbook(About=[["Notes", "none"]], June=LOG, July=[LOG[0], [LOCAL_NOON, 5]])
    log = read(content)
    assert (log.ghi.tolist(), log.notes) == (
        [812.5],
        ("read only the sheet 'June'; --sheet chooses among 'About', 'June', 'July'",),
    )
    assert read(content, sheet="july").ghi.tolist() == [5]
    with pytest.raises(InputError, match="one of 'About', 'June', 'July'"):
        read(content, sheet="May")


REFUSED = {
    "bad cell": (lambda: workbook(Log=[*LOG, [], [LOCAL_NOON, "cloudy"]]), "line 4: 'cloudy'"),
    "no GHI": (lambda: workbook(Empty=[], Log=[["time", "DNI"], LOG[1]]), "no column of global.*'DNI'"),
    "cut": (lambda: workbook(Log=LOG)[:-100], "damaged or incomplete workbook"),
    "broken sheet": (lambda: repacked(workbook(Log=LOG), "sheet1", lambda xml: xml[:-30]), "damaged"),
    "bomb": (lambda: repacked(workbook(Log=LOG), "styles", lambda _: bytes(50_000_001)), "more than 50 MB"),
    "long cell": (lambda: workbook(Log=[*LOG, ["x" * 20_000]]), "a line of 10,000 characters"),
    "old Excel": (lambda: b"\xd0\xcf\x11\xe0" + bytes(100), "plain xlsx"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_a_workbook_that_cannot_be_read_is_refused_with_its_cause(read, case, monkeypatch):
    monkeypatch.setattr("edge.offline.logs.files.MAX_WORKBOOK_BYTES", 50_000_000)
    make, cause = REFUSED[case]
    with pytest.raises(InputError, match=cause):
        read(make())


def test_the_library_is_named_when_it_is_absent(read, monkeypatch):
    content = workbook(Log=LOG)
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(InputError, match=r"pip install openpyxl$"):
        read(content)

"""The conventions that some makers' files follow without stating them. TOA5, MIDC and most exports need none."""

import re
from collections.abc import Iterator
from datetime import UTC, tzinfo
from functools import partial
from itertools import pairwise

from edge.offline.logs.zones import local_time_named, zone_mentioned

_SURFRAD = re.compile(r"\d\W+m\W+version\b")
_SURFRAD_BAD_GHI = re.compile(r"^((?: +\S+){8} +)\S+(?= +1 )|^((?:[^;]*;){8})[^;]*(?=;1;)|^((?:[^,]*,){8})[^,]*(?=,1,)")
_KIPP = re.compile(r"(?i)\.data\.hdr")
_KIPP_OTHER_LIGHT = re.compile(r"0*(\d+)\W+Ready\W+\w+\W+[\w-]+\W+(?:SHP|SGR|SUV)")
_PYRANOMETER = re.compile(r"\b(SR|SMP)\d")
# The output of the `date` command, and a time of day before its date, with the date put first.
_STAMP_FORMS = {
    r"\b[A-Z]\w\w ([A-Z]\w\w) +(\d\d?) (\d\d:\d\d:\d\d(?: \S+)?) (\d{4})(?=\"?[,;\t| ] *\"?-?\d)": r"\2 \1 \4 \3",
    r"(?m)^(\"?)(\d\d?:[\d:]+) (\d+[-/.]\d+[-/.]\d+)(?=\"?[,;\t|])": r"\1\3 \2",
}


def zone_in_title(head: str, site: tzinfo, notes: list[str]) -> tzinfo | None:
    """The zone that a format defines, or that a line above the header gives."""
    if _SURFRAD.search(head) or _KIPP.search(head):
        return UTC
    # Hukseflux's Sensor Manager starts with the time and zone of a computer, which follows daylight saving.
    if started := re.search(r"(?is):\d\d (\S+) \d{4}\b.*sensor type and serial", head):
        if local := local_time_named(started[1], site):
            return local.tzinfo
        texts = [started[1]]
    else:
        texts = _zone_titles(head)
    zones = (zone_mentioned(re.sub(r"^(?=\d)", "+", text), site) for text in texts)
    # The title of a plain `time,ghi` file is free text, which moves no time.
    zone = None if re.search(r"(?im)^time\Wghi$", head) else next(filter(None, zones), None)
    if texts:
        notes.append(f"its title speaks of a zone, and bare times were read in {zone or site}; --timezone changes that")
    return zone


def _zone_titles(head: str) -> list[str]:
    """What stands after the words "time zone", beside them and below them."""
    texts = []
    for row, below in pairwise(re.split("[,;\t|]", line) for line in head.replace('"', "").split("\n")):
        for at, cell in enumerate(row):
            if title := re.match(r"(?i)\W*time[ _]?zone\b[\s:=]*(.*)", cell):
                texts += [title[1], *row[at + 1 : at + 2], *below[at : at + 1]]
    return texts


def warn_of_pyrheliometer(head: str, notes: list[str]) -> None:
    if not _PYRANOMETER.search(head) and (sensor := re.search(r"\b(DR\d\d|SHP1)-[\w -]+", head)):
        notes.append(f"{sensor[0]} is a pyrheliometer: it measures the direct beam, and forecasts need GHI")


def as_table(lines: Iterator[str], head: str) -> Iterator[str]:
    """Rewrite a maker's lines as those of an ordinary table, one for one. `head` is the start of the file."""
    if _SURFRAD.search(head):
        return map(_surfrad_line, lines)
    if _KIPP.search(head):
        return _kipp_lines(lines, head)
    if re.search(r"(?m)^time .*\n-{4,} ", head):
        return _influx_lines(lines)
    for form, usual_form in _STAMP_FORMS.items():
        if re.search(form, head):
            return map(partial(re.sub, form, usual_form), lines)
    return lines


def _surfrad_line(line: str) -> str:
    """Put the names in place of the title, and blank a GHI whose flag is 1, which means bad."""
    if _SURFRAD.search(line):
        # pvlib's reader itself takes neither joined days nor a file that a spreadsheet saved.
        from pvlib.iotools.surfrad import SURFRAD_COLUMNS

        return re.findall("[;\t]|,(?=.*,.*,)|$", line)[0].ljust(1).join(SURFRAD_COLUMNS)
    return _SURFRAD_BAD_GHI.sub(r"\1\2\3NaN", line)


def _kipp_lines(lines: Iterator[str], head: str) -> Iterator[str]:
    """The header and the rows of SmartExplorer, which marks each line with its kind and lists its sensors on top."""
    # A pyrheliometer alone is read, with a warning: it is all that the file was made for.
    others = "|".join(_KIPP_OTHER_LIGHT.findall(head)) if _PYRANOMETER.search(head) else ""
    for line in lines:
        line = re.sub(rf"Ch\.({others})\b(?<=\d)", r"Ch.\1 (direct or longwave or UV)", line)
        yield re.sub(r"(?i)^(?!.*\.data).*|\.data(\.hdr)?", "", line)


def _influx_lines(lines: Iterator[str]) -> Iterator[str]:
    """The lines of InfluxDB 1, with NaN for each blank. It prints a cell below the start of its column's name."""
    starts: list[int] = []
    for line in lines:
        if line.startswith("time "):
            starts = [name.start() for name in re.finditer(r"\S+", line)]
        elif line[:1].isdecimal() and len(line.split()) < len(starts):
            line = " ".join(line[start:].partition(" ")[0] or "NaN" for start in starts)
        yield line

"""A log's ghi column as numbers."""

import re
from array import array
from collections import Counter

import numpy as np
from numpy.typing import NDArray

from edge.offline.logs.table import Table
from edge.offline.logs.units import unit_in
from hal.errors import InputError

_MAX_CACHED = 20_000  # A long log repeats its values: this is every tenth of a W/m² that the sun gives, in 2 MB.

_MIN_VALUES_OF_FIXED_FORM = 10
_MAX_CUT_VALUES = 3
# A number that lost a digit is under a tenth of its true value, and so under this share of the values around it.
_CUT_SHARE = 0.2

_NUMBER = re.compile(r"[-+−]?(\d+([.,]\d*)?|[.,]\d+)(e[-+]?\d+)?", re.IGNORECASE)
_NO_VALUE = re.compile(
    r"[-–—*?/]*|[-+]?(nan|inf|infinity)|n[./]?a\.?|null|none|missing|err(or)?|#\S+"
    r"|unavailable|unknown|undefined|no data|<nil>",
    re.IGNORECASE,
)
_WITH_UNIT = re.compile(r"(.*\d)\s*([kmuµ]?W ?/ ?c?m\S{1,2})")
_GRAFANA_SUFFIXES = {"W": 1, "kW": 1000, "K": 1000}  # Its units "watt" and "short".
# A separator of thousands is beyond doubt if it is a space, or if the other mark follows it.
_THOUSANDS = re.compile(r"(?<=\d)(,(?=\d{3}\.)|\.(?=\d{3},)|\s(?=\d{3}\b))")
_MAYBE_THOUSANDS = re.compile(r"[-+−]?[1-9]\d?[.,]\d{3}")


class Values:
    """Collects the GHI column at 8 bytes a row. Errors are held back until `finish`."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._ghi = array("d")
        self._cache: dict[str, float] = {}
        self._decimals: Counter[int] = Counter()
        self._bare_numbers: list[tuple[int, int, str]] = []
        self._unreadable: InputError | None = None
        self._thousands_mark = {"point": ",", "comma": ".", None: None}[table.options.decimal]
        # The marks not yet shown to be decimal, each with the first value that leaves it in doubt.
        self._ambiguous_marks: dict[str, InputError | None] = dict.fromkeys(
            ",." if table.layout.delimiter != "," else ","
        )

    def add(self, line: int, text: str) -> None:
        if (ghi := self._cache.get(text)) is None:
            ghi = self._in_watts(line, text)
            if len(self._cache) < _MAX_CACHED:
                self._cache[text] = ghi
        self._ghi.append(ghi)

    def finish(self) -> NDArray[np.float64]:
        """One number for each row; NaN where the file says that there is none."""
        for fault in (self._unreadable, *self._ambiguous_marks.values()):
            if fault:
                raise fault
        return np.frombuffer(self._ghi)

    def cut_rows(self) -> list[tuple[int, int]]:
        """The line and the row of each value that was cut short although its line was later given an end.

        Such a value lacks the decimals that every other has, and ends in the decimal mark or is a deep dip.
        """
        if not self._table.ghi_ends_rows or len(self._decimals) != 1 or len(self._bare_numbers) > _MAX_CUT_VALUES:
            return []
        if self._decimals.total() < _MIN_VALUES_OF_FIXED_FORM:
            return []
        return [(line, row) for line, row, text in self._bare_numbers if text[-1] in ".," or self._is_dip(row)]

    def _is_dip(self, row: int) -> bool:
        around = [*self._ghi[max(row - 1, 0) : row], *self._ghi[row + 1 : row + 2]]
        return all(0 < self._ghi[row] < _CUT_SHARE * ghi for ghi in around)

    def _in_watts(self, line: int, text: str) -> float:
        """A unit in the cell goes before that of the column. Grafana writes 980 W/m² and 1.02 kW/m² in one column."""
        scale = self._table.scale
        if "/" in text and (parts := _WITH_UNIT.fullmatch(text)) and (unit := unit_in(parts[2])):
            text, scale = parts[1], unit.scale
        elif (words := text.rpartition(" "))[0] and words[2] in _GRAFANA_SUFFIXES:
            text, scale = words[0], _GRAFANA_SUFFIXES[words[2]]
        ghi = self._read(line, text)
        if ghi > 0:
            self._count_decimals(line, text)
        return ghi if scale == 1 else round(ghi * scale, 9)

    def _count_decimals(self, line: int, text: str) -> None:
        if not text.rstrip(".,").isdecimal():
            self._decimals[len(text) - max(text.rfind("."), text.rfind(","))] += 1
        elif len(self._bare_numbers) <= _MAX_CUT_VALUES:
            self._bare_numbers.append((line, len(self._ghi), text))

    def _read(self, line: int, text: str) -> float:
        if self._thousands_mark:
            digits = re.sub(rf"^([-+−]?[1-9]\d?)[\s{self._thousands_mark}](?=\d{{3}}\b)", r"\1", text)
            if _NUMBER.fullmatch(digits) and self._thousands_mark not in digits:
                return _as_float(digits)
        elif number := _NUMBER.fullmatch(text) or _NUMBER.fullmatch(_THOUSANDS.sub("", text)):
            for mark in ",.":
                if mark in self._ambiguous_marks and mark in number[0]:
                    self._check_decimal_mark(line, text, mark)
            return _as_float(number[0])
        if not (self._unreadable or _NO_VALUE.fullmatch(text)):
            fix = "check --decimal" if self._thousands_mark else "write ghi like 1013.5, or leave it empty"
            self._unreadable = self._table.error(line, f"{text[:40]!r} is not a number; {fix}")
        return np.nan

    def _check_decimal_mark(self, line: int, text: str, mark: str) -> None:
        """1,013 is a thousand and thirteen unless other values, such as 98,5, show that the comma marks decimals."""
        if not _MAYBE_THOUSANDS.fullmatch(text):
            del self._ambiguous_marks[mark]
        elif not self._ambiguous_marks[mark]:
            problem = f"the {mark!r} in {text!r} may mark decimals or thousands; give --decimal point or comma"
            self._ambiguous_marks[mark] = self._table.error(line, problem)


def _as_float(number: str) -> float:
    return float(number.replace(",", ".").replace("−", "-"))

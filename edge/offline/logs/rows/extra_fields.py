"""Rows with more fields than the header has names.

Some stations append values that they never name, which does no harm. But a decimal comma between commas also makes an
extra field, and then 874,3 would be read as 874.
"""

import re
from collections.abc import Sequence

from edge.offline.logs.header.layout import PADDING, Row
from edge.offline.logs.options import Options

_INTEGER = re.compile(r"[-+−]?\d+")
_SPLIT_THOUSANDS = re.compile(r"[-+−]?[1-9]\d?,\d{3}(\.\d*)?")
_SPLIT_MILLISECONDS = re.compile(r".*:\d\d,\d{3},\d.*")


class ExtraFields:
    """Judges whether the GHI cell of a row with extra fields is a whole value in its right place."""

    def __init__(self, ghi_at: int, delimiter: str, sample: Sequence[Row], options: Options) -> None:
        self._ghi_at, self._delimiter = ghi_at, delimiter
        self._is_declared = options.decimal == "point"
        self._has_points = any("." in row[ghi_at] for row in sample if ghi_at < len(row))

    def problem_with(self, row: Row, *, has_usual_width: bool) -> str | None:
        if self._delimiter == " ":
            return "more fields than the header has names; name every column, and quote any text that has spaces"
        if self._delimiter == "," and self._may_be_split(row, has_usual_width):
            fix = ", or give --decimal point if the extra fields are other values" if not self._is_declared else ""
            return (
                "more fields than the header has names, so a comma may have split a number; "
                f"name every column and use decimal commas only between semicolons{fix}"
            )
        return None

    def _may_be_split(self, row: Row, has_usual_width: bool) -> bool:
        before, ghi, after = (cell.strip(PADDING) for cell in ["", *row][self._ghi_at : self._ghi_at + 3])
        if not _INTEGER.fullmatch(ghi) or (has_usual_width and (self._has_points or self._is_declared)):
            return False
        if _SPLIT_THOUSANDS.fullmatch(f"{ghi},{after}"):
            return True
        if self._is_declared:
            return False
        if not has_usual_width:
            return after[:1].isdecimal()
        return after.isdecimal() or bool(_SPLIT_MILLISECONDS.fullmatch(f"{before},{ghi},{after}"))

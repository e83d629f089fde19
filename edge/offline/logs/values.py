"""Turn the text of a column's cells into numbers."""

import re
import unicodedata

import numpy as np
import pandas as pd

from edge.nowcast.arrays import Floats
from edge.offline.logs.units import WATTS_IN, unit_in
from hal.errors import InputError

_MAX_KNOWN = 20_000  # Every tenth of a W/m² that the sun gives.
# A number, and perhaps its unit. Grafana writes a thousand as "1 K".
_CELL = re.compile(r"([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?)\s*(K|[kM]?W|[kmuμ]?W ?/ ?c?m\S{1,3})?")
_NO_VALUE = re.compile(
    r"(?i)[-–—*?/]*|[-+]?(nan|inf|infinity)|n[./]?a\.?|null|none|missing|err(or)?|#\S+"
    r"|unavailable|unknown|undefined|no data|<nil>"
)
# The separators of thousands for each `--decimal`. Without it, only a space or a mark before the other one is sure.
_THOUSANDS = {
    None: r"(?<=\d)(,(?=[\d,]+\.)|\.(?=[\d.]+,)|\s(?=\d{3}\b))",
    "point": r"(?<=\d)(?<!\b0)[,\s](?=\d{3}\b)",
    "comma": r"(?<=\d)(?<!\b0)[.\s](?=\d{3}\b)",
}
_OTHER_MARK = {None: "\0", "point": ",", "comma": "."}


class Numbers:
    """Reads one column, a chunk at a time, and gathers evidence of its decimal mark."""

    def __init__(self, decimal: str | None, delimiter: str) -> None:
        self._decimal = decimal
        self._known: dict[tuple[str, float], float] = {}  # A long log repeats its values.
        # Each mark that has not yet been shown to be decimal, with the first cell that leaves it in doubt.
        self._doubts = dict.fromkeys("," if delimiter == "," else ",.", "")

    def read(self, cells: pd.Series, scale: float) -> Floats:
        """Each cell times `scale`, or times the unit in the cell. NaN where the file says that there is no value."""
        if len(self._known) > _MAX_KNOWN:
            self._known.clear()
        for line, text in cells.drop_duplicates().items():
            if (text, scale) not in self._known:
                self._known[text, scale] = self._number(line, text, scale)
        return np.array([self._known[text, scale] for text in cells.tolist()], float)

    def check_decimal_mark(self) -> None:
        """Refuse a column in which 1,013 may be above a thousand, since no value such as 98,5 shows otherwise."""
        for doubt in self._doubts.values():
            if doubt and not self._decimal:
                raise InputError(f"{doubt} may have a mark of decimals or thousands; give --decimal point or comma")

    def _number(self, line: int, text: str, scale: float) -> float:
        digits = re.sub(_THOUSANDS[self._decimal], "", unicodedata.normalize("NFKC", text).replace("−", "-"))
        if not (parts := _CELL.fullmatch(digits)) or _OTHER_MARK[self._decimal] in digits:
            if _NO_VALUE.fullmatch(text):
                return np.nan
            raise InputError(f"line {line}: {text[:40]!r} is not a number; write it like 1013.5, or check --decimal")
        number, unit = parts.groups()
        for mark in self._doubts.keys() & set(number):
            if re.fullmatch(r"[-+]?[1-9]\d?[.,]\d{3}", number):
                self._doubts[mark] = self._doubts[mark] or f"line {line}: {text!r}"
            else:
                del self._doubts[mark]
        if unit:
            scale = unit_in(unit) or WATTS_IN.get(unit, 1000)
        value = float(number.replace(",", "."))
        return value if scale == 1 else round(value * scale, 9)

"""Time patterns: strftime codes and wildcards, matched against the end of a picture's path."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from hal.errors import InputError

EXAMPLE = "'%Y-%m-%d/*_%H%M%S*'"
IGNORE_CASE = re.ASCII | re.IGNORECASE

# A number may go without its leading zero only where something else marks both of its ends.
FIELDS = dict.fromkeys("mdHIMS", r"\d\d|(?<!\d)\d(?!\d)") | {
    "Y": r"(?:19[789]|20\d)\d",
    "y": r"\d\d",
    "b": r"jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|sep(?:t|tember)?|oct(?:ober)?"
    r"|nov(?:ember)?|dec(?:ember)?",
    "j": r"\d{3}|(?<!\d)\d\d?(?!\d)",
    "p": r"[ap]\.?m",
    "f": r"\d{1,9}",
    "z": r"(?:UTC)?[-+]\d\d?(?:[-_:]?\d\d)?|Z|UTC|GMT",
    "s": r"\d{10}(?:\d{3}){0,3}",
}
"""The regular expression of each code."""

_TOKENS = {"*": "[^/]*?", "?": "[^/]", "%a": "[a-z]+", "%%": "%"} | {f"%{code}": f"({FIELDS[code]})" for code in FIELDS}
_SYNONYMS = {"%-": "%", "%F": "%Y-%m-%d", "%T": "%H:%M:%S", "%B": "%b", "%A": "%a"}
_NEEDS = {
    "the year (%Y or %y)": "[Yys]",
    "the month (%m or %b)": "[mbjs]",
    "the day (%d or %j)": "[djs]",
    "the hour (%H, or %I with %p)": "[Hs]|I.*p|p.*I",
    "the minute (%M)": "[Ms]",
}


@dataclass(frozen=True)
class Stamp:
    """The time in a path. It is naive unless the path gives a zone."""

    time: datetime
    seconds: str
    """The seconds as they are written, which is empty if the path gives only the minute."""
    date_in_folder: bool


def stamps_by_flag(pattern: str, paths: list[Path]) -> dict[Path, Stamp]:
    """Read the paths that match `--time-pattern`. If none matches as a whole, other text may stand around it."""
    for before, after in ("/", r"(?:\.[a-z]+)?$"), (r"(?<!\d)", r"(?!\d)[^/]*$"):
        if stamps := stamps_by_pattern(pattern, paths, before, after):
            return stamps
    raise InputError(
        f"--time-pattern {pattern!r} finds no real time in any name, such as {paths[0]}; "
        f"write the name with codes for its numbers and * for the rest, as in {EXAMPLE}"
    )


def stamps_by_pattern(pattern: str, paths: Iterable[Path], before: str, after: str) -> dict[Path, Stamp]:
    """Read the paths in which `pattern`, between the expressions `before` and `after`, gives a real time."""
    plain = re.sub("%.", lambda code: _SYNONYMS.get(code[0], code[0]), re.sub(r"\*+", "*", pattern))
    tokens = re.findall("%.?|.", plain.lstrip("/"))
    for token in tokens:
        if token[0] == "%" and token not in _TOKENS:
            raise InputError(f"--time-pattern {pattern!r} has {token}, which is not one of {' '.join(_TOKENS)}")
    codes = "".join(token[1] for token in tokens if token[1:] in FIELDS)
    for need, choices in _NEEDS.items():
        if not re.search(choices, codes):
            raise InputError(f"--time-pattern {pattern!r} lacks {need}; it may reach into folders, as in {EXAMPLE}")
    body = "".join(_TOKENS.get(token, re.escape(token)) for token in tokens)
    date_in_folder = re.search("%[djs][^/]*$", plain) is None
    stamps = {}
    for path in paths:
        if match := re.search(before + body + after, str(path), IGNORE_CASE):
            fields = dict(zip(codes, match.groups(), strict=True))
            with suppress(ValueError):
                stamps[path] = Stamp(time_of(fields), fields.get("S") or fields.get("s", ""), date_in_folder)
    return stamps


def time_of(fields: dict[str, str]) -> datetime:
    """Build a time from the text of each code. Raises `ValueError` if there is no such time."""
    if unix := fields.get("s"):
        return datetime.fromtimestamp(float(f"{unix[:10]}.{unix[10:]}"), UTC)
    texts = {code: _as_for_strptime(code, text) for code, text in fields.items() if text}
    if "p" in texts and 1 <= int(texts.get("H", 0)) <= 12:  # Some programs add PM to an hour that counts to 24.
        texts["I"] = texts.pop("H")
    if "y" in texts:
        texts.setdefault("Y", "20" + texts.pop("y"))
    return datetime.strptime(" ".join(texts.values()), "%" + " %".join(texts))  # noqa: DTZ007


def _as_for_strptime(code: str, text: str) -> str:
    match code:
        case "b":
            return text[:3]
        case "p":
            return text[0] + "m"
        case "f":
            return text[:6]
        case "z":
            offset = re.search(r"([-+])(\d\d?)\D?(\d\d)?$", text)
            return f"{offset[1]}{offset[2]:0>2}{offset[3] or '00'}" if offset else "Z"
    return text

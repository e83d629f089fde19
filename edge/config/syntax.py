"""Parse a configuration's TOML, and go on past a mistake, so that one attempt finds them all."""

import re
import tomllib
from dataclasses import dataclass, field
from typing import Any

MOST_CHARACTERS = 200_000
"""Without comments. Eight ground cameras and 32 areas, with as many points as they may have, take about 120,000."""
MOST_MISTAKES = 20
_DEEPEST_KEY = 8
"""The time to parse a dotted key grows with the square of its length."""

_STRING_OR_COMMENT = re.compile(r""""(?:[^"\\\n]|\\.)*+"?|'[^'\n]*+'?|#.*""")
_DEEP_KEY = re.compile(rf"\.(?:[\w\"' \t-]*+\.){{{_DEEPEST_KEY}}}")
_DECIMAL_COMMA = re.compile(r"(?<![\w-])([\w-]++)[ \t]*+=[ \t]*+([-+]?\d++),(\d++)(?![ \t]*+=)")
_ONE_LINE_KEY = re.compile(r"[ \t]*[\w.-]+[ \t]*[=:]")


@dataclass
class Parsed:
    """`tables` is `None` if nothing could be made of the text. `lost_lines` is whether it lacks some keys."""

    tables: dict[str, Any] | None = None
    mistakes: list[str] = field(default_factory=list)
    lost_lines: bool = False


def too_large(text: str) -> str | None:
    """Why no one would have written this text, if so."""
    bare = _STRING_OR_COMMENT.sub(lambda found: "" if found[0][0] == "#" else "''", text)
    if len(bare) > MOST_CHARACTERS:
        return f"has over {MOST_CHARACTERS:,} characters of keys and values"
    return f"has a key of over {_DEEPEST_KEY} dotted parts" if _DEEP_KEY.search(bare) else None


def parse(text: str) -> Parsed:
    lines = text.split("\n")
    parsed = Parsed()
    while len(parsed.mistakes) < MOST_MISTAKES:
        try:
            parsed.tables = tomllib.loads("\n".join(lines))
            break
        except (ValueError, RecursionError) as error:
            place = re.search(r"at line (\d+)", str(error))
            if not _mend(lines, int(place[1]) - 1 if place else None, str(error), parsed):
                break
    return parsed


def decimal_comma(key: str, whole: str, fraction: str) -> str:
    thousands = f", or {whole}{fraction} if the comma marks thousands" if len(fraction) == 3 else ""
    return f"{key} has a decimal comma; write {whole}.{fraction} with a point{thousands}"


def _mend(lines: list[str], number: int | None, error: str, parsed: Parsed) -> bool:
    """Note the mistake, and put the line right or leave it out. Returns whether it is worth parsing again."""
    line = "" if number is None else lines[number]
    bare = _STRING_OR_COMMENT.sub(lambda found: " " * len(found[0]), line)  # A password is never quoted back.
    if number is not None and (comma := _DECIMAL_COMMA.search(bare)) and "password" not in comma[1]:
        parsed.mistakes.append(f"in line {number + 1}, {decimal_comma(*comma.groups())}")
        lines[number] = f"{line[: comma.end(2)]}.{line[comma.start(3) :]}"
        return True
    unseen = "; it has no-break spaces or curly quotes, so type those again" if set("\xa0“”") & set(line) else ""
    parsed.mistakes.append(f"it is not valid TOML: {error}{unseen}")
    is_whole = sum(map(bare.count, "[{")) == sum(map(bare.count, "]}"))
    if number is None or not (_ONE_LINE_KEY.match(bare) and is_whole):
        return False
    lines[number] = ""
    parsed.lost_lines = True
    return True

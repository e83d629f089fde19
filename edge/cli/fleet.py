"""`sunward fleet`: list the units on a broker. It imports nothing that forecasts, so that it starts at once."""

import json
import sys
import time
from argparse import Namespace
from collections.abc import Iterator, Sequence
from dataclasses import asdict

from edge.config.loading import load_mqtt
from edge.config.sections import Mqtt
from edge.outputs.durations import span
from edge.outputs.fleet.health import UnitHealth, assess
from edge.outputs.fleet.retained_messages import read_retained_messages

_MAX_WIDTHS = {"unit": 64, "state": 40, "severity": 8, "action": 6, "for": 10, "version": 20, "mode": 16, "skill": 8}
"""The columns, and where each is cut."""
_MOST_FINDINGS, _MAX_TEXT = 4, 300


def run(args: Namespace) -> int:
    settings = load_mqtt(args.config) if args.config else Mqtt()
    if args.broker:
        host, port = args.broker
        settings = settings.model_copy(update={"host": host, "port": port})
    units = read_retained_messages(settings)
    now_s = time.time()
    healths = [assess(unit, units[unit], now_s) for unit in sorted(units)]
    if args.only:
        healths = [health for health in healths if _has(health, *args.only)]
    well = [health for health in healths if not health.findings]
    unwell = sorted((health for health in healths if health.findings), key=lambda health: health.findings[0].rank)
    if args.json:
        print(json.dumps({"units": [asdict(health) for health in unwell + well], "unwell": len(unwell)}, indent=2))
    elif units:
        print(*_table(well + unwell[::-1]), sep="\n")  # The gravest come last, so that they stay on the screen.
        if visits := [_sanitised(health.unit, 64) for health in unwell if _has(health, "visit")]:
            print("\nThese need a visit:", ", ".join(visits))
        print(f"\n{len(well)} well, {len(unwell)} unwell.")
    if not units:
        host, port = settings.address
        print(f"No units at {host}:{port}. Check that they use it, and that this login may read them.", file=sys.stderr)
    return 1 if unwell or not units else 0


def _has(health: UnitHealth, *words: str) -> bool:
    return any(finding.severity in words or finding.action in words for finding in health.findings)


def _table(healths: Sequence[UnitHealth]) -> Iterator[str]:
    """Yield a heading, and for each unit a row with its findings under it."""
    rows = [list(map(_sanitised, _cells(health), _MAX_WIDTHS.values())) for health in healths]
    widths = [max(map(len, column)) for column in zip(_MAX_WIDTHS, *rows, strict=True)]
    yield "  ".join(map(str.ljust, _MAX_WIDTHS, widths))
    for health, row in zip(healths, rows, strict=True):
        yield "  ".join(map(str.ljust, row, widths)).rstrip()
        for finding in health.findings[:_MOST_FINDINGS]:
            yield f"    {finding.action}: {_sanitised(finding.text, _MAX_TEXT)}"


def _cells(health: UnitHealth) -> list[str | None]:
    first = health.findings[0] if health.findings else None
    return [
        health.unit,
        ", ".join(health.problems) or "well",
        first.severity if first else None,
        first.action if first else None,
        span(first.lasted_s) if first and first.lasted_s else None,
        health.version,
        health.mode,
        None if health.skill is None else f"{health.skill:.2f}",
    ]


def _sanitised(text: str | None, max_chars: int) -> str:
    """Truncate text from the broker, and replace control characters so that it cannot control the terminal."""
    printable = "".join(letter if letter.isprintable() else "?" for letter in (text or "-")[: max_chars + 1])
    return printable if len(printable) <= max_chars else printable[: max_chars - 3] + "..."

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

_MAX_WIDTHS = {"unit": 64, "state": 40, "version": 20, "mode": 16, "age": 10, "skill": 8, "faults": 200}
"""The columns, and where each is cut."""


def run(args: Namespace) -> int:
    settings = load_mqtt(args.config) if args.config else Mqtt()
    if args.broker:
        host, port = args.broker
        settings = settings.model_copy(update={"host": host, "port": port})
    units = read_retained_messages(settings)
    now_s = time.time()
    healths = [assess(unit, units[unit], now_s) for unit in sorted(units)]
    unhealthy = sum(bool(health.problems) for health in healths)
    if args.json:
        print(json.dumps({"units": [asdict(health) for health in healths], "unwell": unhealthy}, indent=2))
    elif healths:
        print(*_table(healths), f"\n{len(healths) - unhealthy} well, {unhealthy} unwell.", sep="\n")
    if not healths:
        host, port = settings.address
        print(f"No units at {host}:{port}. Check that they use it, and that this login may read them.", file=sys.stderr)
    return 1 if unhealthy or not healths else 0


def _table(healths: Sequence[UnitHealth]) -> Iterator[str]:
    """The table's lines. Unhealthy units come last, so that they stay on the screen after a long list."""
    rows = [list(_MAX_WIDTHS)]
    for health in sorted(healths, key=lambda health: bool(health.problems)):
        rows.append(
            [_sanitised(cell, max_chars) for cell, max_chars in zip(_cells(health), _MAX_WIDTHS.values(), strict=True)]
        )
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def _cells(health: UnitHealth) -> list[str | None]:
    return [
        health.unit,
        ", ".join(health.problems) or "well",
        health.version,
        health.mode,
        None if health.age_s is None else span(health.age_s),
        None if health.skill is None else f"{health.skill:.2f}",
        " | ".join(f"{part}: {cause}" for part, cause in health.faults.items()),
    ]


def _sanitised(text: str | None, max_chars: int) -> str:
    """Truncate text from the broker, and replace control characters so that it cannot control the terminal."""
    printable = "".join(letter if letter.isprintable() else "?" for letter in (text or "-")[: max_chars + 1])
    return printable if len(printable) <= max_chars else printable[: max_chars - 3] + "..."

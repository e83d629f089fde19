"""Terminal output and signal handling that the commands share."""

import signal
import sys
import threading
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

from tqdm import tqdm

Item = TypeVar("Item")


def progress(items: Iterable[Item], total: int, unit: str) -> Iterable[Item]:
    """A bar on stderr, if that is a terminal."""
    return tqdm(items, total=total, unit=f" {unit}", disable=None, leave=False)


def tell(message: str) -> None:
    print(message, file=sys.stderr)


def tell_notes(path: Path, notes: Iterable[str]) -> None:
    for note in notes:
        tell(f"{path}: {note}.")


def tell_skipped(what: str, counts: Counter[str]) -> None:
    if counts:
        tell(f"Skipped {what}: {format_counts(counts)}.")


def format_counts(counts: Counter[str]) -> str:
    return ", ".join(f"{count} {what}" for what, count in counts.most_common())


@contextmanager
def stop_on_signal() -> Iterator[threading.Event]:
    """An event that Ctrl-C or systemd sets, so that the unit can finish its cycle and shut down cleanly."""
    stop = threading.Event()
    before = {number: signal.signal(number, lambda *_: stop.set()) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield stop
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)

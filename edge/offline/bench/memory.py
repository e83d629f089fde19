"""The memory of this process, in MB."""

import resource
from contextlib import suppress
from pathlib import Path


def peak_mb() -> float:
    """All that was resident at once. /proc is preferred, because on Linux `getrusage` starts from the parent's peak."""
    return _status_mb("VmHWM") or resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def private_mb() -> float | None:
    """What it holds now, apart from the libraries' code, which Linux can read from the disk again."""
    return _status_mb("RssAnon")


def _status_mb(name: str) -> float | None:
    with suppress(OSError, IndexError):
        return int(Path("/proc/self/status").read_text("utf-8").partition(f"{name}:")[2].split()[0]) * 1024 / 1e6
    return None

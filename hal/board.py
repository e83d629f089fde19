"""The computer's own health. Each answer is `None` on a machine that does not tell."""

import subprocess
from contextlib import suppress
from pathlib import Path

SYS = Path("/sys")
_FLAGS = ("undervoltage", "frequency capped", "throttled", "soft temperature limit")
_SINCE_BOOT = 16  # So many bits higher, each flag says that it has happened at some time.


def temperature_c() -> float | None:
    with suppress(OSError, ValueError):
        return int((SYS / "class/thermal/thermal_zone0/temp").read_text()) / 1000
    return None


def throttling() -> dict[str, list[str]] | None:
    """What holds a Raspberry Pi back `now`, and what has `since_boot`."""
    with suppress(OSError, ValueError, subprocess.SubprocessError):
        bits = int(_throttled().rpartition("=")[2], 16)
        return {
            when: [flag for bit, flag in enumerate(_FLAGS, first) if bits >> bit & 1]
            for when, first in (("now", 0), ("since_boot", _SINCE_BOOT))
        }
    return None


def _throttled() -> str:
    """The kernel's file is second best: its voltage monitor clears the bits of the past there every two seconds."""
    try:
        return subprocess.check_output(["vcgencmd", "get_throttled"], stderr=subprocess.DEVNULL, text=True, timeout=1)
    except (OSError, subprocess.SubprocessError):
        if path := next(SYS.glob("devices/platform/soc*/*firmware/get_throttled"), None):
            return path.read_text()
        raise

"""Search for the pyranometer while the service runs. The two take turns on the serial line."""

import threading
from collections.abc import Iterator

from edge.config.sensors import Pyranometer as Settings
from edge.outputs.messages import Message
from edge.unit.doctor import devices
from edge.unit.health import unforeseen
from hal.clock import Clock
from hal.errors import DeviceError
from hal.sensors import Pyranometer, Reading
from hal.sensors.modbus.profiles import Line

_PLAUSIBLE_WM2 = 5, 1500


class SensorSearch:
    """The service reads its `sensor` through this, which refuses while a search has the line."""

    def __init__(self, sensor: Pyranometer | None, clock: Clock) -> None:
        self._sensor = sensor
        self._clock = clock
        self._line = threading.Lock()
        self._cancelled = threading.Event()
        self._thread: threading.Thread | None = None
        self.progress: Message = {"running": False, "words": "", "settings": None}

    def read(self) -> Reading | None:
        if self._sensor is None or self.progress["running"]:
            raise DeviceError("it is not read while the set-up page searches the line")
        with self._line:
            return self._sensor.read()

    def close(self) -> None:
        if self._sensor:
            self._sensor.close()

    def start(self, settings: Settings) -> None:
        if not self.progress["running"]:
            self._report("Searching. This takes up to six minutes.", running=True)
            self._thread = threading.Thread(target=self._search, args=(settings,), daemon=True)
            self._thread.start()

    def cancel(self) -> None:
        self._cancelled.set()
        if self._thread:
            self._thread.join()

    def _search(self, settings: Settings) -> None:
        try:
            with self._line:
                self.close()
                found = devices.search(settings, self._clock, self._with_progress)
        except Exception as error:
            self._report(f"The search failed: {error if isinstance(error, DeviceError) else unforeseen(error)}.")
            return
        if not found:
            self._report(f"The search has ended: {devices.NOTHING_ANSWERS}.")
            return
        keys = vars(found.line) | {"kind": "modbus", "local_echo": found.local_echo}
        plausible = [name for name, ghi in found.readings.items() if _PLAUSIBLE_WM2[0] < ghi < _PLAUSIBLE_WM2[1]]
        keys["profile"] = (
            settings.profile if settings.profile in plausible else plausible[0] if len(plausible) == 1 else ""
        )
        self._report(f"Found: {found}. Check the profile, and save.", settings=keys)

    def _with_progress(self, lines: list[Line]) -> Iterator[Line]:
        for tried, line in enumerate(lines):
            if self._cancelled.is_set():
                return
            self._report(f"Searching: {tried} of {len(lines)} settings have been tried.", running=True)
            yield line

    def _report(self, words: str, *, running: bool = False, settings: Message | None = None) -> None:
        self.progress = {"running": running, "words": words, "settings": settings}

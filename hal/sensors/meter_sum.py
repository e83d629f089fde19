"""Several inverters, read as one meter."""

from collections.abc import Sequence

from hal.sensors import PowerMeter, PowerReading


class MeterSum:
    """There is no sum while any meter fails, since the missing share would pass for a cloud.

    The meters are asked in turn, so they can share a serial line, or a gateway that serves one client.
    """

    def __init__(self, meters: Sequence[PowerMeter]) -> None:
        self._meters = meters
        self._latest: dict[PowerMeter, PowerReading] = {}

    def read(self) -> PowerReading | None:
        news = {meter: reading for meter in self._meters if (reading := meter.read())}
        self._latest |= news
        if not news or len(self._latest) < len(self._meters):
            return None
        readings = self._latest.values()
        return PowerReading(
            max(each.time for each in readings),
            sum(each.kw for each in readings),
            throttled=any(each.throttled for each in readings),
            with_battery=any(each.with_battery for each in readings),
            is_stale=any(each.is_stale and each.kw != 0 for each in readings),
        )

    def close(self) -> None:
        self._latest = {}
        for meter in self._meters:
            meter.close()

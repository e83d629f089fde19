"""Count the bytes a day that a unit sends to its broker, with and without the settings for a metered link."""

import math
from datetime import timedelta

from edge.config import Config
from edge.nowcast.networks import Networks
from edge.nowcast.pipeline import Pipeline
from edge.outputs.messages import Message, encode
from edge.outputs.mqtt.channel import CHECK_EVERY_S
from edge.outputs.mqtt.publisher import topic
from edge.outputs.mqtt.sink import NoBroker, Receipt
from edge.unit.devices import open_devices
from edge.unit.loop import Service
from edge.unit.simulation import MIDDAY, simulated_unit
from hal.clock import SetClock

_UNIT, _CYCLES = "roof-1", 720
_SEGMENT, _HEADERS = 1400, 2 * 52  # Of TCP/IP, on a segment and on its acknowledgement.
_PINGS_A_DAY, _ACKNOWLEDGEMENT = 8640, 4
_SETTINGS: dict[str, Message] = {
    "The defaults": {},
    "`slim`": {"slim": True},
    "`slim`, `interval_s = 60`": {"slim": True, "interval_s": 60},
    "`slim`, `interval_s = 900`": {"slim": True, "interval_s": 900},
}


class _PacketCounter(NoBroker):
    """A message sink that notes the size of each packet, sent or received, that a `Publisher` causes under MQTT 5."""

    def __init__(self, clock: SetClock) -> None:
        self._clock = clock
        self.packets: list[int] = []
        self._retained = {"online": "online"}
        self._checked: set[tuple[str, float]] = set()

    def send_now(self, name: str, message: Message) -> None:
        self._count_with_a_check_a_minute(name, encode(message))

    def send_surely(self, name: str, message: Message) -> Receipt:
        self._count(name, encode(message) + "id")
        self.packets.append(_ACKNOWLEDGEMENT)
        return lambda: True

    def retain(self, name: str, message: Message) -> None:
        self._retained[name] = encode(message)
        if name != "status":
            self._count_with_a_check_a_minute(name, self._retained[name])
            return
        for each, payload in self._retained.items():
            self._count_with_a_check_a_minute(each, payload)
        self._count("online", "online")  # Its echo.

    def _count_with_a_check_a_minute(self, name: str, payload: str) -> None:
        self._count(name, payload)
        check = name, self._clock.steady_s() // CHECK_EVERY_S
        if check not in self._checked:
            self._checked.add(check)
            self.packets.append(_ACKNOWLEDGEMENT)

    def _count(self, name: str, payload: str) -> None:
        self.packets.append(6 + len(topic(_UNIT, name)) + len(payload))


def main() -> None:
    print("| Settings | MB a day | With TCP/IP |\n|---|---|---|")
    for name, mqtt in _SETTINGS.items():
        packets = [2, 2] * _PINGS_A_DAY + 12 * (_an_hour(mqtt, 0) + _an_hour(mqtt, 12))
        headers = _HEADERS * sum(math.ceil(size / _SEGMENT) for size in packets)
        print(f"| {name} | {sum(packets) / 1e6:.1f} | {(sum(packets) + headers) / 1e6:.1f} |", flush=True)


def _an_hour(mqtt: Message, after_noon_h: int) -> list[int]:
    tables = {"unit": {"name": _UNIT}, "mqtt": mqtt, "page": {"enabled": False}, "camera": {"kind": "none"}}
    config, clock = Config.model_validate(simulated_unit(1) | tables), SetClock(MIDDAY + timedelta(hours=after_noon_h))
    service = Service(
        config, clock, open_devices(config, clock), Pipeline(config, Networks()), sink := _PacketCounter(clock)
    )
    for _ in range(_CYCLES):
        service.cycle()
        clock.time += timedelta(seconds=config.unit.cycle_s)
    service.close()
    return sink.packets


if __name__ == "__main__":
    main()

"""Modbus TCP for plant controllers, read-only. docs/using/modbus.md is the register map."""

import struct
from collections.abc import Sequence
from datetime import datetime

from edge.outputs.latest_cycle import AgedOutput, LatestCycle
from edge.outputs.messages import Message, value_at
from edge.outputs.tcp_server import Client, TcpServer

MAP_VERSION, UNKNOWN = 1, 0xFFFF
DISPATCH, FIRST_LEAD, LEAD_WIDTH = 14, 20, 16

_MODES = (None, "camera+sensor", "sensor", "camera", "night")
_BY_LEAD = {"ghi": 1, "ghi_p05": 1, "ghi_p50": 1, "ghi_p95": 1, "ghi_clear": 1, "p_occluded": 100, "dni": 1, "dhi": 1}
_POWERS = ("power_kw", "power_kw_p05", "power_kw_p95")
_WITHOUT_A_FORECAST = (UNKNOWN, 0, *[UNKNOWN] * 9, 0, 0)
"""A lead's block, after the lead itself. The 5% quantiles, on which a controller counts, promise nothing."""
_HEADER = struct.Struct(">HHHB")  # Transaction, protocol, length, unit.
_READS, _MOST_READ, _LONGEST = (3, 4), 125, 254
_ILLEGAL_FUNCTION, _ILLEGAL_ADDRESS, _ILLEGAL_VALUE = 1, 2, 3


class Registers:
    """What is not known or has expired reads as all ones, unless a controller could take that for sun."""

    def __init__(self, latest_cycle: LatestCycle, lead_s: Sequence[int]) -> None:
        self._latest_cycle, self._lead_s = latest_cycle, lead_s
        self._latest: tuple[Message | None, list[int]] = None, self._by_lead(None)

    def listen(self, host: str, port: int) -> TcpServer:
        return TcpServer(self._serve, host, port)

    def _serve(self, client: Client) -> None:
        """Answer requests until the client leaves, or speaks something other than Modbus."""
        while True:
            transaction, protocol, length, unit = _HEADER.unpack(client.take(_HEADER.size))
            if protocol or not 2 <= length <= _LONGEST:
                return
            reply = _answer(client.take(length - 1), self._words())
            client.send(_HEADER.pack(transaction, 0, len(reply) + 1, unit) + reply)

    def _words(self) -> list[int]:
        latest, (known, words) = self._latest_cycle.read(), self._latest
        if (forecast := latest.forecast if latest else None) is not known:
            self._latest = forecast, (words := self._by_lead(forecast))
        dispatch = latest.dispatch if latest else self._latest_cycle.safe_dispatch
        return _padded(_padded(_state(latest), DISPATCH) + _dispatch(dispatch), FIRST_LEAD) + words

    def _by_lead(self, forecast: Message | None) -> list[int]:
        blocks = (
            [lead_s, *(_at_lead(forecast, lead_s) if forecast else _WITHOUT_A_FORECAST)] for lead_s in self._lead_s
        )
        return [word for block in blocks for word in _padded(block, LEAD_WIDTH)]


def _state(latest: AgedOutput | None) -> list[int]:
    if latest is None:
        return [MAP_VERSION, 0, UNKNOWN, 0, 0, 1]
    output, forecast = latest.output, latest.forecast
    words = [MAP_VERSION, output.status["cycles"] % 2**16, _word(latest.age_s if output.forecast else None)]
    words += [int(bool(forecast)), _MODES.index(forecast["mode"] if forecast else None), int(latest.alert)]
    words += [len(latest.faults), _word(latest.ghi)]
    if forecast:
        drop, issued_s = forecast["drop"], datetime.fromisoformat(forecast["issued"]).timestamp()
        words += [int(drop["alert"]), _word(100 * drop["probability"]), _word(drop["in_s"])]
        words += [_word(forecast["energy_wh_m2"]), *_long(issued_s)]
    return words


def _dispatch(dispatch: Message) -> list[int]:
    """With no plant to go by, the floor is 0 and the reserve unknown, which a controller reads as boundless."""
    values_kw = dispatch.get("floor_kw", 0), dispatch.get("reserve_kw"), dispatch.get("limit_kw")
    return [word for kw in values_kw for word in ((UNKNOWN, UNKNOWN) if kw is None else _long(1000 * kw))]


def _padded(words: list[int], count: int) -> list[int]:
    return words + [UNKNOWN] * (count - len(words))


def _at_lead(forecast: Message, lead_s: int) -> list[int]:
    powers = [
        word for field in _POWERS if field in forecast for word in _long(1000 * value_at(forecast, field, lead_s))
    ]
    return [*(_word(scale * value_at(forecast, field, lead_s)) for field, scale in _BY_LEAD.items()), UNKNOWN, *powers]


def _word(value: float | None) -> int:
    return UNKNOWN if value is None else min(max(round(value), 0), UNKNOWN - 1)


def _long(value: float) -> tuple[int, int]:
    return divmod(min(max(round(value), 0), 2**32 - 2), 2**16)


def _answer(request: bytes, words: Sequence[int]) -> bytes:
    function = request[0]
    first, count = struct.unpack(">HH", request[1:]) if len(request) == 5 else (0, 0)
    if function not in _READS:
        return bytes([function | 0x80, _ILLEGAL_FUNCTION])
    if not 1 <= count <= _MOST_READ:
        return bytes([function | 0x80, _ILLEGAL_VALUE])
    if first + count > len(words):
        return bytes([function | 0x80, _ILLEGAL_ADDRESS])
    return struct.pack(f">BB{count}H", function, 2 * count, *words[first : first + count])

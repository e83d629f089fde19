"""From the configuration to a pyranometer or a power meter. Modbus is imported only where it is configured."""

import os
from dataclasses import replace
from typing import TYPE_CHECKING, TypeVar

from edge.config import sensors
from edge.config.plant import Plant
from edge.outputs.mqtt.publisher import topic
from edge.outputs.mqtt.subscriptions import Subscriptions
from hal.clock import Clock
from hal.errors import InputError
from hal.sensors import PowerMeter, Pyranometer
from hal.sensors.meter_sum import MeterSum
from hal.sensors.modbus.profiles import Line, Register
from hal.sensors.topic import TopicLimit, TopicMeter, TopicPyranometer, TopicSettings, TopicValue

if TYPE_CHECKING:
    from hal.sensors.modbus.bus import Bus
    from hal.sensors.modbus.pyranometer import ModbusPyranometer
    from hal.sensors.modbus.rtu import Wire

OnATopic = TypeVar("OnATopic", bound=TopicValue)

METER_PATIENCE_S = 6.0
"""Huawei's dongles ignore the first 1 to 5 s of a connection."""


class Sensors:
    """Opens the pyranometers and meters of one unit. Those on one serial port share it."""

    def __init__(self, clock: Clock, subscriptions: Subscriptions | None) -> None:
        self._clock = clock
        self._subscriptions = subscriptions
        self._ports: dict[str, tuple[Wire, list[Line]]] = {}

    def open(self, settings: sensors.Pyranometer, table: str) -> Pyranometer | None:
        if isinstance(settings, sensors.Neighbour) and settings.unit:
            keys = {"kind": "mqtt", "topic": topic(settings.unit, "measurement"), "field": "ghi", "time_field": "time"}
            settings = settings.model_copy(update=keys)
        if settings.kind == "mqtt":
            return _on_a_topic(TopicPyranometer, settings, self._clock, self._subscriptions)
        if settings.kind != "modbus":
            return None
        return open_modbus(settings, self._clock, None if settings.host else self._wire(settings, table))

    def open_meters(self, plant: Plant) -> PowerMeter | None:
        meters = [self._open_meter(each, "a meter", TopicMeter) for each in plant.all_meters]
        return MeterSum(meters) if meters else None

    def open_limit(self, plant: Plant) -> PowerMeter | None:
        timeless = plant.limit and plant.limit.model_copy(update={"time_field": ""})
        return self._open_meter(timeless, None, TopicLimit) if timeless else None

    def _open_meter(self, settings: sensors.Meter, table: str | None, on_a_topic: type[TopicMeter]) -> PowerMeter:
        if settings.kind == "mqtt":
            return _on_a_topic(on_a_topic, settings, self._clock, self._subscriptions)
        return open_meter(settings, self._clock, None if settings.host else self._wire(settings, table))

    def _wire(self, settings: sensors.Pyranometer | sensors.Meter, table: str | None) -> "Wire":
        """The sensor's serial port, if it can share that with those already opened.

        Without a `table`, it may be another register of one of them.
        """
        from hal.sensors.modbus.rtu import Wire

        wire, others = self._ports.setdefault(os.path.realpath(settings.port), (Wire(), []))
        if not table:
            return wire
        line = settings.line
        if line in others:
            raise InputError(
                f"{table} has the port and the unit_id of another sensor; give it its own, or a unit or a topic"
            )
        if others and replace(line, unit_id=others[0].unit_id) != others[0]:
            raise InputError(
                f"{table} has {line}, on a port that runs at {others[0]}; give both the same line settings"
            )
        others.append(line)
        return wire


def open_modbus(settings: sensors.Pyranometer, clock: Clock, wire: "Wire | None" = None) -> "ModbusPyranometer":
    from hal.sensors.modbus.pyranometer import ModbusPyranometer

    return ModbusPyranometer(settings.register_map, _bus("the pyranometer", settings, wire), clock)


def open_meter(settings: sensors.Meter, clock: Clock, wire: "Wire | None" = None) -> PowerMeter:
    from hal.sensors.modbus.power_meters import RegisterMeter, SunSpecMeter

    if settings.address is None:
        return SunSpecMeter(_bus("the inverter", settings, wire), clock, settings.scale)
    register = Register(settings.address, settings.format, settings.scale, settings.word_order)
    return RegisterMeter(_bus("the meter", settings, wire), settings.function, register, clock)


def _bus(device: str, settings: sensors.Pyranometer | sensors.Meter, wire: "Wire | None") -> "Bus":
    from hal.sensors.modbus.rtu import SerialBus
    from hal.sensors.modbus.tcp import TcpBus

    line = settings.line
    if settings.tcp_address:
        patience_s = METER_PATIENCE_S if isinstance(settings, sensors.Meter) else 0
        return TcpBus(device, settings.tcp_address, line.unit_id, settings.timeout_s, patience_s)
    return SerialBus(
        device, settings.port, line, timeout_s=settings.timeout_s, local_echo=settings.local_echo, wire=wire
    )


def _on_a_topic(
    kind: type[OnATopic], settings: sensors.Source, clock: Clock, subscriptions: Subscriptions | None
) -> OnATopic:
    source = kind(TopicSettings(**settings.model_dump(include={"topic", "field", "scale", "time_field"})), clock)
    if subscriptions and settings.topic:
        subscriptions.add(
            settings.topic, lambda message: source.receive(bytes(message.payload), retained=message.retain)
        )
    return source

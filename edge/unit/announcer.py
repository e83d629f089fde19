"""Publish each cycle's forecast, dispatch and alert. All expire, so that a consumer notices a unit that has died."""

import math
from datetime import datetime, timedelta

from edge.config import Config
from edge.nowcast.result import CycleResult
from edge.outputs.messages import Message, alert_message, dispatch_message, forecast_message, life_s
from edge.outputs.mqtt.sink import MessageSink
from edge.outputs.mqtt.throttle import Throttle
from hal.clock import Clock

_SENT_IN_A_LIFE = 3


class Announcer:
    def __init__(self, config: Config, clock: Clock, sink: MessageSink) -> None:
        self._unit = config.unit
        self._clock = clock
        self._sink = sink
        self._throttle = Throttle(config.mqtt, config.unit.cycle_s)
        self._life_s = life_s(config.unit.cycle_s) + config.mqtt.interval_s
        self._dispatch_every_s = config.mqtt.interval_s - config.unit.cycle_s / 2
        self._dispatched_s = -math.inf
        self._was_on: bool | None = None
        self._was_valid = False
        self._changed: datetime = clock.now()
        self._sent_s = -math.inf

    def restart(self) -> None:
        """After a step of the clock, the last alert expires at the wrong time, so it is sent again."""
        self._sent_s = -math.inf

    def publish(self, result: CycleResult, measured_ghi: float | None) -> Message | None:
        """Send what is due, and return the whole forecast's message, if there is a forecast."""
        self._publish_the_dispatch(result)
        message = None
        if forecast := result.forecast:
            message = forecast_message(self._unit.name, forecast, self._unit.cycle_s)
            message["measured_ghi"] = measured_ghi and round(measured_ghi, 2)
            if due := self._throttle.filtered(self._clock.steady_s(), forecast, message):
                self._sink.send_now("forecast", due)
        if not (forecast and self._sink.connected):
            self._throttle.restart()
        self._publish_the_alert(result)
        return message

    def _publish_the_dispatch(self, result: CycleResult) -> None:
        """Send it in every cycle, unless `mqtt.interval_s` asks for less. Its life is not stretched to match."""
        now_s = self._clock.steady_s()
        if now_s - self._dispatched_s >= self._dispatch_every_s or self._was_valid != (result.forecast is not None):
            self._dispatched_s = now_s
            self._sink.send_now("dispatch", dispatch_message(self._unit.name, result, self._unit.cycle_s))

    def _publish_the_alert(self, result: CycleResult) -> None:
        is_on = result.alert is not None
        is_valid = result.forecast is not None
        now_s = self._clock.steady_s()
        is_due = now_s - self._sent_s > self._life_s / _SENT_IN_A_LIFE - self._unit.cycle_s / 2
        if is_on != self._was_on:
            self._changed = result.time
        elif is_valid == self._was_valid and not is_due:
            return
        self._was_on = is_on
        self._was_valid = is_valid
        self._sent_s = now_s
        expires = result.time + timedelta(seconds=self._life_s)
        self._sink.retain("alert", alert_message(self._unit.name, result, self._changed, expires))

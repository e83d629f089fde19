"""Send less over a link that is paid for by the byte: fewer forecasts, or smaller ones."""

import math
from datetime import timedelta

from edge.config.sections import Mqtt
from edge.nowcast.products.forecast import Forecast
from edge.outputs.messages import Message, expiry, stamp
from edge.outputs.mqtt.short_forms import slim_forecast


class Throttle:
    def __init__(self, settings: Mqtt, cycle_s: float) -> None:
        self._settings, self._cycle_s = settings, cycle_s
        self._sent_s, self._summary = -math.inf, ("", False, False)

    def restart(self) -> None:
        """The next forecast is due at once."""
        self._sent_s = -math.inf

    def filtered(self, steady_s: float, forecast: Forecast, message: Message) -> Message | None:
        """What to send of the forecast's `message`, if anything. A new drop or alert does not wait."""
        interval_s, (mode, alert, held) = self._settings.interval_s, self._summary
        changed = (forecast.mode, forecast.held) != (mode, held) or (forecast.drop.alert and not alert)
        self._summary = forecast.mode, forecast.drop.alert, forecast.held
        if interval_s and not changed and steady_s - self._sent_s < interval_s - self._cycle_s / 2:
            return None
        self._sent_s = steady_s
        message = message | {"expires": stamp(expiry(forecast, self._cycle_s) + timedelta(seconds=interval_s))}
        return slim_forecast(message) if self._settings.slim else message

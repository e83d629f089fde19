"""Tell the broker, and whoever looks on the unit itself, how it is doing."""

import math
import secrets
from contextlib import suppress
from pathlib import Path

from edge.outputs.messages import Health, Message, encode, status_message
from edge.outputs.mqtt.sink import MessageSink
from hal import board, systemd
from hal.clock import Clock

STATUS_EVERY_S = 60.0
"""And at once when the mode or a problem changes."""

STATUS_FILE = "status.json"
"""In systemd's runtime directory, which is in memory. It is rewritten each cycle."""


class StatusReporter:
    def __init__(self, unit: str, clock: Clock, sink: MessageSink) -> None:
        self._unit = unit
        self._clock = clock
        self._sink = sink
        self._folder = systemd.folder("RUNTIME")
        self._instance = secrets.token_hex(4)
        self._summary: object = None
        self._sent_s = -math.inf
        self._board = board.temperature_c(), board.throttling()

    def report(self, health: Health, changes: int) -> Message:
        """Returns the status, whether it was due to be sent or not. `changes` counts those of the problems."""
        now_s = self._clock.steady_s()
        if overdue := now_s - self._sent_s >= STATUS_EVERY_S:
            self._board = board.temperature_c(), board.throttling()
        message = status_message(self._unit, health, *self._board) | {"instance": self._instance}
        summary = message["mode"], changes
        if overdue or summary != self._summary:
            self._summary = summary
            self._sent_s = now_s
            self._sink.retain("status", message)
            systemd.notify(
                f"STATUS={message['mode'] or 'no forecast'}; faults: {', '.join(message['faults']) or 'none'}"
            )
        if self._folder:
            _post(self._folder / STATUS_FILE, encode(message))
        return message


def _post(path: Path, text: str) -> None:
    with suppress(OSError):
        (draft := path.with_suffix(".new")).write_text(text + "\n", "utf-8")
        draft.replace(path)

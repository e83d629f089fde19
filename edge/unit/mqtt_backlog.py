"""Send the MQTT backlog from the journal: every reading in order and at least once, however long the outage."""

from edge.outputs.messages import measurement_message
from edge.outputs.mqtt.sink import MessageSink, Receipt
from edge.unit.store.journal import Journal
from hal.sensors import Reading

BATCH = 200
"""No more than this is ever held in memory, or sent twice after a kill."""


class BacklogSender:
    def __init__(self, unit: str, journal: Journal, sink: MessageSink, interval_s: float = 0.0) -> None:
        """With an `interval_s`, only the first reading in each is sent. The journal keeps them all."""
        self._unit = unit
        self._journal = journal
        self._sink = sink
        self._interval_s = interval_s
        self._slot: float | None = None
        self._under_way: list[tuple[int, Receipt]] = []

    def send_next_batch(self) -> None:
        """Send the next batch if the last has arrived. It does not wait."""
        if self.confirm_delivered() and self._sink.connected:
            for serial, reading in self._journal.undelivered(BATCH):
                self._under_way.append((serial, self._send(reading)))

    def _send(self, reading: Reading) -> Receipt:
        if self._interval_s:
            last = self._slot
            self._slot = reading.time.timestamp() // self._interval_s
            if last == self._slot:
                return lambda: True
        return self._sink.send_surely("measurement", measurement_message(self._unit, reading))

    def confirm_delivered(self) -> bool:
        """Tell the journal what has arrived, and return whether that is all."""
        while self._under_way and self._under_way[0][1]():
            self._journal.mark_delivered(self._under_way.pop(0)[0])
        return not self._under_way

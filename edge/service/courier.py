"""Carry readings from the journal to the broker: in order, at least once, however long either has been away."""

from edge.outputs.messages import measurement_message
from edge.outputs.outlet import Outlet, Receipt
from edge.store.journal import Journal

BATCH = 200
"""No more than this is ever held in memory, or sent twice after a kill."""


class Courier:
    def __init__(self, unit: str, journal: Journal, outlet: Outlet) -> None:
        self._unit, self._journal, self._outlet = unit, journal, outlet
        self._under_way: list[tuple[int, Receipt]] = []

    def carry(self) -> None:
        """Send the next batch if the last has arrived. It does not wait."""
        if self.settle() and self._outlet.connected:
            for serial, reading in self._journal.undelivered(BATCH):
                receipt = self._outlet.send_surely("measurement", measurement_message(self._unit, reading))
                self._under_way.append((serial, receipt))

    def settle(self) -> bool:
        """Tell the journal what has arrived, and return whether that is all."""
        while self._under_way and self._under_way[0][1]():
            self._journal.mark_delivered(self._under_way.pop(0)[0])
        return not self._under_way

"""A message on its way to a broker."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Self

SIZE_MARGIN = 0.75
"""An unstated limit is taken to be this share of the refused size, so that a form just a little shorter is skipped."""

_HEADER_BYTES = 15  # At most: the type and length, the topic's length, the packet's id, and an expiry.


@dataclass
class Outgoing:
    kind: str
    """A broker is expected to treat all messages of one kind alike."""
    topic: str
    payload: bytes
    retain: bool = False
    qos: int = 0
    """1 for a message that must arrive."""
    late_s: float | None = None
    """For a message that expires, the monotonic time after which it is no longer sent."""
    shorter: Callable[[], list[bytes]] = list
    """Makes ever shorter forms of the payload, for a broker that limits the size."""
    delivered: bool = False

    @property
    def size(self) -> int:
        """The size of the packet in bytes."""
        return _HEADER_BYTES + len(self.topic.encode()) + len(self.payload)

    def forms(self) -> Iterator[Self]:
        """Yield this message, and then its shorter forms."""
        yield self
        for payload in self.shorter():
            yield replace(self, payload=payload)

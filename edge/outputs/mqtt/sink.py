"""Where a running unit's messages go."""

from collections.abc import Callable
from typing import Protocol

from edge.nowcast.problems import Problem
from edge.outputs.messages import Message

Receipt = Callable[[], bool]
"""Tells, without waiting, whether a message has arrived yet."""


class MessageSink(Protocol):
    """No method blocks."""

    def problems(self) -> list[Problem]: ...

    @property
    def connected(self) -> bool: ...

    def send_now(self, name: str, message: Message) -> None:
        """Deliver at once or never."""

    def send_surely(self, name: str, message: Message) -> Receipt:
        """Deliver at least once, for as long as this process lives."""

    def retain(self, name: str, message: Message) -> None:
        """Keep the latest of these for any consumer that comes."""


class NoBroker:
    """Every message is dropped."""

    connected = True

    def problems(self) -> list[Problem]:
        return []

    def send_now(self, name: str, message: Message) -> None:
        pass

    def send_surely(self, name: str, message: Message) -> Receipt:
        return lambda: True

    def retain(self, name: str, message: Message) -> None:
        pass

"""Keep the status page and Modbus TCP listening. An address that cannot be had never stops the forecast."""

import logging
import os
from collections.abc import Callable
from typing import NamedTuple, Protocol

from edge.config.sections import Server
from edge.nowcast.problems import Part, Problem

log = logging.getLogger(__name__)


class RunningServer(Protocol):
    port: int

    def close(self) -> None: ...


class Listener(NamedTuple):
    settings: Server
    listen: Callable[[str, int], RunningServer]
    """Starts to serve on a host and a port, or raises `OSError`."""


class Listeners:
    def __init__(self, wanted: dict[str, Listener]) -> None:
        self._wanted = wanted
        self.servers: dict[str, RunningServer] = {}
        self._mentioned: set[str] = set()

    def problems(self) -> list[Problem]:
        """Try again to open each server that is not listening, since its address may come with the network."""
        return [
            Problem(Part(name, "servers"), "unbound", cause) for name in self._wanted if (cause := self._open(name))
        ]

    def open_anywhere(self, name: str) -> int:
        """On its own port or else on any free one, which is returned."""
        self._open(name)
        if name not in self.servers:
            settings, listen = self._wanted[name]
            self.servers[name] = listen(settings.host, 0)
        return self.servers[name].port

    def _open(self, name: str) -> str | None:
        settings, listen = self._wanted[name]
        if name in self.servers:
            return None
        try:
            self.servers[name] = listen(settings.host, settings.port)
        except OSError as error:
            why = os.strerror(error.errno) if error.errno else error
            cause = f"cannot listen on {settings.host}:{settings.port} ({why}); check {name}.host and {name}.port"
            if settings.model_fields_set:
                return cause
            if name not in self._mentioned:  # Nobody asked for it, so it is no fault.
                self._mentioned.add(name)
                log.info("%s: %s", name, cause)
        else:
            log.info("%s: listening on %s:%d", name, settings.host, self.servers[name].port)
        return None

    def close(self) -> None:
        while self.servers:
            self.servers.popitem()[1].close()

"""Keep the status page and Modbus TCP listening. An address that cannot be had never stops the forecast."""

import logging
import os

from edge.config import Config
from edge.outputs import modbus, page
from edge.outputs.board import Board
from edge.outputs.listener import Listener

log = logging.getLogger(__name__)


class Servers:
    def __init__(self, config: Config, board: Board) -> None:
        self._wanted = {
            "page": (config.page, page.Page(board).serve, page.PATIENCE_S),
            "modbus": (config.modbus, modbus.Registers(board, config.modbus.leads_s).serve, modbus.PATIENCE_S),
        }
        self.listeners: dict[str, Listener] = {}
        self._mentioned: set[str] = set()

    def faults(self) -> dict[str, str | None]:
        """Each call tries again, since the address may come with the network."""
        return {name: self._open(name) for name, (settings, *_) in self._wanted.items() if settings.enabled}

    def open_anywhere(self, name: str) -> int:
        """On its own port or else on any free one, which is returned."""
        self._open(name)
        if name not in self.listeners:
            settings, serve, patience_s = self._wanted[name]
            self.listeners[name] = Listener(settings.host, 0, serve, patience_s)
        return self.listeners[name].port

    def _open(self, name: str) -> str | None:
        settings, serve, patience_s = self._wanted[name]
        if name in self.listeners:
            return None
        try:
            self.listeners[name] = Listener(settings.host, settings.port, serve, patience_s)
        except OSError as error:
            why = os.strerror(error.errno) if error.errno else error
            cause = f"cannot listen on {settings.host}:{settings.port} ({why}); check {name}.host and {name}.port"
            if settings.model_fields_set:
                return cause
            if name not in self._mentioned:  # Nobody asked for it, so it is no fault.
                self._mentioned.add(name)
                log.info("%s: %s", name, cause)
        else:
            log.info("%s: listening on %s:%d", name, settings.host, self.listeners[name].port)
        return None

    def close(self) -> None:
        while self.listeners:
            self.listeners.popitem()[1].close()

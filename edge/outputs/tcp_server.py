"""The server of Modbus TCP, whose clients, however many, slow or hostile, get only a small share of the process.

Threads share the interpreter with the forecast. So every accept and every read waits for its turn, of which there are
only so many a second, and only so many clients are kept. Those that have never been
answered are counted apart, so that silent connections displace only each other, and never a controller that polls.
"""

import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress

MOST_CLIENTS = 16
TURNS_A_SECOND = 100
_IDLE_TIMEOUT_S = 600.0  # A controller keeps its connection open between polls.
_POLL_S = 0.2


def listening_socket(host: str, port: int) -> socket.socket:
    """Listen on an address, or raise `OSError`. The host `::` includes IPv4."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    both = host == "::" and socket.has_dualstack_ipv6()
    return socket.create_server((host, port), family=family, dualstack_ipv6=both)


class Client:
    """Each method raises `OSError` once the client has gone, or has been silent for too long."""

    def __init__(self, connection: socket.socket, wait_for_a_turn: Callable[[], None]) -> None:
        self._connection = connection
        self._wait_for_a_turn = wait_for_a_turn
        self.served_s = time.monotonic()
        self.answered = False

    def take(self, count: int) -> bytes:
        taken = b""
        while len(taken) < count:
            if taken:
                self._wait_for_a_turn()
            if not (more := self._connection.recv(count - len(taken))):
                raise ConnectionResetError
            taken += more
        return taken

    def send(self, data: bytes) -> None:
        self.served_s = time.monotonic()
        self.answered = True
        self._connection.sendall(data)
        self._wait_for_a_turn()

    def dismiss(self) -> None:
        with suppress(OSError):
            self._connection.shutdown(socket.SHUT_RDWR)


class TcpServer:
    """Serves from the moment it is made, which raises `OSError` if the address cannot be had."""

    def __init__(self, serve: Callable[[Client], None], host: str, port: int) -> None:
        self._socket = listening_socket(host, port)
        self._socket.settimeout(_POLL_S)
        self.port: int = self._socket.getsockname()[1]
        self._serve = serve
        self._clients: dict[Client, threading.Thread] = {}
        self._turns = threading.Lock()
        self._next_turn_s = 0.0
        self._closing = threading.Event()
        self._acceptor = threading.Thread(target=self._accept, daemon=True)
        self._acceptor.start()

    def close(self) -> None:
        self._closing.set()
        with suppress(OSError):  # On Linux this wakes the thread at once.
            self._socket.shutdown(socket.SHUT_RDWR)
        self._acceptor.join()
        self._socket.close()
        for client, thread in self._clients.items():
            client.dismiss()
            thread.join()

    def _accept(self) -> None:
        while not self._closing.is_set():
            self._wait_for_a_turn()
            try:
                connection, _ = self._socket.accept()
            except OSError:
                continue
            self._make_room()
            connection.settimeout(_IDLE_TIMEOUT_S)
            client = Client(connection, self._wait_for_a_turn)
            self._clients[client] = threading.Thread(target=self._serve_client, args=(client, connection), daemon=True)
            self._clients[client].start()

    def _make_room(self) -> None:
        self._clients = {client: thread for client, thread in self._clients.items() if thread.is_alive()}
        newest_first = sorted(self._clients, key=lambda client: client.served_s, reverse=True)
        silent = [client for client in newest_first if not client.answered]
        answered = [client for client in newest_first if client not in silent]
        for client in (*silent[MOST_CLIENTS - 1 :], *answered[MOST_CLIENTS:]):
            client.dismiss()
            self._clients.pop(client).join()

    def _serve_client(self, client: Client, connection: socket.socket) -> None:
        with connection, suppress(OSError):
            self._serve(client)
            client.dismiss()  # Otherwise, with bytes unread, the client would see only a reset.

    def _wait_for_a_turn(self) -> None:
        with self._turns:
            now_s = time.monotonic()
            turn_s = self._next_turn_s = max(self._next_turn_s + 1 / TURNS_A_SECOND, now_s)
        self._closing.wait(turn_s - now_s)

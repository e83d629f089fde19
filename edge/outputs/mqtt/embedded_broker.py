"""An MQTT broker on loopback, for the demonstration. It needs the `demo` extra.

It runs in a process of its own, because amqtt can hang in shutting down while a client is connected.
"""

import asyncio
import os
import socket
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from subprocess import DEVNULL, PIPE, Popen

from amqtt.broker import Broker

HOST = "127.0.0.1"


@contextmanager
def embedded_broker(port: int = 0) -> Iterator[int]:
    """Serve on `port`, or on any free one, and yield the port."""
    port = port or free_port()
    command = [sys.executable, "-m", __name__, str(port)]
    # In a session of its own, the broker outlives a Ctrl-C until its clients have said goodbye.
    with Popen(command, stdin=PIPE, stdout=PIPE, stderr=DEVNULL, start_new_session=True) as process:
        if not (process.stdout and process.stdout.readline()):
            raise OSError(f"the embedded broker could not listen on {HOST}:{port}")
        yield port


def free_port() -> int:
    with socket.create_server((HOST, 0)) as probe:
        return probe.getsockname()[1]


async def _serve(port: str) -> None:
    """Serve until standard input closes, which it does however the parent ends."""
    settings = {
        "listeners": {"default": {"type": "tcp", "bind": f"{HOST}:{port}"}},
        "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
    }
    await Broker(settings).start()
    print("listening", flush=True)
    await asyncio.to_thread(sys.stdin.read)
    os._exit(0)


if __name__ == "__main__":
    asyncio.run(_serve(sys.argv[1]))

"""A real pymodbus RTU server at the far end of a simulated serial cable.

with modbus_server({4: 0, 5: 997}) as server:  # A Kipp & Zonen SMP: no decimals, 997 W/m².
    sensor = open_modbus(Pyranometer(profile="kipp-smp", port=server.port), clock)
    server.registers[5] = -3
"""

import asyncio
import os
import queue
import threading
import time
import tty
from collections.abc import Callable
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import partial

from pymodbus.constants import ExcCodes
from pymodbus.exceptions import NoSuchIdException
from pymodbus.server import ModbusSerialServer, ModbusTcpServer
from pymodbus.simulator import SimData, SimDevice


@dataclass
class Server:
    """The state of the unit and of its cable. A test may change any of it at any time."""

    port: str
    registers: dict[int, int]  # Served to functions 3 and 4 alike. Other addresses are refused.
    unit_id: int
    discrete_inputs: dict[int, bool] = field(default_factory=dict)
    silent: bool = False
    echo_bytes: int = 0  # If set, the cable hands each request back, in pieces of this size.
    before_reply: Callable[[int, range], None] = lambda function, addresses: None
    corrupt: Callable[[bytes], bytes] = lambda reply: reply
    requests: list[tuple[int, range]] = field(default_factory=list)
    received: bytes = b""

    async def async_getValues(self, device_id, function, address, count=1):  # noqa: N802 - pymodbus calls this.
        if self.silent or device_id != self.unit_id:
            raise NoSuchIdException
        addresses = range(address, address + count)
        self.requests.append((function, addresses))
        self.before_reply(function, addresses)
        store = dict({2: self.discrete_inputs, 3: self.registers, 4: self.registers}.get(function, {}))
        if any(at not in store for at in addresses):
            return ExcCodes.ILLEGAL_ADDRESS
        return [store[at] & 0xFFFF for at in addresses]


@contextmanager
def modbus_server(registers, *, unit_id=1):
    """Serve `registers`, a dictionary from address to a signed or unsigned 16-bit word, on the path `.port`."""
    with ExitStack() as stack:
        client_end, client_path = _pseudo_terminal(stack)
        server_end, server_path = _pseudo_terminal(stack)
        server = Server(client_path, dict(registers), unit_id)

        def carry_request():
            request = os.read(client_end, 256)
            server.received += request
            if size := server.echo_bytes:
                for start in range(0, len(request), size):
                    os.write(client_end, request[start : start + size])
                    time.sleep(0.002)
            os.write(server_end, request)

        def carry_reply():
            os.write(client_end, server.corrupt(os.read(server_end, 256)))

        async def start():
            rtu = ModbusSerialServer(SimDevice(unit_id, [SimData(0)]), port=server_path, ignore_missing_devices=True)
            rtu.context = server  # pymodbus's own store is fixed in shape once it runs.
            await rtu.serve_forever(background=True)
            loop.add_reader(client_end, carry_request)
            loop.add_reader(server_end, carry_reply)
            return rtu

        async def stop():
            loop.remove_reader(client_end)
            loop.remove_reader(server_end)
            # pymodbus takes a few turns of the loop to handle a request, and one left midway raises a warning.
            for _ in range(10):
                await asyncio.sleep(0)
            await rtu.shutdown()

        loop = asyncio.new_event_loop()
        stack.callback(loop.close)
        rtu = loop.run_until_complete(start())
        stack.callback(lambda: loop.run_until_complete(stop()))
        thread = threading.Thread(target=loop.run_forever, daemon=True)
        thread.start()
        stack.callback(thread.join)
        stack.callback(loop.call_soon_threadsafe, loop.stop)
        yield server


@contextmanager
def modbus_tcp_server(registers, *, unit_id=1, port=0):
    """The same on loopback. Its `.port` is `HOST:PORT`."""
    server, started = Server("", dict(registers), unit_id), queue.SimpleQueue()

    async def serve():
        device = SimDevice(unit_id, [SimData(0)])
        tcp, stop = ModbusTcpServer(device, address=("127.0.0.1", port), ignore_missing_devices=True), asyncio.Event()
        tcp.context = server
        await tcp.serve_forever(background=True)
        server.port = "{}:{}".format(*tcp.transport.sockets[0].getsockname())
        started.put(partial(asyncio.get_running_loop().call_soon_threadsafe, stop.set))
        await stop.wait()
        await tcp.shutdown()

    (thread := threading.Thread(target=lambda: asyncio.run(serve()), daemon=True)).start()
    stop = started.get(timeout=10)
    try:
        yield server
    finally:
        stop()
        thread.join()


def _pseudo_terminal(stack):
    """Return the controlling end and the path of the other, which is held open so that clients can come and go."""
    controller, terminal = os.openpty()
    stack.callback(os.close, controller)
    stack.callback(os.close, terminal)
    tty.setraw(terminal)
    return controller, os.ttyname(terminal)

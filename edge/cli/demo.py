"""`sunward demo`: run the real service under a simulated midday sky, and print what a broker receives."""

import json
import queue
from argparse import Namespace
from contextlib import ExitStack, suppress
from importlib.util import find_spec

from edge.cli.terminal import stop_on_signal, tell
from edge.config import Config
from edge.config.sections import Mqtt
from edge.nowcast.networks import Networks, load_networks
from edge.nowcast.pipeline import Pipeline
from edge.outputs import console
from edge.outputs.fleet.subscriber import subscription
from edge.outputs.messages import Message
from edge.outputs.mqtt.publisher import Publisher, topic
from edge.outputs.mqtt.sink import MessageSink, NoBroker
from edge.unit.devices import open_devices
from edge.unit.loop import Service
from edge.unit.setup_page.page import SetupPage
from edge.unit.simulation import GROUND_CAMERAS, MIDDAY, Simulation, days_before, simulated_unit
from hal.clock import SimulatedClock
from hal.errors import InputError

UNIT = "demo"
SPEED = 5
_PLANT = {"arrays": [{"capacity_kw": 500, "tilt_deg": 25, "azimuth_deg": 180}]}
_HEAD_START_S = range(-120, 0, 10)
"""The unit has already watched the sky for a while, so that its first forecast knows the wind."""
_HEAD_START_WITH_NEIGHBOURS_S = range(-480, 0, 10)
_AFTERNOON_S = 2 * 3600
"""A unit with ground cameras starts with references that cover this much of the afternoon."""


def run(args: Namespace) -> None:
    page = {} if args.port is None else {"port": args.port}
    config = Config.model_validate(
        {"unit": {"name": UNIT}, "page": page, "plant": _PLANT} | simulated_unit(args.seed, args.view, args.neighbours)
    )
    with ExitStack() as stack:
        sink = _sink(args.broker, stack)
        tell(
            f"A 500 kW plant under a simulated sky, at {SPEED} times real time. The first start compiles for a minute."
        )
        pipeline = _warmed_up(config)
        clock = SimulatedClock(MIDDAY, SPEED)
        devices = open_devices(config, clock)
        service = Service(config, clock, devices, pipeline, sink)
        stack.enter_context(SetupPage(config, clock, devices, sink).shown_on(service.local_servers.page))
        tell(f"The status page is at http://{config.page.host}:{_listen(service, args.port)}/")
        print(console.HEADING, flush=True)
        service.run(stack.enter_context(stop_on_signal()), cycles=args.cycles, speed=SPEED)


def _listen(service: Service, port: int | None) -> int:
    """Open the status page, and return its port. Any free one will do, unless one was asked for."""
    listeners = service.local_servers.listeners
    if port is not None and (problems := listeners.problems()):
        service.close()
        raise InputError(f"{problems[0].text.partition(';')[0]}; choose another --port")
    return listeners.open_anywhere("page")


def _sink(address: tuple[str, int] | None, stack: ExitStack) -> MessageSink:
    if address:
        settings = Mqtt(host=address[0], port=address[1])
    else:
        if not find_spec("amqtt"):
            tell("No broker, so forecasts are printed directly. For one, run in the checkout: pip install '.[demo]'")
            return _Printer()
        from edge.outputs.mqtt.embedded_broker import HOST, embedded_broker

        settings = Mqtt(host=HOST, port=stack.enter_context(embedded_broker()), protocol="3.1.1")
    received = stack.enter_context(subscription(settings, topic(UNIT, "forecast")))
    tell(f"Listening to {topic(UNIT, 'forecast')} on {settings.host}:{settings.port}.")

    class EchoingPublisher(Publisher):
        def send_now(self, name: str, message: Message) -> None:
            super().send_now(name, message)
            if name == "forecast":
                with suppress(queue.Empty):
                    _show(json.loads(received.get(timeout=2).payload))

    # Clearing retained messages at the end would not cover a demo that is killed, or loses its connection.
    return stack.enter_context(EchoingPublisher(settings, UNIT, retain=False))


def _warmed_up(config: Config) -> Pipeline:
    masks = {name: optics.mask for name, optics in GROUND_CAMERAS.items()} if config.ground_view else None
    pipeline = Pipeline(config, Networks() if config.ground_view else load_networks(config), ground_masks=masks)
    head_start_s = _HEAD_START_WITH_NEIGHBOURS_S if config.neighbours else _HEAD_START_S
    for simulation, times_s in [*days_before(config, _AFTERNOON_S), (Simulation(config), head_start_s)]:
        for moment in simulation.moments(times_s):
            pipeline.step(*moment, *simulation.neighbours_at(moment[0]))
    return pipeline


def _show(forecast: Message) -> None:
    print(console.line(forecast), flush=True)


class _Printer(NoBroker):
    def send_now(self, name: str, message: Message) -> None:
        if name == "forecast":
            _show(message)

"""`sunward run`: the service on a field unit. It starts again, in the same process, when its set-up page saves."""

import logging
from argparse import Namespace
from collections.abc import Callable
from contextlib import nullcontext
from functools import cache
from typing import TYPE_CHECKING

from edge.cli.terminal import stop_on_signal
from edge.config import load_config
from edge.outputs.mqtt.home_assistant import discovery
from edge.outputs.mqtt.publisher import Publisher
from edge.outputs.mqtt.sink import NoBroker
from edge.unit.devices import open_devices
from edge.unit.health import unforeseen
from edge.unit.loop import Service
from edge.unit.preparation import prepared_pipeline
from edge.unit.setup_page.config_file import ConfigFile
from edge.unit.store.lock import only_unit_in
from hal.clock import SystemClock
from hal.errors import InputError

if TYPE_CHECKING:
    from edge.outputs.web.login import Login


def run(args: Namespace) -> None:
    logging.getLogger("edge").setLevel(logging.INFO)
    file = ConfigFile(args.config)
    login = cache(_new_login)
    retained: set[str] = set()
    starts_again = True
    if file.on_trial:
        file.roll_back("it stopped, or lost its power, before it had finished a cycle")
    while starts_again:
        try:
            starts_again = _serve(file, login, retained, args.cycles)
        except Exception as error:
            if not file.on_trial:
                raise
            file.roll_back(str(error) if isinstance(error, InputError) else unforeseen(error))


def _serve(file: ConfigFile, login: Callable[[], "Login"], retained: set[str], cycles: int | None) -> bool:
    """Run the unit, and return whether it is to start again. Without a site it neither publishes nor stores.

    `retained` gathers the topics that the unit has retained, so that it can clear those of an earlier name.
    """
    config = load_config(file.path, site_may_wait=True)
    clock = SystemClock(trusted=config.unit.trust_clock)
    publisher = Publisher(config.mqtt, config.unit.name, discovery(config)) if config.has_site else None
    if publisher:
        publisher.clear(retained - publisher.retained_topics)
        retained |= publisher.retained_topics
    devices = open_devices(config, clock, publisher.subscriptions if publisher else None)
    sink = publisher or NoBroker()
    setup_page = None
    if config.page.enabled:
        from edge.unit.setup_page.page import SetupPage

        setup_page = SetupPage(config, clock, devices, sink, file)
        devices = setup_page.devices
    pipeline = prepared_pipeline(config)
    with only_unit_in(config.unit.state_dir), stop_on_signal() as stop, publisher or nullcontext():
        state_dir = config.unit.state_dir if config.has_site else None
        service = Service(config, clock, devices, pipeline, sink, state_dir, login() if setup_page else None)
        with setup_page.shown_on(service.local_servers.page) if setup_page else nullcontext():
            if file.on_trial:
                _finish_the_trial(service, file)
            service.run(stop, cycles=cycles, replaced=lambda: bool(setup_page and setup_page.saved))
        return file.on_trial and not stop.is_set()


def _finish_the_trial(service: Service, file: ConfigFile) -> None:
    """Run one cycle, and keep the new settings. A silent device or broker is no failure: the page can mend that."""
    try:
        service.cycle()
        for problem in service.problems:
            if problem.code in ("crashed", "unbound"):
                raise InputError(problem.text)
        file.keep()
    except Exception:
        service.close()
        raise


def _new_login() -> "Login":
    from edge.outputs.web.login import Login

    return Login()

"""`sunward run`: the service on a field unit."""

import logging
from argparse import Namespace

from edge.cli.terminal import stop_on_signal
from edge.config import load_config
from edge.devices import read_mask
from edge.networks import Networks, load_networks
from edge.outputs.mqtt import Publisher
from edge.pipeline import Pipeline
from edge.service import Service
from hal.clock import SystemClock
from hal.errors import InputError


def run(args: Namespace) -> None:
    config = load_config(args.config)
    if config.camera.kind == config.pyranometer.kind == "none":
        raise InputError(f'{args.config}: camera.kind and pyranometer.kind are both "none"; a unit needs one of them')
    logging.getLogger("edge").setLevel(logging.INFO)
    publisher = Publisher(config.mqtt, config.unit.name)
    networks = Networks() if config.camera.kind == "none" else load_networks(config)
    pipeline, clock = Pipeline(config, networks, read_mask(config)), SystemClock(trusted=config.unit.trust_clock)
    service = Service(config, clock, pipeline, publisher, config.unit.state_dir)
    with stop_on_signal() as stop, publisher:
        service.run(stop, cycles=args.cycles)

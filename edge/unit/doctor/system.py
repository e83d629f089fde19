"""Check all but the devices and the broker. Nothing is changed, and nothing is published."""

import gc
import json
import os
import shutil
import sqlite3
import tempfile
import time
from contextlib import closing, suppress
from pathlib import Path

import numpy as np

from edge.config import Config
from edge.config.loading import page_password
from edge.config.plausibility import warnings_of
from edge.nowcast.forecasters.registry import chosen
from edge.nowcast.ground.observer import GroundObserver
from edge.nowcast.kernels.precompile import compile_kernels
from edge.nowcast.networks import load_networks
from edge.nowcast.pipeline import Pipeline
from edge.nowcast.solar.sun import Sun, posix_s
from edge.outputs.messages import Message, stamp
from edge.outputs.mqtt.credentials import read_credentials
from edge.unit.devices import open_devices
from edge.unit.masks import read_ground_masks, read_mask
from edge.unit.status_reporter import STATUS_FILE
from edge.unit.store import journal
from edge.unit.timekeeper import UNSYNCHRONISED
from hal import board, systemd
from hal.clock import Clock
from hal.errors import DeviceError
from models.shape import CHANNELS, SIZE

LEAST_FREE_MB = 100
_HOT_C = 80.0


def configuration(config: Config, clock: Clock) -> str:
    """Check the configuration and the files that it names."""
    open_devices(config, clock)
    read_mask(config)
    if config.ground_view:
        GroundObserver(config.ground_view, config.site, read_ground_masks(config))
    chosen(config.forecast.forecasters)
    read_credentials(config.mqtt)
    page_password(config)
    if config.page.cert_file:
        from edge.outputs.web.certificate import tls_context

        tls_context(config.page, config.unit.state_dir)
    place = f"at latitude {config.site.latitude:g} and longitude {config.site.longitude:g}"
    unit = f"unit {config.unit.name}, {place if config.has_site else 'which waits for its site on the set-up page'}"
    return ". Warning: ".join([unit, *warnings_of(config)])


def clock(config: Config, clock: Clock) -> str:
    now = clock.now().replace(microsecond=0)
    if not clock.trusted():
        raise DeviceError(f"{stamp(now)}, {UNSYNCHRONISED.text}")
    if not config.has_site:
        return stamp(now)
    sun = Sun(config.site).at(posix_s(now))
    return f"{stamp(now)}; the sun should stand at {sun.first_elevation_deg:.0f}°, azimuth {sun.azimuth_deg[0]:.0f}°"


def disk(config: Config, _: Clock) -> str:
    finding = room(config.unit.state_dir)
    if (path := config.unit.state_dir / journal.NAME).exists() and (damage := _damage(path)):
        raise DeviceError(f"{path} is damaged ({damage}); stop the service, move it away, and suspect the card")
    return finding


def room(folder: Path) -> str:
    existing = next(path for path in (folder, *folder.parents) if os.path.lexists(path))
    if (free_mb := shutil.disk_usage(existing).free / 1e6) < LEAST_FREE_MB:
        raise DeviceError(f"only {free_mb:.0f} MB are free in {existing}; make room, or lower archive.max_mb")
    try:
        tempfile.TemporaryFile(dir=existing).close()
    except OSError as error:
        raise DeviceError(f"cannot write in {existing}: {error.strerror}; check unit.state_dir and its owner") from None
    return f"{folder} can be written, with {free_mb:,.0f} MB free"


def _damage(path: Path) -> str | None:
    try:
        with closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True)) as database:
            result = database.execute("PRAGMA quick_check(1)").fetchone()[0]
    except sqlite3.Error as error:
        result = str(error)
    return None if result == "ok" else " ".join(result.split())


def computer(*_: object) -> str:
    temperature_c, throttling = board.temperature_c(), board.throttling()
    if throttling and "undervoltage" in throttling["since_boot"]:
        raise DeviceError("the supply has sagged since the start; use a stronger one, or a shorter, thicker cable")
    if temperature_c and temperature_c >= _HOT_C:
        raise DeviceError(f"at {temperature_c:.0f} °C the processor slows itself; shade the box, and fit a heat sink")
    return "it reports no temperature" if temperature_c is None else f"{temperature_c:.0f} °C"


def models(config: Config, _: Clock) -> str:
    networks = load_networks(config)
    if not (networks.clouds and networks.shape):
        raise DeviceError("; ".join(f"{each.part.name}: {each.text}" for each in networks.problems))
    networks.clouds.read(np.full((64, 64, 3), 128, np.uint8))
    networks.shape.predict(np.zeros((SIZE, SIZE, CHANNELS), np.float32))
    return "both networks load and run"


def kernels(*_: object) -> str:
    """Fill the cache of compiled code, and run whole cycles under a simulated sky."""
    from edge.unit.simulation import Simulation, simulated_unit

    # Each step frees its memory for the next, and the sky is small, to leave room on a board with 512 MB.
    small_lens = {"centre_px": (127.5, 127.5), "radial_px": (81, -2), "north_deg": 0, "max_zenith_deg": 65}
    config = Config.model_validate(simulated_unit(0) | {"lens": small_lens})
    moments = list(Simulation(config).moments(range(0, 60, 10)))
    gc.collect()
    compile_kernels()
    gc.collect()
    pipeline = Pipeline(config, load_networks(config))
    for moment in moments:
        began_s = time.monotonic()
        forecast = pipeline.step(*moment).forecast
    if not (forecast and forecast.mode == "camera+sensor" and forecast.is_finite):
        raise DeviceError("a simulated sky gives no forecast; install Sunward again, from its pinned requirements")
    return f"compiled; a cycle under a small simulated sky takes {1000 * (time.monotonic() - began_s):.0f} ms"


def running_status(config: Config) -> Message | None:
    """The status that this unit's service last wrote, or `None` if the service is not running."""
    path = (systemd.folder("RUNTIME") or Path("/run/sunward")) / STATUS_FILE
    with suppress(OSError, ValueError, KeyError):
        status = json.loads(path.read_text("utf-8"))
        is_fresh = abs(time.time() - path.stat().st_mtime) < 30 + config.unit.cycle_s
        if is_fresh and status["unit"] == config.unit.name and "problems" in status:
            return status
    return None

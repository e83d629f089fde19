"""`sunward doctor`: check a unit, and give the fix for each failure."""

import json
from argparse import Namespace
from collections.abc import Callable

from edge.cli.terminal import progress, tell
from edge.config import Config, load_config
from edge.unit.doctor import broker, devices, held_devices, sky_camera, system
from edge.unit.health import unforeseen
from hal.clock import Clock, SystemClock
from hal.errors import DeviceError, InputError

CHECKS: dict[str, Callable[[Config, Clock], str]] = {
    "config": system.configuration,
    "clock": system.clock,
    "camera": sky_camera.check,
    "ground": devices.ground,
    "pyranometer": devices.pyranometer,
    "meter": devices.meter,
    "broker": broker.check,
    "disk": system.disk,
    "board": system.computer,
    "models": system.models,
    "kernels": system.kernels,
}


def run(args: Namespace) -> int:
    if unknown := [name for name in args.only if name not in CHECKS]:
        raise InputError(f"there is no check {unknown[0]!r}; choose from {', '.join(CHECKS)}")
    config = load_config(args.config, site_may_wait=args.only == ["config"])
    clock = SystemClock(trusted=config.unit.trust_clock)
    system.configuration(config, clock)
    unused = {"ground": not config.ground_view, "meter": not config.has_a_meter}
    wanted = args.only or [name for name in CHECKS if not unused.get(name)]
    findings = {}
    for name in [name for name in CHECKS if name in wanted]:
        ok, detail = _run_check(name, config, clock, search=args.search)
        findings[name] = {"ok": ok, "detail": detail}
        if not args.json:
            print(f"{'ok' if ok else 'FAIL':<5}{name:<13}{detail}", flush=True)
    if args.json:
        print(json.dumps(findings, indent=2))
    return 0 if all(finding["ok"] for finding in findings.values()) else 1


def _run_check(name: str, config: Config, clock: Clock, *, search: bool) -> tuple[bool, str]:
    status = system.running_status(config) if name in held_devices.HELD else None
    cameras_idle = status and (status["mode"] == "night" or held_devices.causes_in(status, "clock"))
    if status and (name in ("pyranometer", "meter") or not cameras_idle):
        ok, detail = held_devices.check(name, status)
        return ok, f"{detail}. The service holds it; stop that for a closer look"
    try:
        return True, CHECKS[name](config, clock)
    except (DeviceError, InputError, OSError) as error:
        if name == "pyranometer" and config.pyranometer.kind == "modbus" and not config.pyranometer.host:
            advice = _search_result(config, clock) if search else "--search tries other settings and ids"
            return False, f"{error}. {advice}"
        return False, str(error)
    except Exception as error:
        return False, unforeseen(error)


def _search_result(config: Config, clock: Clock) -> str:
    tell("Searching the line. This takes up to six minutes.")
    try:
        found = devices.search(config.pyranometer, clock, lambda lines: progress(lines, len(lines), "settings"))
        return f"Searched: {found or devices.NOTHING_ANSWERS}"
    except DeviceError:
        return "Not searched, since the port does not open"

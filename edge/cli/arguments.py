"""Every command and flag. Nothing heavy is imported here, so that `--help` answers at once."""

import argparse
import math
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from importlib.metadata import version
from pathlib import Path
from typing import NoReturn

from hal.errors import InputError


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see {self.prog} --help")


def parser() -> argparse.ArgumentParser:
    top = _Parser(prog="sunward", description="Forecast sunshine from a sky camera and a pyranometer.")
    top.add_argument("--version", action="version", version=f"sunward {version('sunward')}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str, *, configured: bool = True) -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if configured:
            added.add_argument("--config", type=Path, required=True, metavar="FILE", help="the unit's TOML file")
        return added

    demo = command("demo", "run a whole unit under a simulated sky", configured=False)
    demo.add_argument("--cycles", type=_integer(1), metavar="N", help="stop after N forecasts (default: at Ctrl-C)")
    demo.add_argument("--broker", type=_address, metavar="HOST:PORT", help="use this broker, not the embedded one")
    demo.add_argument("--port", type=_integer(0, 65535), help="the status page's port (default: 8080, or any free one)")
    _add_seed(demo)

    run = command("run", "run the service on a field unit")
    run.add_argument("--cycles", type=_integer(1), metavar="N", help="stop after N cycles (default: run until stopped)")

    doctor = command("doctor", "check a unit, and give the fix for each failure")
    doctor.add_argument(
        "--only",
        action="append",
        default=[],
        metavar="CHECK",
        help="run only this check, such as camera; may be repeated",
    )
    doctor.add_argument("--search", action="store_true", help="try other line settings and ids on a silent sensor")

    fleet = command("fleet", "list the units on a broker; exits 1 if any is unwell", configured=False)
    fleet.add_argument(
        "--broker",
        type=_address,
        metavar="HOST:PORT",
        help="the broker to ask (default: the configuration's, or a local one)",
    )
    fleet.add_argument("--config", type=Path, metavar="FILE", help="a TOML file whose [mqtt] has the login and TLS")
    fleet.add_argument(
        "--only",
        action="append",
        choices=("visit", "desk", "wait", "critical", "warning", "info"),
        help="list only the units with a finding of this action or severity; may be repeated",
    )

    backup = command("backup", "save a unit's configuration and what it has learned as one file")
    backup.add_argument("--out", type=Path, required=True, metavar="B.zip", help="the file to write")
    backup.add_argument("--journal", action="store_true", help="also save the journal")
    backup.add_argument("--frames", action="store_true", help="also save the frame archive")
    backup.add_argument("--secrets", action="store_true", help="also save passwords, keys and cameras' addresses")

    restore = command("restore", "put a backup onto this unit, which takes it up when it next starts")
    restore.add_argument("backup", type=Path, metavar="B.zip", help="a file that sunward backup wrote")

    replay = command("replay", "forecast from recorded frames, a log, or both")
    _add_frames(replay, optional=True, with_log=True)
    _add_out(replay, "F.jsonl", "write the forecast messages here, one a line")
    replay.add_argument(
        "--every", type=_positive, metavar="S", help="write one forecast in S seconds, and still learn from all"
    )
    replay.add_argument("--maps", type=Path, metavar="DIR", help="also write each frame's maps here")
    replay.add_argument("--only", metavar="NAME", help="blend the sensor with this forecaster alone")
    replay.add_argument("--video", type=Path, metavar="V.mp4", help="also write the view and its forecast as a video")
    replay.add_argument(
        "--neighbour", action="append", default=[], metavar="NAME=LOG", help="that neighbour's log; may be repeated"
    )

    score = command("score", "verify forecasts against a log")
    score.add_argument("--maps", type=Path, metavar="DIR", help="also score the maps that `replay --maps` wrote")
    score.add_argument("--report", type=Path, metavar="R.html", help="also write a report with charts")

    export = command("export", "write the forecasts' intervals as CSV, beside what was measured")
    export.add_argument("--out", type=Path, metavar="F.csv", help="write the table here (default: print it)")
    export.add_argument(
        "--ahead", type=_integer(0, 1800), default=0, metavar="S", help="take forecasts at least S seconds early"
    )
    for each in (score, export):
        each.add_argument("forecasts", type=Path, metavar="F.jsonl", help="forecast messages, or a unit's state folder")
    for each in (replay, score, export):
        each.add_argument("--irradiance", type=Path, metavar="LOG", help="a logger's file, CSV or xlsx")
        _add_log_flags(each)
        _add_power_flags(each)

    convert = command("convert", "print a logger's file as time,ghi CSV, in UTC")
    convert.add_argument("log", type=Path, metavar="LOG", help="a logger's file, CSV or xlsx")
    _add_log_flags(convert)

    calibrate = command("calibrate", "fit the lens and the mask to recorded frames")
    _add_frames(calibrate)
    _add_out(calibrate, "OUT.toml", "write the configuration here, with the fitted [lens]")
    calibrate.add_argument(
        "--tilt", action=argparse.BooleanOptionalAction, help="the camera leans, or is level (default: nearly level)"
    )

    clouds = command("clouds", "find the clouds in single pictures", configured=False)
    clouds.add_argument("images", type=Path, nargs="+", metavar="IMAGE", help="pictures, or folders of them")
    _add_out(clouds, "DIR", "write each mask here as NAME.png, with 255 for cloud")
    clouds.add_argument(
        "--detector",
        choices=["network", "ratio", "haze"],
        default="network",
        help="how to detect clouds (default: network)",
    )
    clouds.add_argument("--model", type=Path, metavar="FILE", help="a network from `sunward train clouds`")
    clouds.add_argument("--soft", action="store_true", help="write the probability of cloud as grey levels")
    _add_picture_flags(clouds)

    simulate = command("simulate", "write a simulated recording", configured=False)
    _add_out(simulate, "DIR", "write frames/, ghi.csv and site.toml here")
    simulate.add_argument(
        "--minutes", type=_integer(1, 1440), default=30, metavar="N", help="the recording's length (default: 30)"
    )
    simulate.add_argument(
        "--step", type=_integer(1, 240), default=5, metavar="S", help="seconds between frames (default: 5)"
    )
    simulate.add_argument("--sun-exposure", action="store_true", help="also write a short exposure of each frame")
    _add_seed(simulate)
    for each in (demo, simulate):
        each.add_argument("--view", choices=["sky", "ground"], default="sky", help="where the cameras look")
        each.add_argument(
            "--neighbours",
            type=_integer(0, 32),
            default=0,
            metavar="N",
            help="place N sensors in a ring around the unit",
        )

    bench = command("bench", "time each stage on this machine, and compare methods of optical flow", configured=False)
    _add_frames(bench, optional=True)
    bench.add_argument(
        "--config", type=Path, metavar="FILE", help="a TOML file with [lens], to time the cycle on FRAMES too"
    )
    bench.add_argument(
        "--threads", type=_integer(1, 16), default=1, metavar="N", help="threads for the cycle (default: 1)"
    )

    for each in (doctor, fleet, score, bench):
        each.add_argument("--json", action="store_true", help="print JSON, not a table")

    _add_training(command("train", "fit a model again, or tune it to a site", configured=False))
    return top


def _add_training(train: argparse.ArgumentParser) -> None:
    models = train.add_subparsers(dest="model", required=True, metavar="MODEL")

    def model(name: str, summary: str, writes: str) -> argparse.ArgumentParser:
        added = models.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        _add_out(added, "DIR", f"write {writes} here")
        _add_seed(added)
        return added

    clouds = model("clouds", "the network that finds clouds; needs the `train` extra", "clouds.tflite and clouds.npz")
    clouds.add_argument(
        "--labelled", type=Path, nargs=2, metavar=("IMAGES", "MASKS"), help="tune on these masks; 255 is cloud"
    )
    shape = model("shape", "the network that forecasts maps; needs the `train` extra", "shape.tflite and shape.npz")
    shape.add_argument("--config", type=Path, metavar="FILE", help="the TOML file of the unit that took the frames")
    _add_timing(shape)
    for network in (clouds, shape):
        _add_name_flags(network)
        _add_picture_flags(network)
        network.add_argument(
            "recordings", type=Path, nargs="*", metavar="FRAMES", help="real recordings, which need no labels"
        )
        network.add_argument("--tune", action="store_true", help="start from the shipped weights")

    blend = model("blend", "the priors from which every unit's blend starts", "priors.json")
    history = model("history", "the network that forecasts from the sensor alone", "history.npz")
    floor = model("floor", "the network that forecasts the lowest level in a window", "floor.npz")
    rings = model("rings", "the network that reads the rings around the sun", "rings.npz")
    regression = model("regression", "the statistics from which every unit's regression starts", "regression.npz")
    for each in (clouds, shape, floor, history, rings):
        each.add_argument(
            "--steps", type=_integer(1, 10**6), metavar="N", help="training steps (default: depends on the model)"
        )
    for each in (blend, floor, rings, regression):
        each.add_argument(
            "--episodes",
            type=_integer(1, 10**4),
            metavar="N",
            help="episodes to simulate (default: depends on the model)",
        )
    for each in (blend, floor, history):
        each.add_argument(
            "--log",
            type=Path,
            nargs=2,
            action="append",
            default=[],
            required=each is history,
            metavar=("LOG", "FILE"),
            help="a log, and the TOML file of its site; may be repeated",
        )
        _add_log_flags(each)


def _add_log_flags(command: argparse.ArgumentParser) -> None:
    log = command.add_argument_group("how to read a log, where it is ambiguous")
    log.add_argument("--column", metavar="NAME", help="the GHI column: its name, a part of that, or its number from 1")
    log.add_argument("--time-column", metavar="NAME", help="the time column, given in the same way")
    log.add_argument("--sheet", metavar="NAME", help="the workbook's sheet (default: the first that holds readings)")
    log.add_argument(
        "--timezone",
        metavar="ZONE",
        help="the zone of the log's times, such as UTC-7 (default: its own, or the site's)",
    )
    _add_date_order(log)
    log.add_argument(
        "--repeated-hour", choices=["first", "second"], help="which pass of the hour that repeats when clocks go back"
    )
    log.add_argument(
        "--decimal", choices=["point", "comma"], help="the decimal mark, for ambiguous numbers such as 1,013"
    )
    log.add_argument(
        "--unit", metavar="UNIT", help="the unit of the values, such as kW/m2 or 0.1W/m2 (default: its own, or W/m2)"
    )
    log.add_argument("--skip-checks", action="store_true", help="do not check the log as a whole against the sun")


def _add_power_flags(command: argparse.ArgumentParser) -> None:
    command.add_argument("--power", type=Path, metavar="LOG", help="a file of the plant's measured AC power")
    command.add_argument("--power-column", metavar="NAME", help="its column, given as for --column")
    command.add_argument(
        "--power-unit",
        choices=["W", "kW", "MW", "Wh", "kWh", "MWh"],
        help="its unit (default: its own, or the likeliest)",
    )


def _add_frames(command: argparse.ArgumentParser, *, optional: bool = False, with_log: bool = False) -> None:
    count = "?" if optional else None
    command.add_argument("frames", type=Path, nargs=count, metavar="FRAMES", help="a folder of pictures, or a video")
    _add_timing(command)
    _add_name_flags(command, with_log=with_log)
    _add_picture_flags(command)


def _add_name_flags(command: argparse.ArgumentParser, *, with_log: bool = False) -> None:
    names = command.add_argument_group("how to read times from the names of frames")
    names.add_argument(
        "--time-pattern", metavar="PATTERN", help="strftime codes and *, such as '%%Y-%%m-%%d/*_%%H%%M%%S*'"
    )
    names.add_argument(
        "--day-starts",
        type=_integer(0, 23),
        metavar="HOUR",
        help="the hour at which a dated folder starts: 12 if it holds one night",
    )
    if not with_log:  # The log's flag serves for both.
        _add_date_order(names)


def _add_date_order(group: argparse._ArgumentGroup) -> None:
    group.add_argument(
        "--date-order", choices=["dmy", "mdy", "ymd"], help="the order of day, month and year in 01/02/2024 or 16-05-25"
    )


def _add_picture_flags(command: argparse.ArgumentParser) -> None:
    pictures = command.add_argument_group("how to read pictures")
    pictures.add_argument(
        "--white-level",
        type=_positive,
        metavar="VALUE",
        help="the value of white in pictures of over 8 bits, such as 4095 for 12",
    )
    pictures.add_argument(
        "--exif-rotation", choices=["apply", "ignore"], help="whether to rotate pictures by their EXIF tags"
    )


def _add_timing(command: argparse.ArgumentParser) -> None:
    command.add_argument("--start", type=_time, metavar="TIME", help="when a video's first frame was taken")
    command.add_argument("--step", type=float, metavar="SECONDS", help="the real time between a video's frames")


def _add_out(command: argparse.ArgumentParser, metavar: str, summary: str) -> None:
    command.add_argument("--out", type=Path, required=True, metavar=metavar, help=summary)


def _add_seed(command: argparse.ArgumentParser) -> None:
    command.add_argument("--seed", type=_integer(0), default=0, metavar="S", help="chooses the weather (default: 0)")


def _integer(least: int, most: int = 2**32 - 1) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not (text.isdecimal() and len(text) < 20 and least <= int(text) <= most):
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from {least} to {most}")
        return int(text)

    return parse


def _positive(text: str) -> float:
    with suppress(ValueError):
        if 0 < float(text) < math.inf:
            return float(text)
    raise argparse.ArgumentTypeError(f"{text!r} is not a number above 0")


def _address(text: str) -> tuple[str, int]:
    host, _, port = text.rpartition(":")
    if not host:
        raise argparse.ArgumentTypeError(f"{text!r} is not HOST:PORT, such as 127.0.0.1:1883")
    return host.strip("[]"), _integer(1, 65535)(port)


def _time(text: str) -> datetime:
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a time such as 2026-06-01T12:00:00Z") from None

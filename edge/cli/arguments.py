"""Every command and flag. Nothing heavy is imported here, so that `--help` answers at once."""

import argparse
from collections.abc import Callable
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

    def command(name: str, job: str, *, configured: bool = True) -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=job, description=job, allow_abbrev=False)
        if configured:
            added.add_argument("--config", type=Path, required=True, metavar="FILE", help="the unit's TOML file")
        return added

    demo = command("demo", "run a whole unit under a simulated sky", configured=False)
    demo.add_argument("--cycles", type=_whole(1), metavar="N", help="stop after N forecasts (default: at Ctrl-C)")
    demo.add_argument("--broker", type=_address, metavar="HOST:PORT", help="use this broker, not the embedded one")
    _add_seed(demo)

    run = command("run", "run the service on a field unit")
    run.add_argument("--cycles", type=_whole(1), metavar="N", help="stop after N cycles (default: when told to)")

    replay = command("replay", "forecast from recorded frames, a log, or both")
    _add_frames(replay, optional=True)
    replay.add_argument("--irradiance", type=Path, metavar="LOG", help="a time,ghi CSV file")
    replay.add_argument("--out", type=Path, required=True, metavar="F.jsonl", help="one message a line")
    replay.add_argument("--maps", type=Path, metavar="DIR", help="also write each frame's cloud maps here")
    replay.add_argument("--only", metavar="NAME", help="blend the sensor with this forecaster alone")

    score = command("score", "grade forecasts against a log")
    score.add_argument("forecasts", type=Path, metavar="F.jsonl", help="forecast messages, one a line")
    score.add_argument("--irradiance", type=Path, required=True, metavar="LOG", help="a time,ghi CSV file")
    score.add_argument("--json", action="store_true", help="print JSON, not a table")

    simulate = command("simulate", "write a simulated recording", configured=False)
    simulate.add_argument("--out", type=Path, required=True, metavar="DIR", help="for frames/, ghi.csv and site.toml")
    simulate.add_argument("--minutes", type=_whole(1, 1440), default=30, metavar="N", help="its length (default: 30)")
    simulate.add_argument("--step", type=_whole(1, 240), default=5, metavar="S", help="seconds apart (default: 5)")
    simulate.add_argument("--view", choices=["sky"], default="sky", help="where the camera looks")
    _add_seed(simulate)
    return top


def _add_frames(command: argparse.ArgumentParser, *, optional: bool = False) -> None:
    count = "?" if optional else None
    command.add_argument("frames", type=Path, nargs=count, metavar="FRAMES", help="a folder of pictures, or a video")
    command.add_argument("--start", type=_time, metavar="TIME", help="of a video: when its first frame was taken")
    command.add_argument("--step", type=float, metavar="SECONDS", help="of a video: the real time between frames")


def _add_seed(command: argparse.ArgumentParser) -> None:
    command.add_argument("--seed", type=_whole(0), default=0, metavar="S", help="chooses the weather (default: 0)")


def _whole(least: int, most: int = 2**32 - 1) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not (text.isdecimal() and len(text) < 20 and least <= int(text) <= most):
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from {least} to {most}")
        return int(text)

    return parse


def _address(text: str) -> tuple[str, int]:
    host, _, port = text.rpartition(":")
    if not host:
        raise argparse.ArgumentTypeError(f"{text!r} is not HOST:PORT, such as 127.0.0.1:1883")
    return host.strip("[]"), _whole(1, 65535)(port)


def _time(text: str) -> datetime:
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a time such as 2026-06-01T12:00:00Z") from None

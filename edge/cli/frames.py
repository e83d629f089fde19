"""Open FRAMES for the cameras that the configuration names."""

from argparse import Namespace
from pathlib import Path

from edge.config import Config
from hal.camera import UNNAMED
from hal.camera.footage import Footage, open_footage
from hal.camera.recording import Recording
from hal.errors import InputError


def open_frames(path: Path, config: Config, args: Namespace, *, sky: bool = False) -> Footage:
    """With `sky`, there is taken to be a sky camera even if the configuration has none."""
    names = [each.name for each in config.ground.cameras] if config.ground else []
    names += [UNNAMED] if sky or config.camera.kind != "none" or not names else []
    return open_footage(path, names, config.site.zone, start=args.start, step_s=args.step)


def open_sky_frames(path: Path, config: Config, args: Namespace) -> Recording:
    if not (recording := open_frames(path, config, args, sky=True).recordings.get(UNNAMED)):
        raise InputError(f"all of {path} is named for cameras that look at the ground; give frames of the sky")
    return recording

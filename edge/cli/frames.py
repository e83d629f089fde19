"""Open FRAMES for the cameras that the configuration names."""

from argparse import Namespace
from dataclasses import fields
from pathlib import Path

from edge.cli.orientation import fitted_to_config
from edge.cli.terminal import tell_notes
from edge.config import Config
from edge.offline.recordings.footage import Footage, open_footage
from edge.offline.recordings.options import FrameOptions
from edge.offline.recordings.recording import Pictures, Recording
from hal.camera import SKY_CAMERA
from hal.errors import InputError


def frame_options(args: Namespace) -> FrameOptions:
    return FrameOptions(**{field.name: getattr(args, field.name, None) for field in fields(FrameOptions)})


def open_frames(path: Path, config: Config, args: Namespace, *, sky: bool = False) -> Footage:
    """Open the frames, and print what was inferred. With `sky`, there is a sky camera even if none is configured."""
    names = [each.name for each in config.ground_cameras]
    if sky or config.camera.kind != "none" or not names:
        names.append(SKY_CAMERA)
    options = frame_options(args)
    footage = open_footage(path, names, config.site.zone, options)
    for name, recording in footage.recordings.items():
        if isinstance(recording, Pictures) and not options.exif_rotation:
            footage.recordings[name] = fitted_to_config(recording, name, config)
    tell_notes(path, dict.fromkeys(note for recording in footage.recordings.values() for note in recording.notes))
    return footage


def open_sky_frames(path: Path, config: Config, args: Namespace) -> Recording:
    if not (recording := open_frames(path, config, args, sky=True).recordings.get(SKY_CAMERA)):
        raise InputError(f"all of {path} is named for cameras that look at the ground; give frames of the sky")
    return recording

"""`sunward calibrate`: fit the lens and the mask to a recording."""

import os
from argparse import Namespace
from pathlib import Path

import cv2
import numpy as np

from edge.cli.frames import open_sky_frames
from edge.cli.terminal import progress, tell, tell_skipped
from edge.config import load_config
from edge.config.writing import with_lens
from edge.nowcast.networks import load_networks
from edge.nowcast.solar.sun import Sun
from edge.offline.averages import evenly_spread
from edge.offline.calibrate import MOST_FRAMES, Calibration, calibrate
from edge.offline.check_picture import check_picture
from edge.unit.files import make_folder, replacing
from hal.errors import InputError

_AMPLE_ARC_DEG = 25


def run(args: Namespace) -> None:
    config = load_config(args.config)
    if args.out.is_dir() or args.out.suffix.lower() != ".toml":
        raise InputError(f"--out {args.out} should name a .toml file")
    recording = open_sky_frames(args.frames, config, args)
    make_folder(args.out.parent)
    chosen = evenly_spread(len(recording.times), MOST_FRAMES)
    frames = progress(recording.frames(chosen), len(chosen), "frames")
    found = calibrate(frames, Sun(config.site), load_networks(config, shape=False).clouds, tilt=args.tilt)

    mask_path, check_path = (args.out.with_name(f"{args.out.stem}-{name}.png") for name in ("mask", "check"))
    lens = found.fit.lens.keeping(config.lens)
    if found.mask is not None:
        _save_mask(mask_path, cv2.resize(found.mask * np.uint8(255), found.track.frame_px) > 127)
        lens = lens.model_copy(update={"mask": Path(mask_path.name)})
    with replacing(check_path) as file:
        file.write(cv2.imencode(".png", check_picture(found))[1])
    text = with_lens(args.config, config, lens, args.out.parent)
    with replacing(args.out) as file:
        os.fchmod(file.fileno(), args.config.stat().st_mode & 0o777 | 0o600)  # It may hold a password.
        file.write(text.encode())
    _report(found)
    print(f"Wrote {args.out}. Look at {check_path}: the yellow track should run through the green.")


def _save_mask(path: Path, mask: np.ndarray) -> None:
    png = cv2.imencode(".png", mask * np.uint8(255))[1].tobytes()
    if path.is_file() and path.read_bytes() != png:  # Someone may have painted on it.
        tell(f"The earlier mask is now {path.replace(path.with_suffix('.old.png'))}.")
    with replacing(path) as file:
        file.write(png)


def _report(found: Calibration) -> None:
    fit = found.fit
    lens = found.fit.lens
    sunny = len(np.unique(found.track.time_s[fit.agrees]))
    print(f"The sun was seen in {sunny} of {found.frames} frames, for about {4 * fit.arc_deg:.0f} minutes.")
    print(f"Median residual: {fit.residual_deg:.2f}°.")
    print(
        f"North is {lens.north_deg:.1f}° clockwise from the top, the picture is {'' if lens.mirrored else 'not '}"
        f"mirrored, and the camera leans by {lens.tilt_deg:.1f}°."
    )
    if lens.shadow_band_px:
        print(f"A shadow band, {lens.shadow_band_px:.0f} px wide, follows the sun.")
    tell_skipped("frames", found.skipped)
    if found.mask is None:
        tell("Too little open sky was seen to learn a mask; the running unit will learn one.")
    if fit.arc_deg < _AMPLE_ARC_DEG:
        tell("The track is short, so the fit is rough far from it; a few hours of sun would be better.")

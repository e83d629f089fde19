"""`sunward replay`: forecast from a recording."""

from argparse import Namespace
from collections import Counter

from edge.cli.logs import open_log
from edge.cli.terminal import counted, progress, tell
from edge.config import load_config
from edge.devices import read_mask
from edge.files import make_folder, replacing
from edge.forecast.forecasters import FORECASTERS
from edge.networks import Networks, load_networks
from edge.outputs.messages import encode, forecast_message
from edge.pipeline import Pipeline
from edge.study.map_files import save_maps
from edge.study.replay import Replay
from hal.camera.recording import open_recording
from hal.errors import InputError


def run(args: Namespace) -> None:
    _check(args)
    config = load_config(args.config)
    zone = config.site.zone
    recording = open_recording(args.frames, zone, start=args.start, step_s=args.step) if args.frames else None
    log = open_log(args.irradiance, config, args) if args.irradiance else None
    pipeline = Pipeline(
        config, load_networks(config) if recording else Networks(), read_mask(config) if recording else None, args.only
    )
    replay = Replay(pipeline, recording, log)
    if args.maps:
        make_folder(args.maps)

    modes: Counter[str] = Counter()
    with replacing(args.out) as out:
        for forecast in filter(None, progress(replay, len(replay), "frames" if recording else "readings")):
            out.write(encode(forecast_message(config.unit.name, forecast, config.unit.cycle_s)).encode() + b"\n")
            modes[forecast.mode] += 1
            if args.maps and (view := pipeline.observer.view) and view.time_s == forecast.issued.timestamp():
                save_maps(args.maps, forecast.issued, view, pipeline.forecasters)
        if not modes:
            if not replay.skipped_frames:
                raise InputError(f"{args.frames} shows too little sun to calibrate by; give a [lens], or a log")
            cause = f"skipped: {counted(replay.skipped_frames)}"
            raise InputError(f"no frame of {args.frames} could be used ({cause}); check [lens] against the frames")

    tell(f"Wrote {modes.total()} forecasts to {args.out}: {counted(modes)}.")
    if replay.skipped_frames:
        tell(f"Skipped frames: {counted(replay.skipped_frames)}.")
    if log and log.skipped:
        tell(f"Skipped rows of the log: {counted(log.skipped)}.")
    if recording and (calibrator := pipeline.observer.calibrator).overruled:
        tell("The sun was not where [lens] puts it, so the lens was fitted again; run `sunward calibrate`.")
    elif recording and not calibrator.lens and modes.keys() != {"night"}:
        tell("The frames show too little sun to calibrate by, so they went unused; `sunward calibrate` says more.")
    if modes.keys() == {"night"}:
        tell("The sun was down throughout. If it was day, check the site and its time zone.")


def _check(args: Namespace) -> None:
    if not (args.frames or args.irradiance):
        raise InputError("there is nothing to replay; give FRAMES, --irradiance LOG, or both")
    if args.maps and not args.frames:
        raise InputError("--maps needs FRAMES")
    if args.only is not None and args.only not in FORECASTERS:
        raise InputError(f"--only {args.only}: there is no such forecaster; choose from {', '.join(FORECASTERS)}")
    inputs = [path for path in (args.frames, args.irradiance, args.config) if path and path.exists()]
    if args.out.exists() and any(args.out.samefile(path) for path in inputs):
        raise InputError(f"--out {args.out} is one of the inputs; choose another name")

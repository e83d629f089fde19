"""`sunward replay`: forecast from a recording."""

import math
from argparse import Namespace
from collections import Counter
from contextlib import nullcontext
from itertools import chain
from pathlib import Path

import tomlkit

from edge.cli.frames import open_frames
from edge.cli.logs import open_log, open_power_log, open_unchecked_log
from edge.cli.terminal import format_counts, progress, tell, tell_skipped
from edge.config import Config, load_config
from edge.nowcast.forecasters.registry import FORECASTERS
from edge.nowcast.networks import Networks, load_networks
from edge.nowcast.pipeline import Pipeline
from edge.nowcast.sky.quality.causes import ADVICE
from edge.nowcast.solar.sun import Sun
from edge.offline.inputs import refuse_to_overwrite_inputs
from edge.offline.logs import Log
from edge.offline.map_files import save_maps
from edge.offline.recordings import video
from edge.offline.replay import Replay
from edge.offline.scores.leads import LONG_LEADS_S, SHORT_LEADS_S
from edge.offline.scores.running import RunningSkill
from edge.offline.scores.truth import MIN_CASES, MIN_ELEVATION_DEG, Scores, mean_over
from edge.offline.video.painter import Painter
from edge.offline.video.writer import video_writer
from edge.outputs.messages import described, encode, forecast_fields, stamp
from edge.unit.files import make_folder, replacing
from edge.unit.masks import read_ground_masks, read_mask
from edge.unit.picture_files import SUFFIXES
from hal.camera import SKY_CAMERA
from hal.errors import InputError


def run(args: Namespace) -> None:
    _check_arguments(args)
    config = load_config(args.config)
    _check_outputs(args, config)
    log = open_log(args.irradiance, config, args) if args.irradiance else None
    power = open_power_log(args.power, config, args, log) if args.power else None
    neighbours = _neighbours_logs(args, config)
    footage = open_frames(args.frames, config, args) if args.frames else None
    has_sky_camera = bool(footage and SKY_CAMERA in footage.recordings)
    networks = load_networks(config) if has_sky_camera else Networks()
    mask = read_mask(config, upright=footage.recordings[SKY_CAMERA].is_upright) if footage and has_sky_camera else None
    config = _with_only_these_inputs(config, has_irradiance=bool(log), has_power=bool(power))
    ground_masks = read_ground_masks(config) if footage else None
    pipeline = Pipeline(config, networks, mask, args.only, ground_masks, metered=bool(power))
    replay = Replay(pipeline, footage, log, power, neighbours)
    if args.maps:
        make_folder(args.maps)

    modes: Counter[str] = Counter()
    skill = RunningSkill(log, Sun(config.site)) if log else None
    written_s = -math.inf
    painter = Painter(config, Sun(config.site), log)
    with replacing(args.out) as out, video_writer(args.video) if args.video else nullcontext() as add_picture:
        for result in progress(replay, len(replay), "frames" if footage else "readings"):
            if not (result and (forecast := result.forecast)):
                continue
            issued_s = forecast.issued.timestamp()
            if args.every and issued_s // args.every == written_s // args.every:
                continue
            written_s = issued_s
            modes[forecast.mode] += 1
            fields = forecast_fields(config.unit.name, forecast, config.unit.cycle_s)
            out.write(encode(fields).encode() + b"\n")
            if skill:
                skill.add(issued_s, forecast.lead_s, fields["ghi"])
            if add_picture:
                add_picture(painter.paint(forecast, result.cameras.sky or result.cameras.ground))
            if args.maps:
                save_maps(args.maps, result, pipeline, has_sky_camera=has_sky_camera)
        if not modes:
            raise InputError(_why_no_forecasts(args, replay, has_sky_camera=has_sky_camera))

    _report_counts(args, replay, modes, log)
    if fitted := pipeline.fit_the_plant():
        tell(f"The plant's power fits these arrays:\n\n{tomlkit.dumps({'plant': described(fitted)})}")
    _report_advice(args, config, replay, modes, is_fitted=bool(fitted))
    if skill:
        tell(_skill_summary(skill.by_lead()))


def _neighbours_logs(args: Namespace, config: Config) -> dict[str, Log]:
    """The neighbours' logs, unchecked. A bad one is left out as it is replayed, and does not stop the rest."""
    names = [each.name for each in config.neighbours]
    logs = {}
    for name, equals, path in (given.partition("=") for given in args.neighbour):
        if not (equals and path):
            raise InputError(f"--neighbour {name} should be NAME=LOG")
        if name not in names or name in logs:
            problem = "is given twice" if name in logs else f"is not among the [[neighbours]] of {args.config}"
            raise InputError(f"--neighbour {name} {problem}")
        if not (args.irradiance or args.power):
            raise InputError("neighbours are compared with the unit's own readings; give --irradiance LOG")
        logs[name] = open_unchecked_log(Path(path), config, args)
    if missing := [name for name in names if name not in logs]:
        tell(f"No --neighbour gives a log for {', '.join(missing)}, so the replay does without.")
    return logs


def _with_only_these_inputs(config: Config, *, has_irradiance: bool, has_power: bool) -> Config:
    """The configuration with the recordings in place of the devices that it names."""
    if config.plant and not (config.plant.arrays or has_power):
        raise InputError("[plant] has no arrays, so they must be fitted to its output; give that with --power LOG")
    pyranometer = config.pyranometer.model_copy(update={"kind": "simulated" if has_irradiance else "none"})
    plant = config.plant.model_copy(update={"meter": None, "meters": ()}) if config.plant else None
    return config.model_copy(update={"pyranometer": pyranometer, "plant": plant})


def _report_counts(args: Namespace, replay: Replay, modes: Counter[str], log: Log | None) -> None:
    tell(f"Wrote {modes.total()} forecasts to {args.out}: {format_counts(modes)}.")
    tell_skipped("frames", replay.skipped_frames)
    for cause, each in replay.image_causes.items():
        tell(f"image.cause was `{cause}` in {each.count} frames, first at {stamp(each.first)}: {each.problem.text}.")
    for (part, _), each in replay.left_out.items():
        verb = "Doubted" if part.group == "plant" else "Left out"
        tell(f"{verb} the {part.name} in {each.count} cycles, first at {stamp(each.first)}: {each.problem.text}.")
    if log:
        tell_skipped("rows of the log", log.skipped)


def _report_advice(args: Namespace, config: Config, replay: Replay, modes: Counter[str], *, is_fitted: bool) -> None:
    camera_failed = 2 * sum(each.count for each in replay.image_causes.values()) > len(replay)
    for problem in replay.latest.problems if replay.latest else []:
        match problem.part.group, problem.code:
            case "camera", "misaligned":
                tell("The sun was not where [lens] puts it, so the lens was fitted again; run `sunward calibrate`.")
            case "camera", "learning" if not camera_failed:
                tell(
                    "The frames show too little sun to calibrate by, so they went unused; "
                    "`sunward calibrate` says more."
                )
            case "ground", "learning" | "blank":
                tell(f"At the end, {problem.text}.")
            case "plant", "learning" if not is_fitted:
                tell(f"At the end, the plant had a fault: {problem.text}.")
    if args.only == "shadow" and not config.ground_view:
        tell(f"`shadow` made no forecast, since {args.config} has no [ground].")
    if modes.keys() == {"night"}:
        tell("The sun was down throughout. If it was day, check the site and its time zone.")


def _why_no_forecasts(args: Namespace, replay: Replay, *, has_sky_camera: bool) -> str:
    if causes := [cause for cause in replay.image_causes if cause != "resized"]:
        return f"no frame of {args.frames} could be used: {ADVICE[causes[-1]].text}"
    if skipped := replay.skipped_frames:
        keys = "[lens]" if has_sky_camera else "frame_px"
        counts = format_counts(skipped)
        return f"no frame of {args.frames} could be used (skipped: {counts}); check {keys} against the frames"
    if not args.frames:
        return (
            f"no reading of {args.power or args.irradiance} could be used; check its values, its time zone and [site]"
        )
    if has_sky_camera:
        return f"{args.frames} shows too little sun to calibrate by; give a [lens], or a log"
    return "frames of the ground need a log of the same time, to find their references; give --irradiance LOG"


def _skill_summary(leads: dict[int, Scores]) -> str:
    if not leads:
        return (
            "Too little to score: "
            f"no lead has {MIN_CASES} verified forecasts with the sun above {MIN_ELEVATION_DEG:g}°."
        )
    spans = {"1 to 5 min": SHORT_LEADS_S, "5 to 60 min": LONG_LEADS_S}
    # A short or sparse log gives neither mean, but may give single leads.
    for choice in spans, {f"{lead_s} s": (lead_s,) for lead_s in leads}:
        skills = {name: mean_over(leads, "skill", leads_s) for name, leads_s in choice.items()}
        if known := [f"{skill:.3f} at {name}" for name, skill in skills.items() if skill is not None]:
            return f"Skill against smart persistence: {', '.join(known)}."
    return "There is no skill to give: smart persistence made next to no error."


def _check_arguments(args: Namespace) -> None:
    if not (args.frames or args.irradiance or args.power):
        raise InputError("there is nothing to replay; give FRAMES, --irradiance LOG, --power LOG, or several of them")
    if args.maps and not args.frames:
        raise InputError("--maps needs FRAMES")
    if args.video and not args.frames:
        raise InputError("--video needs FRAMES; `sunward score --report` draws a log's forecasts")
    if args.only is not None and args.only not in FORECASTERS:
        raise InputError(f"--only {args.only}: there is no such forecaster; choose from {', '.join(FORECASTERS)}")


def _check_outputs(args: Namespace, config: Config) -> None:
    inside = args.frames.rglob("*") if args.frames else ()
    pictures = (path for path in inside if path.suffix.lower() in SUFFIXES | video.SUFFIXES)
    logs = (Path(given.partition("=")[2]) for given in args.neighbour)
    inputs = chain([args.frames, args.irradiance, args.power, args.config], logs, pictures)
    refuse_to_overwrite_inputs({"--out": args.out, "--video": args.video}, config, inputs)

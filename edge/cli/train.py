"""`sunward train`: fit a network, from nothing or from the shipped weights, or fit the blend's priors."""

from argparse import Namespace
from collections import deque
from statistics import fmean

from edge.cli.terminal import progress, tell
from edge.config import load_config
from edge.devices import read_mask
from edge.files import make_folder, replacing
from edge.forecast.regression import Priors
from edge.study.training import blend
from edge.study.training.clouds import CloudLessons
from edge.study.training.episodes import on_every_core
from edge.study.training.network import Lessons, train
from edge.study.training.shape import ShapeLessons
from hal.camera.recording import open_recording
from hal.errors import InputError
from hal.pyranometer.logfile import read_log


def run(args: Namespace) -> None:
    if args.model == "blend":
        _fit_priors(args)
    elif args.model == "clouds":
        _fit(CloudLessons(args.recordings, args.labelled), args, tune=args.tune or bool(args.labelled))
    else:
        _fit(_shape_lessons(args), args, tune=args.tune)


def _shape_lessons(args: Namespace) -> ShapeLessons:
    if not args.recordings:
        return ShapeLessons(None, None, [])
    if not args.config:
        raise InputError("frames need the site at which they were taken; give --config")
    config = load_config(args.config)
    opened = [open_recording(path, config.site.zone, start=args.start, step_s=args.step) for path in args.recordings]
    return ShapeLessons(config, read_mask(config), opened)


def _fit(lessons: Lessons, args: Namespace, *, tune: bool) -> None:
    steps = args.steps or (lessons.tuning_steps if tune else lessons.steps)
    make_folder(args.out)
    losses = deque(progress(train(lessons, args.out, steps, args.seed, tune=tune), steps, "steps"), maxlen=200)
    tell(f"Wrote {args.out / args.model}.tflite; the loss ended at {fmean(losses):.4f}.")


def _fit_priors(args: Namespace) -> None:
    sites = [(load_config(site), log) for log, site in args.log]
    logs = [(config, read_log(log, config.site.zone)) for config, log in sites]
    make_folder(args.out)
    seeds = blend.seeds(args.seed, args.episodes or blend.EPISODES)
    diaries = list(progress(on_every_core(blend.simulated, seeds), len(seeds), "episodes"))
    diaries += [diary for config, log in logs for diary in blend.logged(config, log)]
    priors: Priors = {}
    for _ in progress(range(blend.ROUNDS), blend.ROUNDS, "rounds"):
        priors = blend.improved(priors, diaries)
    with replacing(path := args.out / "priors.json") as file:
        file.write(blend.as_text(priors).encode())
    tell(f"Wrote {path}, from {len(diaries)} spells.")

"""`sunward train`: fit a network, from scratch or from the shipped weights, or fit the blend's priors."""

from argparse import Namespace
from collections import deque
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import fmean
from types import ModuleType

import numpy as np

from edge.cli.frames import frame_options, open_sky_frames
from edge.cli.logs import open_log
from edge.cli.terminal import progress, tell
from edge.config import Config, load_config
from edge.nowcast.blend.priors import Priors
from edge.nowcast.forecasters.regression import packed
from edge.offline.logs import Log
from edge.offline.training import blend, floor, history, regression, rings
from edge.offline.training.clouds import CloudRecipe
from edge.offline.training.episodes import Result, parallel_map
from edge.offline.training.network import Recipe, train
from edge.offline.training.shape import ShapeRecipe
from edge.unit.files import make_folder, replacing
from edge.unit.masks import read_mask
from hal.errors import InputError

_EPISODES = 160
_FIRST_SEED = 2 * 10**12  # Beyond the blend's seeds, so that the blend is fitted on skies new to these forecasters.


def run(args: Namespace) -> None:
    if args.model == "blend":
        _fit_priors(args)
    elif args.model == "history":
        _fit_history(args)
    elif args.model == "floor":
        _fit_floor(args)
    elif args.model == "rings":
        _fit_dense(rings, _run_episodes(rings.collect_cases, args), args)
    elif args.model == "regression":
        _fit_regression(args)
    elif args.model == "clouds":
        recipe = CloudRecipe(args.recordings, args.labelled, frame_options(args))
        _fit_network(recipe, args, tune=args.tune or bool(args.labelled))
    else:
        _fit_network(_shape_recipe(args), args, tune=args.tune)


def _shape_recipe(args: Namespace) -> ShapeRecipe:
    if not args.recordings:
        return ShapeRecipe(None, None, [])
    if not args.config:
        raise InputError("frames need the site at which they were taken; give --config")
    config = load_config(args.config)
    opened = [open_sky_frames(path, config, args) for path in args.recordings]
    return ShapeRecipe(config, read_mask(config, upright=opened[0].is_upright), opened)


def _fit_network(recipe: Recipe, args: Namespace, *, tune: bool) -> None:
    steps = args.steps or (recipe.tuning_steps if tune else recipe.steps)
    make_folder(args.out)
    losses = deque(progress(train(recipe, args.out, steps, args.seed, tune=tune), steps, "steps"), maxlen=200)
    tell(f"Wrote {args.out / args.model}.tflite; the loss ended at {fmean(losses):.4f}.")


def _fit_history(args: Namespace) -> None:
    episodes = [episode for config, log in _logs(args) for episode in history.episodes(config, log, args.seed)]
    make_folder(args.out)
    results = progress(parallel_map(history.collect_cases, episodes), len(episodes), "episodes")
    if not (found := [cases for cases in results if cases]):
        raise InputError("the logs hold no daylight; check their sites and time zones")
    _fit_dense(history, found, args)


def _fit_floor(args: Namespace) -> None:
    logs = _logs(args)
    found = _run_episodes(floor.simulated_cases, args, floor.EPISODES)
    found += [floor.collect_cases(recorder) for config, log in logs for recorder in blend.record_log(config, log)]
    _fit_dense(floor, [cases for cases in found if cases], args)


def _fit_dense(recipe: ModuleType, found: Sequence[object], args: Namespace) -> None:
    cases = recipe.Cases(*map(np.concatenate, zip(*(vars(each).values() for each in found), strict=True)))
    steps = args.steps or recipe.STEPS
    trainer = recipe.new_trainer(cases, steps, args.seed)
    losses = deque(progress(recipe.train(trainer, cases, steps, args.seed), steps, "steps"), maxlen=200)
    path = _write(args.out / f"{args.model}.npz", trainer.network.packed())
    tell(f"Wrote {path}; the loss ended at {fmean(losses):.4f}.")


def _fit_regression(args: Namespace) -> None:
    found = _run_episodes(regression.collect_moments, args)
    tell(f"Wrote {_write(args.out / 'regression.npz', packed(np.sum(found, axis=0)))}, from {len(found)} episodes.")


def _fit_priors(args: Namespace) -> None:
    logs = _logs(args)
    make_folder(args.out)
    seeds = blend.seeds(args.seed, args.episodes or blend.EPISODES)
    recorders = list(progress(parallel_map(blend.record_simulation, seeds), len(seeds), "episodes"))
    recorders += [recorder for config, log in logs for recorder in blend.record_log(config, log)]
    priors: Priors = {}
    for _ in progress(range(blend.ROUNDS), blend.ROUNDS, "rounds"):
        priors = blend.refit_priors(priors, recorders)
    path = _write(args.out / "priors.json", blend.as_text(blend.without_negative_mean_weights(priors)).encode())
    tell(f"Wrote {path}, from {len(recorders)} episodes.")


def _logs(args: Namespace) -> list[tuple[Config, Log]]:
    sites = [(load_config(site), log) for log, site in args.log]
    return [(config, open_log(log, config, args)) for config, log in sites]


def _run_episodes(run_episode: Callable[[int], Result], args: Namespace, usual: int = _EPISODES) -> list[Result]:
    make_folder(args.out)
    first = _FIRST_SEED + args.seed * 10**4
    seeds = range(first, first + (args.episodes or usual))
    return list(progress(parallel_map(run_episode, seeds), len(seeds), "episodes"))


def _write(path: Path, content: bytes) -> Path:
    with replacing(path) as file:
        file.write(content)
    return path

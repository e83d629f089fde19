"""`sunward bench`: time dense motion beside its peers, and a whole cycle stage by stage."""

import json
import platform
from argparse import Namespace
from collections.abc import Iterator
from dataclasses import asdict
from itertools import pairwise
from typing import Any

import cv2

from edge.cli.frames import open_sky_frames
from edge.cli.terminal import progress, tell
from edge.config import Config, load_config
from edge.nowcast.arrays import Image
from edge.offline.bench import flows, peers
from edge.offline.bench.workload import CYCLES, FRAME_PX, Sample, simulated_samples, time_cycles, widest_unit
from edge.offline.recordings.recording import Recording
from edge.unit.masks import read_mask
from edge.unit.preparation import prepared_pipeline
from edge.unit.simulation import Simulation
from hal.camera import SKY_CAMERA, Frame
from hal.errors import InputError

Pairs = list[tuple[Image, Image]]


def run(args: Namespace) -> None:
    if args.config and not args.frames:
        raise InputError("--config needs FRAMES, which it describes")
    config = load_config(args.config) if args.config else widest_unit()
    if not config.lens:
        raise InputError(f"{args.config} has no [lens]; run `sunward calibrate`, or leave out --config")
    recording = args.frames and open_sky_frames(args.frames, config, args)
    cv2.setNumThreads(1)
    pairs = _recorded_pairs(recording) if recording else _simulated_pairs(config)
    tell("Timing. This takes under a minute on a laptop, and several on a Pi; stop the service first.")
    prepared_pipeline(widest_unit())  # This fills the cache of compiled code, as installing does on a unit.
    outcomes = flows.compare(peers.methods(), progress(pairs, len(pairs), "pairs"))
    samples = _recorded_samples(recording) if args.config else simulated_samples(config, CYCLES)
    cycle = time_cycles(config, read_mask(config), progress(samples, CYCLES, "frames"), args.threads)

    simpleitk = outcomes.get(peers.SIMPLEITK)
    results = {
        "machine": platform.machine(),
        "pairs": "recorded" if recording else "simulated",
        "demons_ms": outcomes[peers.DEMONS].ms,
        "dis_medium_ms": outcomes[peers.DIS_MEDIUM].ms,
        "simpleitk_ratio": simpleitk.ms / outcomes[peers.DEMONS_LONG].ms if simpleitk else None,
        "methods": {name: asdict(outcome) for name, outcome in outcomes.items()},
        "frames": "recorded" if args.config else "simulated",
        "threads": args.threads,
        **cycle,
    }
    print(json.dumps(_rounded(results), indent=2) if args.json else "\n".join(_lines(results)))


def _recorded_samples(recording: Recording) -> Iterator[Sample]:
    """Frames from the middle of the recording, which is the most likely to be in daylight."""
    first = max(len(recording.times) - CYCLES, 0) // 2
    frames = recording.readable_frames(range(len(recording.times))[first : first + CYCLES])
    return ((frame, None) for frame in frames)


def _simulated_pairs(config: Config) -> Pairs:
    moments = Simulation(config).moments(range(0, 10 * flows.PAIRS + 1, 10))
    return list(pairwise(flows.centre_crop(frames[SKY_CAMERA].image) for _, frames, _ in moments))


def _recorded_pairs(recording: Recording) -> Pairs:
    """Pairs of consecutive frames, spread over the whole recording."""
    count = len(recording.times) - 1
    firsts = sorted({number * count // flows.PAIRS for number in range(flows.PAIRS) if count})
    wanted = sorted({*firsts, *(first + 1 for first in firsts)})
    read = zip(wanted, recording.frames(wanted), strict=True)
    crops = {index: flows.centre_crop(frame.image) for index, frame in read if isinstance(frame, Frame)}
    if pairs := [(crops[first], crops[first + 1]) for first in firsts if crops.keys() >= {first, first + 1}]:
        return pairs
    raise InputError("FRAMES has no two readable frames in a row; give a longer recording, or none")


def _rounded(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _rounded(each) for key, each in value.items()}
    return round(value, 3) if isinstance(value, float) else value


def _lines(results: dict[str, Any]) -> Iterator[str]:
    dis_ms = results["dis_medium_ms"]
    ratio = results["simpleitk_ratio"]
    yield f"Motion between {results['pairs']} pictures of {flows.SIZE}×{flows.SIZE}, on one {results['machine']} thread"
    yield f"{'':24}{'ms':>8}{'error, px':>11}{'residual':>10}"
    for name, each in results["methods"].items():
        error = "-" if each["error_px"] is None else f"{each['error_px']:.3f}"
        yield f"{name:24}{each['ms']:8.1f}{error:>11}{each['residual']:10.2f}"
    lacking = "to compare it with SimpleITK's, run in the checkout: pip install '.[bench]'"
    beside = f"{ratio:.0f} times as fast as SimpleITK's" if ratio else lacking
    yield f"Demons is {dis_ms / results['demons_ms']:.1f} times as fast as DIS medium; {beside}.\n"
    yield "A cycle, from a {} frame of {}×{} to the message: mean processor time".format(results["frames"], *FRAME_PX)
    yield from (f"{stage:24}{ms:8.1f}" for stage, ms in results["stages_ms"].items())
    yield f"{'all':24}{results['cycle_ms']:8.1f} ms, or {results['cycle_ms'] / dis_ms:.1f} times DIS medium"
    yield f"{'the slowest':24}{results['slowest_cycle_ms']:8.1f} ms"
    yield f"{'by the clock':24}{results['cycle_wait_ms']:8.1f} ms, with unit.threads = {results['threads']}"
    yield f"The first forecast took {results['first_forecast_s']:.1f} s."
    if service_mb := results["private_mb"]:
        camera_mb = results["camera_private_mb"]
        yield (
            f"The service, with its page, held {service_mb:.0f} MB of private memory, and the camera's process, "
            f"which here plays the frames back, {camera_mb:.0f} MB: {service_mb + camera_mb:.0f} MB together."
        )
    yield "With the libraries' code, the two peaked at {peak_mb:.0f} and {camera_peak_mb:.0f} MB.".format(**results)

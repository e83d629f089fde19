"""The recipe for the shape network. Its label is the map that the unit itself saw later, so frames need no other."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any

import cv2
import numpy as np

from edge.config import Config
from edge.nowcast.arrays import Grid, Image, Mask
from edge.nowcast.forecasters.advection import paths
from edge.nowcast.forecasters.shape.map_history import MapHistory, extended, height, network_input
from edge.nowcast.irradiance.statistics import sun_is_out
from edge.nowcast.kernels.warp import shrunk
from edge.nowcast.networks import load_networks
from edge.nowcast.sky.observer import SkyObserver
from edge.nowcast.sky.view import MAX_GAP_S
from edge.nowcast.solar.sun import Sun, posix_s
from edge.offline.recordings.recording import Recording
from edge.offline.training.episodes import SimulatedEpisode, parallel_map
from hal.camera import Frame
from hal.errors import InputError
from hal.sensors import Reading
from hal.simulator.seeded_random import SeededRandom
from models.shape import KIND, SIZE, VERSION

MAX_REAL_FRAMES = 10_000
BATCH = 12

_EPISODES, _TUNING_EPISODES = 200, 30
_REAL_SHARE, _TUNING_REAL_SHARE = 0.12, 0.6
_LEADS_S = (15, 60, 120, 300, 600)
_LEAD_SHARES = np.array([0.12, 0.25, 0.28, 0.25, 0.1])


@dataclass(frozen=True)
class FrameSample:
    """One frame's input to the network, and its cloud, opacity and weight as the label for earlier frames."""

    history: MapHistory
    label: Image


Pair = tuple[FrameSample, FrameSample]


class ShapeRecipe:
    """Trains on simulated episodes and any real frames. These are read at once, so that a mistake shows early."""

    kind, version, steps, tuning_steps = KIND, VERSION, 6000, 1500

    def __init__(self, config: Config | None, mask: Mask | None, recordings: Sequence[Recording]) -> None:
        share = MAX_REAL_FRAMES // max(len(recordings), 1)
        self._real = pairs(_frame_samples(config, mask, _latest(each, share)) for each in recordings if config)
        if recordings and not self._real[1]:
            raise InputError(
                "the frames hold no two views of the sky a minute apart, with the sun above 10°; "
                "check the site, its time zone and [lens], and record at least every 30 s"
            )

    def batches(self, network: Any, steps: int, seed: int, *, from_scratch: bool) -> Iterator[Any]:
        episodes = min(_EPISODES if from_scratch else _TUNING_EPISODES, steps // 20 + 1)
        synthetic = pairs(parallel_map(simulated, range(seed * _EPISODES, seed * _EPISODES + episodes)))
        return batches(synthetic, self._real, seed, tuning=not from_scratch)


def _latest(recording: Recording, most: int) -> Iterator[tuple[Frame, None]]:
    return ((frame, None) for frame in recording.readable_frames(range(len(recording.times))[-most:]))


def simulated(seed: int) -> list[FrameSample]:
    episode = SimulatedEpisode(seed)
    return _frame_samples(
        episode.config, episode.mask, ((frame, reading) for reading, frame in episode.moments() if frame)
    )


def _frame_samples(
    config: Config, mask: Mask | None, frames_and_readings: Iterable[tuple[Frame, Reading | None]]
) -> list[FrameSample]:
    sun = Sun(config.site)
    history = None
    samples = []
    observer = SkyObserver(config, sun, mask, load_networks(config, shape=False).clouds)
    for frame, reading in frames_and_readings:
        time_s = posix_s(frame.time)
        if (path := sun.at(time_s)).first_elevation_deg < 10:
            continue
        observer.look(time_s, frame.image, sun_is_out(reading.ghi / path.ghi_clear[0]) if reading else None)
        if (view := observer.view) and view.time_s == time_s:
            history = extended(history, view)
            grids = view.cloud > 0.5, view.opacity, view.seen * view.quality
            label = cv2.merge([shrunk(grid.astype(np.float32), SIZE) for grid in grids])
            samples.append(FrameSample(history.as_type(np.float16), cv2.convertScaleAbs(label, alpha=255)))
    return samples


def pairs(sequences: Iterable[Sequence[FrameSample]]) -> list[list[Pair]]:
    """For each of the leads, the samples that lie about that far apart. The first few have no motion yet."""
    found: list[list[Pair]] = [[] for _ in _LEADS_S]
    for samples in sequences:
        times_s = np.array([sample.history.time_s for sample in samples])
        for now in range(2, len(samples) - 1):
            for by_lead, lead_s in zip(found, _LEADS_S, strict=True):
                later = now + 1 + int(abs(times_s[now + 1 :] - times_s[now] - lead_s).argmin())
                fits = abs(times_s[later] - times_s[now] - lead_s) <= 15 + 0.1 * lead_s
                same_plane = samples[now].history.plane_size == samples[later].history.plane_size
                if fits and same_plane and times_s[now] - times_s[now - 1] <= MAX_GAP_S:
                    by_lead.append((samples[now], samples[later]))
    return found


def batches(
    synthetic: list[list[Pair]], real: list[list[Pair]], seed: int, *, tuning: bool
) -> Iterator[tuple[Grid, Grid, Grid]]:
    for step in count():
        rng = SeededRandom("shape batch", seed, step)
        drawn = []
        for lead in rng.generator.choice(len(_LEADS_S), BATCH, p=_LEAD_SHARES):
            from_real = real[lead] and rng.chance(_TUNING_REAL_SHARE if tuning else _REAL_SHARE)
            among = real[lead] if from_real else synthetic[lead] or synthetic[0]
            now, later = among[rng.generator.integers(len(among))]
            transposed = rng.chance(0.5)
            rows, columns = (1 if rng.chance(0.5) else -1 for _ in range(2))
            drawn.append([_flipped(part, transposed, rows, columns) for part in _example(now, later)])
        inputs, labels, weights = (np.stack(parts) for parts in zip(*drawn, strict=True))
        yield inputs, labels, weights


def _example(now: FrameSample, later: FrameSample) -> tuple[Grid, Grid, Grid]:
    """Opacity is only ever read at the sun, so it counts for more high in the sky, where the sun matters."""
    lead_s = later.history.time_s - now.history.time_s
    history = now.history.as_type(np.float32)
    label = np.divide(later.label, 255, dtype=np.float32)
    weights = cv2.merge([label[..., 2], 3 * label[..., 2] * height(history.plane_size)])
    return network_input(history, next(paths(history.field, [lead_s])), lead_s), label[..., :2], weights


def _flipped(grid: Grid, transposed: bool, rows: int, columns: int) -> Grid:
    return (grid.swapaxes(0, 1) if transposed else grid)[::rows, ::columns]

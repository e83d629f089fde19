"""Pictures with labels for the cloud network: simulated, real and model-labelled, or labelled by the user."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count

import cv2
import numpy as np

from edge.nowcast.arrays import Grid, Image, expit, logit
from edge.nowcast.sky.cloud_mask.colour_rules import ramp
from edge.offline.training.augmentation import cluttered, compressed, recoloured
from hal.simulator import Optics, Renderer, Sky, Sunlight, Weather
from hal.simulator.seeded_random import SeededRandom
from models.clouds import SIZE, features, squeezed

BATCH = 8
VISIBLE_OPACITY = (0.1, 0.35)
"""Over this range a cloud goes from invisible to plain."""
_LOSS_WEIGHTS = np.array([1.5, 0.45, 0.375], np.float32)  # Of cloud, opacity and obstacle.


@dataclass(frozen=True)
class Example:
    """`labels` and `weights` are (SIZE, SIZE, 3), in the order of the network's outputs, in steps of 1/255."""

    image: Image
    labels: Image
    weights: Image


def simulated(seed: int) -> Example:
    rng = SeededRandom("cloud example", seed)
    optics = _optics(seed, rng)
    sun = Sunlight(np.degrees(np.arccos(rng.between(0.08, 1))), rng.between(0, 360), 800)
    weather = Weather.random(seed)
    if rng.chance(0.45):
        thinned = (replace(layer, cover=layer.cover * rng.between(0.1, 0.6)) for layer in weather.layers)
        weather = replace(weather, layers=tuple(thinned))
    sky = Sky(weather)
    moments_s = [rng.between(0, 1e5) for _ in range(3)]
    # Glare is the hardest part, so the sunniest of a few moments is taken.
    view = Renderer(optics).render(sky, max(moments_s, key=lambda time_s: sky.beam(time_s, sun)), sun)
    image, is_sky = cluttered(view.image, view.is_sky, rng)
    # Near the horizon haze hides the clouds, and under dew nobody could tell.
    label_weight = is_sky * ramp(optics.rays()[0][2], 0.05, 0.3) * (1 - 0.7 * view.soiled)
    labels = [ramp(view.cloud, *VISIBLE_OPACITY), view.cloud, ~is_sky]
    return _example(compressed(image, rng), labels, [label_weight, label_weight, np.ones_like(label_weight)])


def model_labelled(image: Image, predict: Callable[[Grid], Grid]) -> Example:
    """A real picture, labelled by its colours and by the network so far, each where it is sure."""
    image = squeezed(image)
    cloud, opacity, obstacle = np.moveaxis(predict(features(image)), -1, 0)
    smooth = cv2.GaussianBlur(image.astype(np.float32), (0, 0), 0.7) + 1
    by_colour = np.clip((smooth[..., 2] / smooth[..., 0] - 0.8) / 0.03, -5, 5)
    glare = cv2.GaussianBlur((image.min(axis=2) > 235).astype(np.float32), (0, 0), SIZE / 20)
    cloud = expit(0.5 * logit(np.clip(cloud, 0.01, 0.99)) + by_colour * np.exp(-30 * glare))
    confidence = (2 * cloud - 1) ** 2
    is_sky = ramp(obstacle, 0.3, 0.05)
    if glare.any() and cloud[is_sky > 0].mean() < 0.7:  # With the sun out, what is pale and smooth may be flare.
        confidence *= 1 - cloud * ramp(_roughness(smooth[..., 2]), 0.02, 0.008)
    labels = [cloud, np.minimum(opacity, cloud), obstacle > 0.5]
    weights = [confidence * is_sky, 0.3 * confidence * is_sky, 0.3 * (2 * obstacle - 1) ** 2]
    return _example(image, labels, weights)


def _roughness(channel: Grid) -> Grid:
    """The local contrast, in log brightness."""
    level = np.log(channel + 8)
    return cv2.GaussianBlur(abs(level - cv2.GaussianBlur(level, (0, 0), 2)), (0, 0), 3)


def user_labelled(image: Image, mask: Image) -> Example:
    """`mask` is (height, width), with 255 for cloud. Sky is grey, and 0 unlabelled; if there is no grey, 0 is sky."""
    grey = (mask > 50) & (mask < 200)
    three_kinds = cv2.erode(grey.view(np.uint8), None, iterations=2).any() or not (mask <= 50).any()
    label_weight = (mask > 50) | (not three_kinds)
    none = np.zeros(mask.shape)
    return _example(image, [mask >= 200, none, none], [label_weight, none, none])


def batches(sets: Sequence[tuple[Sequence[Example], float]], seed: int) -> Iterator[tuple[Grid, Grid, Grid]]:
    """Draw from each set of examples in proportion to its share, each time with other colours, turned and flipped."""
    shares = np.array([share if examples else 0 for examples, share in sets])
    loss_weights = np.tile(_LOSS_WEIGHTS / 255, (SIZE, 1))
    for step in count():
        rng = SeededRandom("cloud batch", seed, step)
        drawn = []
        for which in rng.generator.choice(len(sets), BATCH, p=shares / shares.sum()):
            example = sets[which][0][rng.generator.integers(len(sets[which][0]))]
            transposed = rng.chance(0.5)
            flip = int(rng.generator.integers(-1, 2))
            parts = recoloured(example.image, example.labels[..., 1], rng), example.labels, example.weights
            drawn.append([cv2.flip(cv2.transpose(part) if transposed else part, flip) for part in parts])
        images, labels, weights = zip(*drawn, strict=True)
        inputs = np.stack([features(image) for image in images])
        yield inputs, np.stack(labels) / np.float32(255), np.stack(weights) * loss_weights


def _optics(seed: int, rng: SeededRandom) -> Optics:
    """Any camera: some with a narrow lens, an oblong frame, or a soiled dome. Colours and stray light come later."""
    optics = Optics.random(seed, round(SIZE * rng.between(1, 1.2)))
    zoom = rng.between(1.2, 2.4) if rng.chance(0.35) else 1
    wider = round(optics.width_px * rng.between(0, 0.4)) if rng.chance(0.4) else 0
    return replace(
        optics,
        width_px=optics.width_px + wider,
        centre_px=(optics.centre_px[0] + wider / 2, optics.centre_px[1]),
        radial_px=(zoom * optics.radial_px[0], zoom * optics.radial_px[1]),
        glare=rng.scale(2, 30) if rng.chance(0.5) else optics.glare,
        stray_light=0,
        white_balance=(1, 1, 1),
        colour_shading=(0, 0, 0),
        saturation=rng.between(0.75, 1.3),
        exposure=rng.scale(0.5, 2),
        drops=rng.scale(0.03, 1) if rng.chance(0.1) else 0,
        dew=rng.between(0.25, 1) if rng.chance(0.07) else 0,
        dirt=rng.between(0.3, 1) if rng.chance(0.04) else 0,
    )


def _example(image: Image, labels: Sequence[np.ndarray], weights: Sequence[np.ndarray]) -> Example:
    def packed(planes: Sequence[np.ndarray]) -> Image:
        return squeezed(np.rint(np.stack(planes, axis=-1) * 255.0).astype(np.uint8))

    return Example(squeezed(image), packed(labels), packed(weights))

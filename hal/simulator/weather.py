"""What is in the sky: a description, and ways to draw one at random."""

import math
from dataclasses import dataclass, replace
from typing import Self

from hal.simulator.seeded_random import SeededRandom

_CALM = (0.0, 0.0)


@dataclass(frozen=True)
class Layer:
    """One deck of cloud, by default fair-weather cumulus."""

    height_m: float
    """The height of the cloud base."""
    wind_ms: tuple[float, float]
    """The velocity of the clouds: towards the east, towards the north."""
    cover: float
    """The share of the ground that has cloud straight above it, in the long run."""
    size_m: float = 2000.0
    """The distance between neighbouring clouds."""
    thickness_m: float = 650.0
    optical_depth: float = 20.0
    """The optical depth of a fully grown cloud."""
    lifetime_s: float = 1200.0
    softness: float = 2.0
    """The softness of the edges: 0.3 is sharp, and 5 is misty."""
    roughness: float = 0.34
    """The strength of the detail beside that of the clouds' outline. Above 1, a cloud breaks into cloudlets."""
    fibrous: bool = False
    """Whether the detail is wisps of ice or billows of water."""
    stretch: float = 1.0
    """How much longer than wide the streaks or rolls are."""
    patchiness: float = 0.25
    """How strongly clouds gather into fields with gaps between them."""
    cover_swing: float = 0.0
    """About how far the cover strays over an hour or two."""
    swirl: float = 0.0
    """The share by which the wind differs from place to place."""

    @property
    def is_veil(self) -> bool:
        """Whether the layer is too thin to shade itself or to have a crisp edge."""
        return self.optical_depth < 1


@dataclass(frozen=True)
class Weather:
    seed: int
    layers: tuple[Layer, ...] = ()
    haze: float = 0.15
    """From 0, deep blue mountain air, to 1, a milky sky."""

    @classmethod
    def broken(cls, seed: int) -> Self:
        """Cumulus that covers and uncovers the sun every few minutes, sometimes under a little cirrus."""
        rng = SeededRandom("broken", seed)
        height_m = rng.between(1200, 1800)
        heading_rad = rng.angle_rad()
        cumulus = Layer(
            height_m,
            wind(height_m * rng.between(0.007, 0.0115), heading_rad),
            cover=rng.between(0.35, 0.42),
            size_m=height_m * rng.between(1.25, 1.55),
            thickness_m=height_m * rng.between(0.34, 0.45),
            lifetime_s=rng.between(1200, 1800),
            patchiness=0.1,
        )
        high_wind_ms = wind(rng.between(15, 30), heading_rad + rng.between(-0.8, 0.8))
        veil = replace(_cirrus(rng), wind_ms=high_wind_ms, cover=rng.between(0.2, 0.35), optical_depth=0.25)
        return cls(seed, (cumulus, veil) if rng.chance(0.3) else (cumulus,), haze=rng.between(0.05, 0.25))

    @classmethod
    def overcast(cls, seed: int) -> Self:
        """An even grey sheet."""
        rng = SeededRandom("overcast", seed)
        sheet = Layer(
            900,
            wind(rng.between(4, 12), rng.angle_rad()),
            cover=1.0,
            size_m=20_000,
            thickness_m=0,
            optical_depth=3.3,
            softness=1.0,
            roughness=0.15,
            patchiness=0.8,
        )
        return cls(seed, (sheet,))

    @classmethod
    def random(cls, seed: int) -> Self:
        """Anything from a clear sky to a dark overcast, for training."""
        rng = SeededRandom("weather", seed)
        haze = rng.between(0, 1) ** 2
        if rng.chance(0.08):
            return cls(seed, (), haze)
        main = rng.generator.choice(len(_KINDS), p=list(_KINDS.values()))
        kinds = [list(_KINDS)[main]]
        if rng.chance(0.3):
            others = [kind for kind in (_cumulus, _altocumulus, _cirrus) if kind not in kinds]
            kinds.append(others[rng.generator.integers(len(others))])
        heading_rad = rng.angle_rad()
        layers = [_with_random_motion(kind(rng), rng, heading_rad + rng.between(-0.8, 0.8)) for kind in kinds]
        return cls(seed, tuple(sorted(layers, key=lambda layer: layer.height_m)), haze)


def wind(speed_ms: float, heading_rad: float) -> tuple[float, float]:
    return speed_ms * math.sin(heading_rad), speed_ms * math.cos(heading_rad)


def _with_random_motion(layer: Layer, rng: SeededRandom, heading_rad: float) -> Layer:
    """The layer with a random wind and a random pace of change."""
    fastest_per_s = min(0.02, 50 / layer.height_m)  # In cloud heights; 50 m/s is a jet stream.
    return replace(
        layer,
        wind_ms=wind(layer.height_m * rng.scale(0.001, fastest_per_s), heading_rad),
        lifetime_s=rng.scale(300, 2400),
        cover_swing=rng.between(0, 0.2),
        swirl=rng.between(0, 0.15),
    )


def _cumulus(rng: SeededRandom) -> Layer:
    height_m = rng.between(700, 2400)
    size_m = height_m * rng.scale(0.9, 3.5)
    return Layer(
        height_m,
        _CALM,
        cover=rng.between(0.05, 0.7),
        size_m=size_m,
        thickness_m=size_m * rng.between(0.12, 0.35),
        optical_depth=rng.scale(5, 30),
        softness=rng.scale(0.6, 6),
        roughness=rng.between(0.25, 0.55),
        fibrous=rng.chance(0.25),
        patchiness=rng.between(0.1, 0.7),
    )


def _stratocumulus(rng: SeededRandom) -> Layer:
    height_m = rng.between(600, 2200)
    return Layer(
        height_m,
        _CALM,
        cover=rng.between(0.55, 0.98),
        size_m=height_m * rng.scale(0.8, 3),
        thickness_m=height_m * rng.between(0.05, 0.2),
        optical_depth=rng.scale(3, 18),
        softness=rng.scale(0.8, 4),
        roughness=rng.between(0.25, 0.8),
        stretch=rng.between(1, 2),
        patchiness=rng.between(0.4, 1.2),
    )


def _altocumulus(rng: SeededRandom) -> Layer:
    height_m = rng.between(2800, 5500)
    return Layer(
        height_m,
        _CALM,
        cover=rng.between(0.15, 0.85),
        size_m=height_m * rng.scale(0.3, 0.8),
        thickness_m=0,
        optical_depth=rng.scale(1.2, 6),
        softness=rng.scale(0.8, 3),
        roughness=rng.between(1.0, 2.0),
        stretch=rng.between(1, 1.6),
        patchiness=rng.between(1.2, 2.5),
    )


def _cirrus(rng: SeededRandom) -> Layer:
    height_m = rng.between(7000, 10000)
    return Layer(
        height_m,
        _CALM,
        cover=rng.between(0.15, 1.0),
        size_m=height_m * rng.scale(0.8, 2.5),
        thickness_m=0,
        optical_depth=rng.scale(0.25, 1.3),
        softness=rng.between(1, 2.5),
        roughness=rng.between(0.3, 0.9),
        fibrous=True,
        stretch=rng.scale(1.5, 5),
        patchiness=rng.between(0.5, 1.2),
    )


def _stratus(rng: SeededRandom) -> Layer:
    height_m = rng.between(400, 3000)
    return Layer(
        height_m,
        _CALM,
        cover=1.0,
        size_m=height_m * rng.scale(0.8, 3),
        thickness_m=0,
        optical_depth=rng.scale(1.2, 25),
        softness=1.0,
        roughness=rng.scale(0.1, 0.7),
        fibrous=rng.chance(0.7),
        stretch=rng.between(1, 2),
        patchiness=rng.between(0.4, 1.5),
    )


_KINDS = {_cumulus: 0.42, _stratocumulus: 0.17, _altocumulus: 0.14, _cirrus: 0.14, _stratus: 0.13}
"""How often each kind is the main layer. Cumulus leads because it makes the ramps."""

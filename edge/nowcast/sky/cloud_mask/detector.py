"""The cloud mask and its opacity: by the network, and against this camera's own clear sky."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from edge.config.sections import Detector
from edge.nowcast.arrays import Grid, Mask
from edge.nowcast.learning.state import State
from edge.nowcast.sky.cloud_mask.change import Change
from edge.nowcast.sky.cloud_mask.clear_sky_library import ClearSkyLibrary, log_colour
from edge.nowcast.sky.cloud_mask.colour_rules import (
    COLOUR_RULES,
    by_ratio,
    colour_odds,
    log_odds,
    probability,
)
from edge.nowcast.sky.cloud_mask.flare import Flare
from edge.nowcast.sky.cloud_mask.opacity import OpacityEstimator
from edge.nowcast.sky.plane import Plane
from models.clouds import Segmentation

_CLEAR_SKY_WEIGHT = 0.5
"""The weight that the clear-sky library has in the log odds, once it is sure of itself."""
_OPACITY_IN_FLARE = 0.5  # Flare washes a cloud out, so the network takes it for thinner than it is.
_BY_THE_SUN = math.cos(math.radians(6))
"""With the sun out, what lies this near it is glare, however much it looks like cloud."""


@dataclass(frozen=True)
class DetectorInputs:
    """One frame on the plane, with the network's `segmentation` of it and the pyranometer's `sun_out`, if any.

    `near_the_sun` is the cosine of each pixel's angle from it. `step_s` is how much time the frame stands for
    in what is learned: none, if the dome is blind.
    """

    plane: Plane
    picture: Grid
    seen: Mask
    segmentation: Segmentation | None
    near_the_sun: Grid
    sun_out: bool | None
    step_s: float
    change: Change | None


class CloudDetector:
    def __init__(self, detector: Detector) -> None:
        self._detector = detector
        self._clear_sky = ClearSkyLibrary()
        self.opacity_estimator = OpacityEstimator()
        self._flare = Flare()

    def detect(self, inputs: DetectorInputs) -> tuple[Grid, Grid]:
        """The chance of cloud, and its opacity."""
        picture = inputs.picture
        segmentation = inputs.segmentation
        colour = log_colour(picture)
        if self._detector in COLOUR_RULES:
            cloud = first_opacity = COLOUR_RULES[self._detector](picture)
        else:
            odds = network_odds = log_odds(segmentation.cloud if segmentation else by_ratio(picture))
            if segmentation:
                odds = network_odds + colour_odds(picture, segmentation.cloud, segmentation.opacity, inputs.seen)
            flare = None
            if self._detector == "adaptive":
                if inputs.change:
                    odds, flare = self._flare.corrected(
                        odds, network_odds, inputs.change, inputs.near_the_sun, inputs.sun_out, inputs.step_s
                    )
                odds = self._against_clear_sky(odds, colour, inputs)
            cloud = probability(odds)
            first_opacity = segmentation.opacity if segmentation else cloud
            if segmentation and flare is not None:
                first_opacity = np.maximum(first_opacity, _OPACITY_IN_FLARE * flare * cloud)
        return cloud, self.opacity_estimator.opacity(colour, picture, cloud, first_opacity, inputs.seen, inputs.step_s)

    def _against_clear_sky(self, odds: Grid, colour: Grid, inputs: DetectorInputs) -> Grid:
        clear = probability(-cv2.dilate(odds, None)) ** 2
        if inputs.sun_out is not None:
            by_the_sun = inputs.near_the_sun > _BY_THE_SUN
            clear[by_the_sun] = np.maximum(clear[by_the_sun], 0.4) if inputs.sun_out else 0
        clear[~inputs.seen] = 0
        departure, confidence = self._clear_sky.compare(colour, inputs.plane, inputs.near_the_sun, clear, inputs.step_s)
        return odds + _CLEAR_SKY_WEIGHT * confidence * (departure - odds)

    def get_state(self) -> State:
        return self._clear_sky.get_state() | self.opacity_estimator.get_state()

    def set_state(self, state: State) -> None:
        self._clear_sky.set_state(state)
        self.opacity_estimator.set_state(state)

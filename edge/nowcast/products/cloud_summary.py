"""What is published about the clouds themselves: their cover, and the wind of each layer."""

from dataclasses import dataclass

from edge.nowcast.forecasters.interface import Answers, Wind
from edge.nowcast.sky.view import SkyView

_LEAST_MOTION_CONFIDENCE = 0.3  # Below this the principal motion is mostly noise.


@dataclass(frozen=True)
class CloudSummary:
    """The sky's `cover`, now and 5 min ahead, and the `winds` of its layers, lowest first."""

    cover: float
    cover_ahead: float | None
    winds: tuple[Wind, ...]


def summarise_clouds(view: SkyView, answers: Answers) -> CloudSummary:
    """Where no forecaster tells layers apart, the principal motion is the one wind, if it has been found."""
    principal = (Wind.of(view.motion.velocity),) if view.motion.confidence >= _LEAST_MOTION_CONFIDENCE else ()
    ahead = next((each.cover_ahead for each in answers.forecasts if each.cover_ahead is not None), None)
    return CloudSummary(view.cover, ahead, next((each.winds for each in answers.forecasts if each.winds), principal))

"""A camera's exposure, in a form that outlasts a restart."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from edge.config.cameras import Camera
from edge.nowcast.learning.state import State

FIRST_US = 150
"""Where the search starts. Every supported sensor shows a sunny sky within a few stops of this."""
LONGEST_US = 20_000
"""Enough for a sunny sky through a filter that passes a hundredth of the light."""


@dataclass(frozen=True)
class Choice:
    """`sensor` is the model and mode that it was chosen for. It is empty until a picture has been metered."""

    exposure_us: int = FIRST_US
    sensor: str = ""
    locked: bool = False


class StoredExposure:
    """The camera's thread replaces `choice` whole, so that the thread which stores it needs no lock."""

    def __init__(self, settings: Camera) -> None:
        tuning = Path(settings.tuning_file).name if settings.tuning_file else None
        self._settings = json.dumps([settings.gain, settings.colour_gains, tuning])
        self.choice = Choice()

    def get_state(self) -> State:
        return {name: np.array(value) for name, value in (vars(self.choice) | {"settings": self._settings}).items()}

    def set_state(self, state: State) -> None:
        """An exposure that was chosen with other settings does not hold."""
        choice = Choice(int(state["exposure_us"].item()), str(state["sensor"]), bool(state["locked"].item()))
        if not 0 < choice.exposure_us <= LONGEST_US:
            raise ValueError
        self.choice = choice if str(state["settings"]) == self._settings else Choice()

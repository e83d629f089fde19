"""All that one cycle of the pipeline tells the world."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime

from edge.config.plant import Plant
from edge.nowcast.blend.floor.record import FloorTallies
from edge.nowcast.cameras import CameraState
from edge.nowcast.irradiance.quality_checks import FailedCheck
from edge.nowcast.problems import Problem
from edge.nowcast.products.alert import AlertRecord, Reason
from edge.nowcast.products.dispatch import Dispatch
from edge.nowcast.products.forecast import Forecast
from hal.sensors import Reading


@dataclass(frozen=True)
class CycleResult:
    time: datetime
    forecast: Forecast | None
    """There is none exactly when one of the `problems` is critical."""
    dispatch: Dispatch
    """The forecast's, or the safe one if there is no forecast."""
    floor_record: FloorTallies
    alert: Reason | None
    """Why the alert is on, or `None` if it is off."""
    alert_record: AlertRecord
    problems: tuple[Problem, ...]
    failed_checks: Mapping[Reading, FailedCheck]
    """The pyranometer's readings of this cycle that were left out."""
    sun_out: bool | None
    """Whether the sun shines, if a sensor says so plainly."""
    cameras: CameraState
    fitted_plant: Plant | None

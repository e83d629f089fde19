"""The tables that describe a PV plant."""

from typing import Any, Self

from pydantic import Field, model_validator

from edge.config.sensors import Meter
from edge.config.values import Number, Section


class Array(Section):
    """For a single-axis `tracker`, the tilt and the azimuth are those of its axis."""

    capacity_kw: Number = Field(gt=0, le=4e6)
    tilt_deg: Number = Field(ge=0, le=90)
    azimuth_deg: Number = Field(ge=0, le=360)
    tracker: bool = False
    max_angle_deg: Number = Field(default=60, gt=0, le=90)
    backtrack: bool = True
    ground_coverage: Number = Field(default=0.35, gt=0, lt=1)

    @model_validator(mode="before")
    @classmethod
    def _an_axis_is_usually_level_and_runs_north_to_south(cls, keys: Any) -> Any:
        is_tracker = isinstance(keys, dict) and keys.get("tracker") is True
        return {"tilt_deg": 0, "azimuth_deg": 180} | keys if is_tracker else keys

    @model_validator(mode="after")
    def _only_a_tracker_turns(self) -> Self:
        if not self.tracker and (given := {"max_angle_deg", "backtrack", "ground_coverage"} & self.model_fields_set):
            raise ValueError(f"{min(given)} needs tracker = true")
        return self


class Plant(Section):
    """With no `arrays`, the unit fits them to the measured power."""

    arrays: tuple[Array, ...] = Field(default=(), max_length=32)
    inverter_kw: Number | None = Field(default=None, gt=0)
    footprint_m2: Number = Field(default=0, ge=0, le=1e8)
    losses: Number = Field(default=0.05, ge=0, lt=1)
    air_temperature_c: Number = Field(default=20, ge=-50, le=60)
    meter: Meter | None = None
    meters: tuple[Meter, ...] = Field(default=(), max_length=32)
    limit: Meter | None = None

    @property
    def all_meters(self) -> tuple[Meter, ...]:
        return (self.meter,) if self.meter else self.meters

    @model_validator(mode="after")
    def _its_meters_fit_together(self) -> Self:
        if self.meter and self.meters:
            raise ValueError("give either one [plant.meter] or several [[plant.meters]], and not both")
        if len(set(self.meters)) < len(self.meters):
            raise ValueError("two of the meters are the same, so its power would count twice; remove one")
        if self.limit and (self.limit.kind == "sunspec" or not self.all_meters):
            raise ValueError('[plant.limit] needs a meter beside it, and kind = "modbus" or "mqtt"')
        return self

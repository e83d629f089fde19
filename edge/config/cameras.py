"""The keys of a camera that looks at the sky, and of those that look at the ground."""

import os
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, SecretStr, ValidationInfo, field_validator, model_validator

from edge.config.values import (
    File,
    Latitude,
    Login,
    Longitude,
    Number,
    Section,
    Whole,
    folder_of,
    matching,
    require_different_names,
)

MAP_PX = 256
MAP_PX_LIMITS = 32, 512


def _not_automatic(value: float) -> float:
    if value <= 0:
        raise ValueError("must be above zero; the camera takes zero to mean automatic")
    return value


_NAME_RULE = "must be a letter and at most 31 more letters, digits and dashes; it is part of file names"

FixedGain = Annotated[Number, AfterValidator(_not_automatic)]
FixedExposure = Annotated[Whole, AfterValidator(_not_automatic)]
Distance = Annotated[Number, Field(ge=-1e5, le=1e5)]
Metres = tuple[Distance, Distance]
Degrees = tuple[Latitude, Longitude]
Side = Annotated[Whole, Field(ge=64, le=32_000)]


class Camera(Login):
    kind: Literal["pi", "url", "simulated", "none"] = "pi"
    width_px: Whole = Field(default=1024, ge=160, le=8192)
    timeout_s: Number = Field(default=3, gt=0, le=60)
    number: Whole = Field(default=0, ge=0, le=7)
    exposure_us: FixedExposure | None = None
    gain: FixedGain = 1.0
    colour_gains: tuple[FixedGain, FixedGain] | None = None
    tuning_file: str | None = None
    url: SecretStr | None = None
    ca_file: File | None = None
    max_mb: Number = Field(default=20, gt=0, le=200)

    @field_validator("tuning_file")
    @classmethod
    def _placed(cls, name: str | None, info: ValidationInfo) -> str | None:
        """A bare name is that of a stock tuning file, unless there is such a file beside the configuration."""
        if not name or name.startswith("~"):
            return name
        beside = (folder_of(info) / name).absolute()
        # Path.is_file raises in a folder that may not be entered.
        return str(beside) if "/" in name or os.path.isfile(beside) else name  # noqa: PTH113

    @model_validator(mode="after")
    def _has_its_address(self) -> Self:
        if self.kind == "url" and not self.url:
            raise ValueError('kind = "url" needs a url, such as "http://camera.local/snapshot.jpg"')
        if self.url and "kind" not in self.model_fields_set:
            raise ValueError('a url needs kind = "url"')
        return self


class SkyCamera(Camera):
    sun_exposure_us: FixedExposure | None = None

    @model_validator(mode="after")
    def _can_take_a_shorter_exposure(self) -> Self:
        if self.sun_exposure_us and self.kind == "url":
            raise ValueError("sun_exposure_us needs a Pi camera, since a network camera chooses its own exposure")
        if self.sun_exposure_us and self.exposure_us and self.sun_exposure_us >= self.exposure_us:
            raise ValueError("sun_exposure_us must be shorter than exposure_us; about an eighth of it works well")
        return self


class ControlPoint(Section):
    px: tuple[Number, Number]
    m: Metres | None = None
    deg: Degrees | None = None

    @model_validator(mode="after")
    def _is_in_one_place(self) -> Self:
        if (self.m is None) == (self.deg is None):
            raise ValueError("give each point m = [east, north] or deg = [latitude, longitude], and not both")
        return self


class GroundCamera(Camera):
    name: Annotated[str, matching(r"[A-Za-z][A-Za-z0-9-]{0,31}", _NAME_RULE)]
    frame_px: tuple[Side, Side]
    points: tuple[ControlPoint, ...] = Field(default=(), max_length=100)
    mask: File | None = None
    vignetting: Annotated[Number, Field(ge=0, le=0.9)] | None = None


class Area(Section):
    name: str = Field(min_length=1, max_length=64)
    corners_m: tuple[Metres, ...] | None = Field(default=None, min_length=3, max_length=100)
    corners_deg: tuple[Degrees, ...] | None = Field(default=None, min_length=3, max_length=100)

    @model_validator(mode="after")
    def _is_in_one_place(self) -> Self:
        if (self.corners_m is None) == (self.corners_deg is None):
            raise ValueError("give each area corners_m or corners_deg, and not both")
        return self


class Ground(Section):
    cameras: tuple[GroundCamera, ...] = Field(default=(), max_length=8)
    areas: tuple[Area, ...] = Field(default=(), max_length=32)
    reach_m: Number = Field(default=2000, ge=50, le=20_000)
    pixel_m: Annotated[Number, Field(gt=0)] | None = None
    segment: bool = False
    tracking: Literal["global", "single"] = "global"

    @property
    def size_px(self) -> int:
        return round(min(2 * self.reach_m / self.pixel_m, 1e9)) if self.pixel_m else MAP_PX

    @model_validator(mode="after")
    def _is_of_a_fit_size(self) -> Self:
        least, most = MAP_PX_LIMITS
        if not least <= self.size_px <= most:
            finest, coarsest = 2 * self.reach_m / most, 2 * self.reach_m / least
            raise ValueError(f"with a reach_m of {self.reach_m:g}, pixel_m can be {finest:.3g} to {coarsest:.3g}")
        return self

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        require_different_names("cameras", [each.name.lower() for each in self.cameras])
        require_different_names("areas", [each.name for each in self.areas])
        return self

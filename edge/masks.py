"""Read the masks that the configuration names."""

from pathlib import Path

from edge.arrays import Mask
from edge.config import Config
from edge.shadow.rectify import has_the_shape
from hal.errors import InputError


def read_mask(config: Config) -> Mask | None:
    return _read_mask(config.lens.mask, "lens.mask", "sky") if config.lens and config.lens.mask else None


def read_ground_masks(config: Config) -> dict[str, Mask]:
    """By their cameras' names."""
    masks = {}
    for camera in config.ground.cameras if config.ground else ():
        if camera.mask:
            key = f"ground.cameras.{camera.name}.mask"
            masks[camera.name] = mask = _read_mask(camera.mask, key, "open ground")
            if not has_the_shape(mask, camera.frame_px):
                raise InputError(f"{key}: {camera.mask} has another shape than frame_px; paint it over a frame")
    return masks


def _read_mask(path: Path, key: str, wanted: str) -> Mask:
    from hal.camera.images import read_image

    try:
        mask = read_image(path)[..., 1] > 127
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
    if not mask.any():
        raise InputError(f"{key}: {path} hides everything; paint the {wanted} white")
    return mask

"""Read the masks that the configuration names."""

from pathlib import Path

from edge.config import Config
from edge.nowcast.arrays import Mask
from edge.nowcast.ground.rectify import has_the_shape
from hal.errors import InputError


def read_mask(config: Config, *, upright: bool = False) -> Mask | None:
    """The sky camera's mask. If the frames are turned `upright` by their EXIF rotation, so is a mask with one."""
    lens = config.lens
    return _read_mask(lens.mask, "lens.mask", "sky", lens.frame_px, upright=upright) if lens and lens.mask else None


def read_ground_masks(config: Config) -> dict[str, Mask]:
    """The masks of the ground cameras, by their names."""
    masks = {}
    for camera in config.ground_cameras:
        if camera.mask:
            key = f"ground.cameras.{camera.name}.mask"
            masks[camera.name] = mask = _read_mask(camera.mask, key, "open ground", camera.frame_px, upright=False)
            if not has_the_shape(mask, camera.frame_px):
                raise InputError(f"{key}: {camera.mask} has another shape than frame_px; paint it over a frame")
    return masks


def _read_mask(path: Path, key: str, wanted: str, frame_px: tuple[int, int] | None, *, upright: bool) -> Mask:
    # Only a unit that has a mask needs to load Pillow.
    from edge.unit.picture_files import read_header, read_image
    from hal.camera.images import AS_STORED

    try:
        header = read_header(path)
        if (is_upright := header.is_upright_in(frame_px)) is None:
            is_upright = upright or header.encoding.lens_orientation != AS_STORED
        mask = read_image(path, orientation=header.orientation if is_upright else AS_STORED)[..., 1] > 127
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
    if not mask.any():
        raise InputError(f"{key}: {path} hides everything; paint the {wanted} white")
    return mask

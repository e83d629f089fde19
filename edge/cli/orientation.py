"""Whether a configured camera describes its frames as they are stored, or as their EXIF orientation shows them."""

from dataclasses import replace

import numpy as np

from edge.config import Config
from edge.config.sections import Lens
from edge.nowcast.arrays import Floats, Image
from edge.nowcast.sky.lens import project, scaled
from edge.nowcast.solar.sun import Sun
from edge.offline.recordings.recording import Pictures
from edge.unit.picture_files import upright
from hal.camera import SKY_CAMERA, Frame

_FRAMES = 12
_AUREOLE_RAD = 0.2  # Wide enough to reach past a shadow band.
_MIN_BRIGHTNESS_RATIO, _MIN_VOTE_SHARE = 1.05, 0.75  # Clouds alone seldom favour one place so steadily.


def fitted_to_config(recording: Pictures, camera: str, config: Config) -> Pictures:
    """The recording, turned only if the configuration fits it that way: lenses are calibrated on stored pixels."""
    header = recording.header
    if header is None or recording.orientation in (None, header.orientation):
        return recording
    sizes = {each.name: each.frame_px for each in config.ground_cameras}
    lens = config.lens if camera == SKY_CAMERA else None
    is_upright = header.is_upright_in(lens.frame_px if lens else sizes.get(camera))
    if is_upright is None:
        is_upright = lens is not None and _sun_is_upright(recording, header.orientation, lens, Sun(config.site))
    if is_upright:
        note = "the frames are turned by their EXIF rotation, since the configuration fits them that way up"
        return replace(recording, orientation=header.orientation, notes=(*recording.notes, note))
    note = (
        "the frames are read as stored; for a lens that was measured on the turned picture, give --exif-rotation apply"
    )
    return replace(recording, notes=(*recording.notes, note))


def _sun_is_upright(recording: Pictures, orientation: int, lens: Lens, sun: Sun) -> bool:
    """Whether the sky is brighter where the lens puts the sun in the turned frames than in the stored ones."""
    directions = sun.at(np.array([time.timestamp() for time in recording.times])).direction
    by_day = np.flatnonzero(directions[:, 2] > np.cos(np.radians(lens.max_zenith_deg)))
    chosen = sorted(set(by_day[:: max(1, len(by_day) // _FRAMES)].tolist()))
    votes = [
        _brightness(upright(frame.image, orientation), lens, direction)
        > _MIN_BRIGHTNESS_RATIO * _brightness(frame.image, lens, direction)
        for frame, direction in zip(recording.frames(chosen), directions[chosen], strict=True)
        if isinstance(frame, Frame)
    ]
    return sum(votes) > _MIN_VOTE_SHARE * len(votes)


def _brightness(image: Image, lens: Lens, direction: Floats) -> float:
    lens = scaled(lens, image.shape[1] / lens.frame_px[0]) if lens.frame_px else lens
    centre = project(lens, direction)
    reach = _AUREOLE_RAD * lens.radial_px[0]
    (left, top), (right, bottom) = (np.maximum(centre + side, 0).astype(int) for side in (-reach, reach))
    patch = image[top:bottom, left:right]
    return float(patch.mean()) if patch.size else 0

import numpy as np
import pytest

from edge.config import Config
from edge.unit.masks import read_mask
from tests.pictures import save_turned, stored_for

PAINTED = np.repeat(np.uint8(np.random.default_rng(0).random((6, 8, 1)) > 0.5) * 255, 3, axis=2)


@pytest.mark.parametrize(
    ("frame_px", "frames_turned", "expected"),
    [
        (None, False, stored_for(PAINTED, 6)),
        (None, True, PAINTED),
        ((800, 600), False, PAINTED),
        ((600, 800), True, stored_for(PAINTED, 6)),
    ],
)
def test_a_mask_with_an_exif_rotation_lies_the_same_way_as_the_frames(tmp_path, frame_px, frames_turned, expected):
    path = save_turned(tmp_path / "mask.png", PAINTED, 6)
    lens = {"centre_px": (300, 300), "radial_px": (200, 0), "frame_px": frame_px, "mask": path}
    config = Config.model_validate({"site": {"latitude": 40, "longitude": 0}, "lens": lens})
    assert np.array_equal(read_mask(config, upright=frames_turned), expected[..., 1] > 127)

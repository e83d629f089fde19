"""Pictures as a camera with a tilt sensor stores them."""

import numpy as np
from PIL import ExifTags, Image

# From the upright picture to the stored one, by the EXIF standard's table.
_STORING = {2: "FLIP_LEFT_RIGHT", 3: "ROTATE_180", 4: "FLIP_TOP_BOTTOM", 5: "TRANSPOSE"}
_STORING |= {6: "ROTATE_90", 7: "TRANSVERSE", 8: "ROTATE_270"}


def tagged(orientation):
    exif = Image.Exif()
    exif[ExifTags.Base.Orientation] = orientation
    return exif


def stored_for(image, orientation):
    if orientation == 1:
        return image
    return np.asarray(Image.fromarray(image).transpose(Image.Transpose[_STORING[orientation]]))


def save_turned(path, image, orientation):
    """`image` is blue first."""
    Image.fromarray(stored_for(image, orientation)[..., ::-1]).save(path, exif=tagged(orientation), lossless=True)
    return path


def pixels_of(plane):
    """Each pixel's own x and y: (2, size, size)."""
    return np.indices(plane.shape, np.float32)[::-1]

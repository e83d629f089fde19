import io
import struct

import cv2
import numpy as np
import pytest
from PIL import ExifTags, Image

from edge.unit.picture_files import read_image
from hal.camera.images import ImageError

NOISE = np.random.default_rng(0).integers(0, 256, (96, 128, 3), np.uint8)


def encoded(suffix, image=NOISE, *options):
    return cv2.imencode(suffix, image, options)[1].tobytes()


@pytest.fixture
def read(tmp_path, capfd):
    def read(content):
        path = tmp_path / "ciel d'été 空.jpg"
        path.write_bytes(content)
        return read_image(path)

    yield read
    assert capfd.readouterr().err == ""


def reason(read, content):
    with pytest.raises(ImageError) as caught:
        read(content)
    return caught.value.reason


@pytest.mark.parametrize("suffix", [".png", ".tif", ".bmp", ".webp"])
def test_lossless_formats_come_back_exactly_and_writable(read, suffix):
    image = read(encoded(suffix))
    assert np.array_equal(image, NOISE)
    assert image.flags.writeable
    assert image.flags.c_contiguous


@pytest.mark.parametrize(
    ("stored", "expected"),
    [
        (np.uint8([70]), (70, 70, 70)),
        (np.uint8([200, 90, 30, 128]), (200, 90, 30)),
        (np.uint16([70 * 257]), (70, 70, 70)),
        (np.uint16([200 * 257, 90 * 257, 30 * 257]), (200, 90, 30)),
    ],
)
def test_grey_alpha_and_sixteen_bits_become_three_bytes(read, stored, expected):
    image = read(encoded(".png", np.tile(stored, (4, 6, 1))))
    assert (image.shape, image.dtype) == ((4, 6, 3), np.uint8)
    assert (image == expected).all()


def test_a_jpeg_is_read_as_stored_unless_it_is_asked_for_upright(read):
    exif, file = Image.Exif(), io.BytesIO()
    exif[ExifTags.Base.Orientation] = 6
    Image.fromarray(NOISE).save(file, "JPEG", exif=exif)
    assert read(file.getvalue()).shape == NOISE.shape


@pytest.mark.parametrize(
    "content",
    [
        encoded(".jpg") + b"a maker's trailer",
        encoded(".jpg")[:-2] + bytes(9) + b"\xff\xd9",
        encoded(".jpg", NOISE, cv2.IMWRITE_JPEG_PROGRESSIVE, 1),
        encoded(".jpg", np.full_like(NOISE, 128)),
    ],
    ids=["trailer", "padded", "progressive", "all grey"],
)
def test_odd_but_whole_jpegs_are_read(read, content):
    assert read(content).shape == NOISE.shape


@pytest.mark.parametrize("suffix", [".jpg", ".png"])
@pytest.mark.parametrize("share", [0.1, 0.5, 0.99])
def test_a_file_cut_short_is_truncated(read, suffix, share):
    content = encoded(suffix)
    assert reason(read, content[: int(share * len(content))]) == "truncated"


@pytest.mark.parametrize("tail", [bytes(50_000), b"\xff\xd9"], ids=["zeros", "end marker"])
def test_half_a_jpeg_is_truncated_whatever_follows_and_despite_a_thumbnail(read, tail):
    whole, thumbnail = encoded(".jpg"), encoded(".jpg", NOISE[:8, :8])
    segment = b"\xff\xe5" + struct.pack(">H", len(thumbnail) + 2) + thumbnail
    assert reason(read, whole[:2] + segment + whole[2 : len(whole) // 2] + tail) == "truncated"


@pytest.mark.parametrize("content", [b"", b"<html>Not found</html>", bytes(4096)], ids=["empty", "text", "zeros"])
def test_what_is_no_picture_is_corrupt(read, content):
    assert reason(read, content) == "corrupt"


def test_damage_inside_a_png_is_corrupt(read):
    content = encoded(".png", NOISE // 64)
    assert reason(read, content[:300] + b"\xff" * 200 + content[500:]) == "corrupt"


@pytest.mark.parametrize("side", [8001, 10_000, 60_000])
def test_an_oversized_picture_is_refused_from_the_header(read, side):
    content = encoded(".jpg").replace(struct.pack(">HH", 96, 128), struct.pack(">HH", side, side), 1)
    assert reason(read, content) == "too large"


def test_a_long_thin_strip_is_refused_from_the_header(read):
    content = encoded(".jpg").replace(struct.pack(">HH", 96, 128), struct.pack(">HH", 96, 40_000), 1)
    assert reason(read, content) == "too large"


def test_a_huge_file_is_refused_whatever_its_header_says(tmp_path):
    with (tmp_path / "padded.jpg").open("wb") as file:
        file.write(encoded(".jpg"))
        file.truncate(400_000_001)
    with pytest.raises(ImageError, match=r"too large.*400 MB"):
        read_image(tmp_path / "padded.jpg")


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(ImageError, match=r"absent\.png is unreadable"):
        read_image(tmp_path / "absent.png")

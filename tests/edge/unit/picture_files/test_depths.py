import io
import struct
from datetime import UTC

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from edge.offline.recordings.options import FrameOptions
from edge.offline.recordings.recording import open_recording
from edge.unit.picture_files import read_image
from hal.camera.images import ImageError, decode_image

COLOUR = np.random.default_rng(0).integers(0, 256, (20, 30, 3), np.uint8)
GREY = COLOUR[..., :1]
NONE, LZW, DEFLATE, PACKBITS, SGILOG = 1, 5, 8, 32773, 34676


@pytest.fixture(autouse=True)
def _nothing_is_printed(capfd):
    yield
    assert capfd.readouterr().err == ""


def widened(image, white, dtype=np.uint16):
    return np.rint(image * (white / 255)).astype(dtype)


def saved(path, samples, *options):
    assert cv2.imwrite(str(path), samples, options)
    return path


@pytest.mark.parametrize("bits", [8, 10, 12, 14, 16])
@pytest.mark.parametrize(
    ("suffix", "image"),
    [("png", GREY), ("png", COLOUR), ("tif", GREY), ("tif", COLOUR), ("pgm", GREY), ("ppm", COLOUR)],
)
def test_any_depth_in_sixteen_bits_gives_back_the_bytes(tmp_path, bits, suffix, image):
    for samples in widened(image, 2**bits - 1), image.astype(np.uint16) << (bits - 8):
        assert (read_image(saved(tmp_path / f"a.{suffix}", samples)) == image).all()


@pytest.mark.parametrize("suffix", ["png", "tif"])
def test_opaque_alpha_does_not_count_as_white(tmp_path, suffix):
    samples = np.dstack([widened(COLOUR, 4095), np.full(GREY.shape, 65535, np.uint16)])
    assert (read_image(saved(tmp_path / f"a.{suffix}", samples)) == COLOUR).all()


@pytest.mark.parametrize("compression", [NONE, LZW, DEFLATE, PACKBITS])
@pytest.mark.parametrize("image", [GREY, COLOUR], ids=["grey", "colour"])
@pytest.mark.parametrize(("dtype", "white"), [("f4", 1), ("f4", 255), ("f8", 65535), ("i4", 4095), ("i4", 2**31 - 1)])
def test_wide_and_float_tiffs_give_back_the_bytes(tmp_path, compression, image, dtype, white):
    samples = (image / 255 * white).astype(dtype)
    assert (read_image(saved(tmp_path / "a.tif", samples, cv2.IMWRITE_TIFF_COMPRESSION, compression)) == image).all()


def test_float_colour_in_the_log_luv_coding_is_read_within_its_rounding(tmp_path):
    image = np.full((8, 8, 3), (200, 140, 100), np.uint8)
    path = saved(tmp_path / "a.tif", np.float32(image / 255), cv2.IMWRITE_TIFF_COMPRESSION, SGILOG)
    assert np.abs(read_image(path).astype(int) - image).max() <= 5


def test_floats_that_are_no_brightness_do_not_set_the_scale(tmp_path):
    samples = np.full((40, 400), 0.4, np.float32)
    samples[0, :4] = 90, np.nan, np.inf, -1
    assert read_image(saved(tmp_path / "a.tif", samples))[0, :5, 0].tolist() == [255, 0, 255, 0, 102]


def test_the_maximum_value_in_a_pgm_header_is_used_as_white(tmp_path):
    (tmp_path / "a.pgm").write_bytes(b"P5\n# dark\n2 1\n4095\n" + struct.pack(">2H", 160, 800))
    assert read_image(tmp_path / "a.pgm")[0, :, 0].tolist() == [10, 50]


def one_row_tiff(data, tags):
    """An uncompressed TIFF, two pixels wide, with these tags by their numbers in the standard."""
    tags = {256: 2, 257: 1, 258: 16, 259: 1, 262: 1, 273: 0, 277: 1, 279: len(data)} | tags
    tags[273] = 14 + 12 * len(tags)
    entries = b"".join(struct.pack("<HHII", tag, 4, 1, value) for tag, value in sorted(tags.items()))
    return struct.pack("<2sHIH", b"II", 42, 8, len(tags)) + entries + bytes(4) + data


def test_a_tiff_of_twelve_bits_is_scaled_by_its_own_maximum_or_by_the_flag(tmp_path):
    (tmp_path / "a.tif").write_bytes(one_row_tiff(bytes.fromhex("0a0320"), {258: 12}))
    assert read_image(tmp_path / "a.tif")[0, :, 0].tolist() == [10, 50]
    assert read_image(tmp_path / "a.tif", 1023)[0, :, 0].tolist() == [40, 200]


@pytest.mark.parametrize("tags", [{262: 0}, {262: 2, 277: 3, 284: 2}], ids=["white is zero", "planes"])
def test_a_deep_tiff_that_opencv_would_misread_is_refused(tags):
    with pytest.raises(ImageError, match="unsupported; save it as PNG"):
        decode_image(one_row_tiff(bytes(12), tags), 100)


@pytest.mark.parametrize(("mode", "suffix"), [("1", "png"), ("1", "pbm"), ("P", "png"), ("LA", "png"), ("CMYK", "tif")])
def test_other_modes_become_colour(tmp_path, mode, suffix):
    image = np.repeat(np.uint8(GREY > 127) * 255, 3, axis=2)
    Image.fromarray(image).convert(mode).save(tmp_path / f"a.{suffix}")
    assert (read_image(tmp_path / f"a.{suffix}") == image).all()


@pytest.mark.parametrize(("dtype", "white"), [("u2", 1023), ("u2", 4095), ("u2", 65535), ("f4", 255)])
def test_a_dark_frame_of_a_recording_stays_dark(tmp_path, dtype, white):
    images = [COLOUR // 128, COLOUR, COLOUR // 8]
    for second, image in enumerate(images):
        saved(
            tmp_path / f"20240621T12000{second}Z.tif", widened(image, white, dtype), cv2.IMWRITE_TIFF_COMPRESSION, NONE
        )
    assert np.array_equal([frame.image for frame in open_recording(tmp_path, UTC).frames()], images)


def test_a_dark_picture_that_was_widened_from_bytes_stays_dark_even_alone(tmp_path):
    assert (read_image(saved(tmp_path / "a.png", widened(COLOUR // 20, 65535))) == COLOUR // 20).all()


def test_a_given_white_level_overrides_the_detected_one(tmp_path):
    saved(tmp_path / "20240621T120000Z.png", widened(COLOUR // 8, 4095))
    (frame,) = open_recording(tmp_path, UTC, options=FrameOptions(white_level=4095)).frames()
    assert (frame.image == COLOUR // 8).all()


def test_a_dark_snapshot_is_not_stretched():
    assert (decode_image(cv2.imencode(".png", np.uint16(COLOUR // 8) << 8)[1].tobytes(), 100) == COLOUR // 8).all()


@pytest.mark.parametrize("suffix", [".png", ".tif", ".ppm"])
def test_a_deep_picture_that_is_cut_short_is_refused(suffix):
    content = cv2.imencode(suffix, widened(COLOUR, 4095))[1].tobytes()
    with pytest.raises(ImageError, match=r"truncated|corrupt"):
        decode_image(content[: len(content) // 2], 100)


@given(st.integers(4, 133), st.integers(0, 255))
def test_a_deep_tiff_with_any_damaged_tag_gives_a_picture_or_a_refusal(position, value):
    file = io.BytesIO()
    Image.fromarray(widened(GREY[..., 0], 4095)).save(file, "TIFF")
    content = bytearray(file.getvalue())
    content[position] = value
    try:
        outcome = decode_image(bytes(content), 100).dtype == np.uint8
    except ImageError as error:
        outcome = error.reason in ("corrupt", "truncated", "too large", "unsupported")
    assert outcome

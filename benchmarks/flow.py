"""Time demons beside OpenCV's DIS, on one thread and on 512×512 cuts of real frames, with the error of each."""

import argparse
import time
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path

import cv2
import numpy as np

from edge.arrays import Grid, Image
from edge.kernels.demons import demons

SIZE, PAIRS = 512, 30

Method = Callable[[Image, Image], Grid]
"""The flow (2, SIZE, SIZE) by which each pixel of the later picture has come from the earlier."""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("frames", type=Path, help="a folder of JPEG files, in order by name")
    cuts = [_middle(cv2.imread(str(path), 0)) for path in sorted(parser.parse_args().frames.glob("*.jpg"))[: PAIRS + 1]]
    cv2.setNumThreads(1)
    dis = cv2.DISOpticalFlow_create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM)
    methods: dict[str, Method] = {
        "demons": lambda earlier, later: demons(earlier.astype(np.float32), later.astype(np.float32)),
        "DIS medium": lambda earlier, later: -dis.calc(later, earlier, None).transpose(2, 0, 1),
    }
    for name, method in methods.items():
        error_px = np.mean([_error_px(method, cut) for cut in cuts[::10]])
        time_ms = np.median([_time_ms(method, *pair) for pair in pairwise(cuts)])
        print(f"{name:>10}: {time_ms:5.1f} ms, end-point error {error_px:.3f} px")


def _middle(frame: Image) -> Image:
    top, left = ((length - SIZE) // 2 for length in frame.shape)
    return frame[top : top + SIZE, left : left + SIZE].copy()


def _time_ms(method: Method, earlier: Image, later: Image) -> float:
    start_s = time.process_time()
    method(earlier, later)
    return 1000 * (time.process_time() - start_s)


def _error_px(method: Method, picture: Image) -> float:
    """On the textured pixels of the picture, warped by a known smooth field."""
    y, x = np.indices(picture.shape, np.float32)
    flow = np.stack([3 + 1.5 * np.sin(y * 2 * np.pi / SIZE), -2 + 1.5 * np.cos(x * 2 * np.pi / SIZE)])
    later = cv2.remap(picture, x - flow[0], y - flow[1], cv2.INTER_CUBIC, borderMode=cv2.BORDER_REFLECT)
    textured = np.hypot(*np.gradient(cv2.GaussianBlur(later.astype(np.float32), (0, 0), 1))) > 2
    inner = np.s_[16:-16, 16:-16]
    return float(np.hypot(*(method(picture, later) - flow))[inner][textured[inner]].mean())


if __name__ == "__main__":
    main()

"""Sunward's demons and the other methods of dense motion that are installed, behind one signature."""

from collections.abc import Callable
from functools import partial
from importlib.util import find_spec

import cv2
import numpy as np

from edge.nowcast.arrays import Grid, Image
from edge.nowcast.kernels.demons import demons

Method = Callable[[Image, Image], Grid]
"""From two grey pictures to the flow (2, H, W) by which each pixel of the later has come from the earlier."""

DEMONS, DIS_MEDIUM, DEMONS_LONG, SIMPLEITK = "demons", "DIS medium", "demons, 4×20", "SimpleITK demons, 4×20"
_LEVELS, _ITERATIONS = 4, 20


def methods() -> dict[str, Method]:
    found: dict[str, Method] = {
        DEMONS: demons,
        DIS_MEDIUM: _dis(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM),
        "DIS fast": _dis(cv2.DISOPTICAL_FLOW_PRESET_FAST),
        "Farnebäck": _farneback,
        DEMONS_LONG: partial(demons, iterations=(_ITERATIONS,) * _LEVELS),
    }
    return found | ({SIMPLEITK: _simpleitk} if find_spec("SimpleITK") else {})


def _dis(preset: int) -> Method:
    dis = cv2.DISOpticalFlow_create(preset)
    return lambda earlier, later: -dis.calc(later, earlier, None).transpose(2, 0, 1)


def _farneback(earlier: Image, later: Image) -> Grid:
    return -cv2.calcOpticalFlowFarneback(later, earlier, None, 0.5, _LEVELS, 15, 3, 5, 1.2, 0).transpose(2, 0, 1)


def _simpleitk(earlier: Image, later: Image) -> Grid:
    """The pyramid is built with OpenCV, and early stopping is turned off."""
    import SimpleITK as sitk  # noqa: N813

    sitk.ProcessObject.SetGlobalDefaultNumberOfThreads(1)
    method = sitk.DemonsRegistrationFilter()
    method.SetNumberOfIterations(_ITERATIONS)
    method.SetStandardDeviations(2.0)
    method.SetMaximumRMSError(0.0)
    pyramid = [(later.astype(np.float32), earlier.astype(np.float32))]
    while len(pyramid) < _LEVELS:
        pyramid.insert(0, (cv2.pyrDown(pyramid[0][0]), cv2.pyrDown(pyramid[0][1])))
    field = np.zeros((1, 1, 2))
    for pair in pyramid:
        start = sitk.GetImageFromArray(2 * cv2.resize(field, pair[0].shape[::-1]), isVector=True)
        field = sitk.GetArrayFromImage(method.Execute(*map(sitk.GetImageFromArray, pair), start))
    return -field.astype(np.float32).transpose(2, 0, 1)

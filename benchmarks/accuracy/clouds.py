"""Cloud detection in single pictures."""

import cv2
import numpy as np

from benchmarks.accuracy.bench import Bench, markdown, sunward

_RIM = 0.42  # The labels call the horizon cloud, so only this far out, in picture heights, is judged.


def tables(bench: Bench) -> dict[str, str]:
    rows = [[f"`{detector}`", f"{_iou(detector, bench):.3f}"] for detector in ("network", "ratio", "haze")]
    return {"clouds": markdown("Detector|Cloud IoU", rows)}


def _iou(detector: str, bench: Bench) -> float:
    folder = bench.data / "cloud-masks"
    out = bench.scratch / detector
    sunward("clouds", folder / "images", "--detector", detector, "--out", out)
    both = either = 0
    for path in (folder / "masks").glob("*.png"):
        label, predicted = (cv2.imread(str(each), cv2.IMREAD_GRAYSCALE) for each in (path, out / path.name))
        outward = np.hypot(*(np.indices(label.shape) - np.reshape(label.shape, (2, 1, 1)) / 2))
        scored = (label > 0) & (outward < _RIM * len(label))
        cloud, predicted_cloud = label[scored] == 255, predicted[scored] == 255
        both = both + (cloud & predicted_cloud).sum()
        either = either + (cloud | predicted_cloud).sum()
    return float(both / either)

"""Sort the blocks' vectors into wind fields, and make each agree with the field around it."""

import cv2
import numpy as np

from edge.nowcast.arrays import Floats, Mask

MOST_WINDS = 3
_COSINE, _RATIO = np.cos(np.radians(22)), 1.5
"""Vectors are alike within this angle, and this ratio of lengths."""
_LEAST_SHARE, _LEAST_BLOCKS = 0.06, 4


def alike(these: Floats, those: Floats) -> Mask:
    """Whether each of `these` is like each of `those`. Either is one vector, or (N, 2)."""
    lengths = np.hypot(*these.T)
    others = np.hypot(*those.T)
    is_parallel = these @ those.T > np.multiply.outer(_COSINE * lengths, others)
    return is_parallel & np.less.outer(lengths, _RATIO * others) & np.greater.outer(_RATIO * lengths, others)


def extracted(vectors: Floats) -> list[tuple[Floats, float]]:
    """The winds among (G, G, 2) vectors, the commonest first, each with its share of them."""
    left = vectors[~np.isnan(vectors[..., 0])]
    total = len(left)
    winds: list[tuple[Floats, float]] = []
    while len(left) and len(winds) < MOST_WINDS:
        among = alike(left, left)
        members = among[among.sum(axis=1).argmax()]
        if members.sum() < max(_LEAST_SHARE * total, _LEAST_BLOCKS):
            break
        members |= alike(np.median(left[members], axis=0), left)
        wind = np.median(left[members], axis=0)
        if not any(alike(wind, other) for other, _ in winds):
            winds.append((wind, members.sum() / total))
        left = left[~members]
    return winds


def adjusted(vectors: Floats, winds: Floats) -> tuple[Floats, Floats]:
    """For each of the L `winds`, its field (L, G, G, 2), and its share of the vote around each block (L, G, G).

    A vector counts only where its own wind is the commonest nearby. Elsewhere the field is the wind itself.
    """
    members = alike(winds, np.nan_to_num(vectors).reshape(-1, 2)).reshape(len(winds), *vectors.shape[:2])
    votes = np.array([_around(each, 0.8) for each in members])
    fields = []
    for wind, counted in zip(winds, members & (votes >= votes.max(axis=0)), strict=True):
        departure = np.where(counted[..., None], vectors - wind, 0)
        fields.append(wind + _around(departure, 1.5) / (_around(counted, 1.5)[..., None] + 0.1))
    return np.array(fields), (votes + 0.03) / (votes + 0.03).sum(axis=0)


def _around(values: np.ndarray, sigma_blocks: float) -> Floats:
    return cv2.GaussianBlur(values.astype(np.float32), (0, 0), sigma_blocks, borderType=cv2.BORDER_CONSTANT)

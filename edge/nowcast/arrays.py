"""Names for the arrays that travel. Shapes are given where each is used."""

import math
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

Image = NDArray[np.uint8]
"""A picture, (height, width, 3), blue first."""
Grid = NDArray[np.float32]
"""Values over pixels."""
Picture = Annotated[Grid, "(height, width, 3)"]
"""A picture of float32 levels from 0 to 255, blue first. It is quickest with each colour in one piece."""
Mask = NDArray[np.bool_]
Floats = NDArray[np.floating[Any]]
"""Any other array of numbers."""


def bounded(values: Floats, least: Floats | float, most: Floats | float) -> Floats:
    """As `np.clip`, which takes several times as long over a short array."""
    return np.minimum(np.maximum(values, least), most)


def finite(values: Floats, name: str) -> Floats:
    """Raise on NaN or infinity. A later comparison or bound could turn NaN into a likely number."""
    if not math.isfinite(np.vdot(values, values)):
        raise FloatingPointError(f"{name} is not finite")
    return values


def percentile(values: Floats, percent: float) -> float:
    """As `np.percentile`, of an array with one axis, in a quarter of the time."""
    below, share = divmod(percent / 100 * (len(values) - 1), 1)
    parted = np.partition(values, int(below))
    least = float(parted[int(below)])
    above = parted[int(below) + 1 :]
    return least + share * (float(above.min()) - least) if share else least


def expit(log_odds: Floats | float) -> Floats:
    """The probability that has these log odds. scipy's function of this name would cost a unit 20 MB."""
    return 0.5 + 0.5 * np.tanh(0.5 * log_odds)


def logit(probability: Floats | float) -> Floats:
    return np.log(probability / (1 - probability))


_DEVIATIONS = np.linspace(-8, 8, 3201)
_NORMAL_CDF = np.array([math.erfc(-each / math.sqrt(2)) / 2 for each in _DEVIATIONS])


def normal_cdf(deviations: Floats) -> Floats:
    """The probability of less than so many standard `deviations`, to within a millionth."""
    return np.interp(deviations, _DEVIATIONS, _NORMAL_CDF)

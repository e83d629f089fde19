"""The earth mover's distance. A pixel is 0.025 cloud heights wide, and to form or vanish costs it 1."""

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from edge.offline.scores.transport import transport_cost

CLEAR = np.zeros((320, 320), bool)


def cloud(x, y, side=20):
    sky = CLEAR.copy()
    sky[y : y + side, x : x + side] = True
    return sky


@pytest.mark.parametrize(
    ("predicted", "cloudy", "expected"),
    [
        (CLEAR, CLEAR, 0),
        (cloud(40, 40), cloud(40, 40), 0),
        (cloud(40, 40), cloud(80, 60), 400 * 0.025 * np.hypot(40, 20)),
        (cloud(40, 40), cloud(43, 40), 400 * 0.025 * 3),
        (CLEAR, cloud(40, 40), 400),
        (cloud(40, 40), CLEAR, 400),
        (~CLEAR, cloud(40, 40), 320**2 - 400),
        (cloud(40, 40, side=10), cloud(60, 40), 100 * 0.5 + 300),
        (cloud(0, 0), cloud(300, 300), 400 + 400),
    ],
    ids=["clear", "same", "moved", "moved a little", "formed", "vanished", "overcast", "moved and grew", "far apart"],
)
def test_the_transport_cost_of_simple_changes(predicted, cloudy, expected):
    assert transport_cost(predicted, cloudy) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("seed", range(5))
def test_the_transport_cost_is_that_of_the_best_pairing_of_scattered_clouds(seed):
    predicted, cloudy = np.random.default_rng(seed).random((2, 16, 16)) < [[[0.3]], [[0.45]]]
    cost = np.minimum(0.5 * cdist(np.argwhere(predicted), np.argwhere(cloudy)), 2)
    expected = cost[linear_sum_assignment(cost)].sum() + abs(cloudy.sum() - predicted.sum())
    blocks = (sky.repeat(20, axis=0).repeat(20, axis=1) for sky in (predicted, cloudy))
    assert transport_cost(*blocks) == pytest.approx(400 * expected, rel=1e-4)

"""The share of persistence's error that a forecast removes."""

LEAST_ERROR_WM2 = 4.0
"""Under a steady sky, persistence misses by little more than a sensor's noise, so there is no error to remove."""


def skill(rmse: float, rmse_persistence: float, least_error: float = LEAST_ERROR_WM2) -> float | None:
    return 1 - rmse / rmse_persistence if rmse_persistence > least_error else None

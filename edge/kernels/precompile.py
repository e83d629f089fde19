"""Compile the kernels ahead of their first use, which a watchdog would not wait for."""

import numpy as np

from edge.kernels import logistic, pixel_kernel, ridge, tables
from edge.kernels.demons import demons


def compile_kernels(*, camera: bool) -> None:
    table, row, moments = np.ones((1, 1)), np.ones(1), np.zeros((1, 1, 2))
    ridge.accumulate(moments, 1.0, table, row, row, table)
    ridge.solve(moments, 1.0)
    tables.rows_at(table, row)
    tables.weighted(table, table, row)
    tables.nearest(row, row, row)
    tables.windows(row, 0.0, np.ones(1, np.int64))
    tables.places_of_shares(table, row)
    logistic.quantiles(np.ones((1, 5)), table / 2)
    logistic.with_means(np.ones((1, 5)), row, 1.0)
    if camera:
        demons(*np.zeros((2, 64, 64), np.float32))
        for each in pixel_kernel.ALL:
            each.compiled  # noqa: B018

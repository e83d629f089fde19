from contextlib import ExitStack

import pytest

from tests.edge.unit.rig import Unit


@pytest.fixture
def start():
    """Makes units, and stops them after the test."""
    with ExitStack() as running:

        def make(*arguments, **settings):
            unit = Unit(*arguments, **settings)
            running.callback(unit.service.close)
            for device in filter(None, (unit.camera, unit.pyranometer)):
                running.callback(device.working.set)
            return unit

        yield make


@pytest.fixture
def unit(start):
    return start()

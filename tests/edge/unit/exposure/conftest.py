import pytest

from edge.unit import loop
from hal.camera import process
from tests.edge.unit.exposure.rig import PiUnit
from tests.hal.camera.pi import fake_pi


@pytest.fixture
def start(monkeypatch, tmp_path):
    """Starts a unit, in place of any before it, as after a power cut. Its camera runs in this process."""
    monkeypatch.setattr(process, "CameraProcess", lambda make, *_: make())
    monkeypatch.setattr(loop, "_WAIT_SHARE", 60)
    monkeypatch.setattr(loop, "_LONGEST_WAIT_S", 60)  # So that a busy machine makes no frame late.
    units = []

    def make(sensor="imx219", platform="vc4", **settings):
        rig = fake_pi.attach(monkeypatch, tmp_path / "pi", sensor, platform=platform)
        units.append(PiUnit(rig, tmp_path / "state", **settings))
        return units[-1]

    yield make
    for unit in units:
        unit.service.close()

import shutil

import numpy as np
import pytest

from edge.config.sections import Site
from edge.nowcast.irradiance.clear_sky_level import ClearSkyLevel
from edge.unit.store.state import StateStore
from tests.skies import Roof, cumulus

ROOF = Roof(cumulus())


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    pipeline, folder = ROOF.pipeline("sector"), tmp_path_factory.mktemp("state")
    for time_s in range(0, 600, 30):
        pipeline.step(*ROOF.moment(time_s))
    assert StateStore(folder, pipeline.learners).save() is None
    return pipeline, folder


def restarted(folder):
    pipeline = ROOF.pipeline("sector")
    return pipeline, StateStore(folder, pipeline.learners).restore()


def test_everything_learned_survives_a_restart(saved):
    before, folder = saved
    after, complaints = restarted(folder)
    assert complaints == []
    for name, learner in before.learners.items():
        old, new = learner.get_state(), after.learners[name].get_state()
        assert old.keys() == new.keys()
        for key, value in old.items():
            assert np.allclose(value, new[key]) if value.dtype.kind == "f" else np.array_equal(value, new[key])
    moment = ROOF.moment(700)
    assert not np.allclose(after.step(*moment).forecast.ghi, ROOF.pipeline("sector").step(*moment).forecast.ghi, atol=1)


def rewritten(**changes):
    def spoil(path):
        with np.load(path) as archive:
            arrays = dict(archive) | changes
        np.savez(path, **arrays)

    return spoil


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda path: path.write_bytes(b""), "is damaged"),
        (lambda path: path.write_bytes(path.read_bytes()[:999]), "is damaged"),
        (rewritten(place=np.zeros((3, 3))), "is damaged"),
        (rewritten(thickness=np.full(3, np.nan)), "is damaged"),
        (rewritten(format=99), "later release"),
    ],
)
def test_a_bad_file_is_set_aside_whole_and_the_others_still_count(saved, tmp_path, spoil, cause):
    shutil.copytree(saved[1], tmp_path, dirs_exist_ok=True)
    spoil(tmp_path / "clouds.npz")
    spoilt = (tmp_path / "clouds.npz").read_bytes()
    pipeline, (complaint,) = restarted(tmp_path)
    assert cause in complaint.text
    assert (tmp_path / "clouds.aside-1").read_bytes() == spoilt
    assert not pipeline.learners["clouds"].get_state()["seen_s"].any()
    assert pipeline.learners["blend"].get_state()["sensor.xx"].any()


def test_a_folder_that_cannot_be_written_is_a_fault_and_not_an_error(saved, tmp_path):
    (tmp_path / "state").touch()
    assert "unit.state_dir" in StateStore(tmp_path / "state", saved[0].learners).save()


def test_no_flipped_bit_stops_a_start_or_changes_what_was_learned(tmp_path):
    (level := ClearSkyLevel()).set_state({"clear_s": np.arange(17.0), "ratios": np.linspace(0.9, 1.1, 17)})
    StateStore(tmp_path, {"level": level}).save()
    whole = (tmp_path / "level.npz").read_bytes()
    for place in range(len(whole)):
        (tmp_path / "level.npz").write_bytes(
            whole[:place] + bytes([whole[place] ^ 1 << place % 8]) + whole[place + 1 :]
        )
        problems = StateStore(tmp_path, {"level": (restored := ClearSkyLevel())}).restore()
        expected = ClearSkyLevel() if problems else level
        np.testing.assert_equal(restored.get_state(), expected.get_state())
        (tmp_path / "level.aside-1").unlink(missing_ok=True)


@pytest.mark.parametrize(("latitude", "codes"), [(40.002, []), (40.1, ["relocated"])], ids=["corrected", "moved"])
def test_what_was_learned_holds_only_at_its_site(saved, tmp_path, latitude, codes):
    StateStore(tmp_path, saved[0].learners, Site(latitude=40, longitude=0)).save()
    learners = ROOF.pipeline("sector").learners
    problems = StateStore(tmp_path, learners, Site(latitude=latitude, longitude=0)).restore()
    assert [problem.code for problem in problems] == codes
    assert learners["blend"].get_state()["sensor.xx"].any() == (not codes)
    assert (tmp_path / "blend.aside-1").exists() == bool(codes)

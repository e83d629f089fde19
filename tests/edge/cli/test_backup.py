"""Back a unit up and restore it, with the files that release 0.2.0 stored."""

import json
import re
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path
from zipfile import ZipFile

import numpy as np
import pytest

from edge.cli import main
from edge.config import load_config
from edge.nowcast.networks import Networks
from edge.nowcast.pipeline import Pipeline
from edge.unit.storage import Storage
from edge.unit.store import backup, restore
from hal.clock import SetClock
from tests.skies import MORNING

RELEASED = Path(__file__).parents[2] / "released/0.2.0"
SECRETS = (
    '\n# Was "old secret".\n[mqtt]\nusername = "a"\npassword_file = "broker.txt"\n[page]\npassword = "page secret"\n'
)


@pytest.fixture
def old(tmp_path, monkeypatch):
    monkeypatch.setattr(backup, "_SAVING_S", 0)
    monkeypatch.setattr(restore.os, "sync", lambda: None)
    folder = shutil.copytree(RELEASED, tmp_path / "old")
    (folder / "broker.txt").write_text("broker secret")
    (folder / "state/page.pem").write_text("secret key")
    (folder / "unit.toml").write_text((folder / "unit.toml").read_text() + SECRETS)
    return folder / "unit.toml"


@pytest.fixture
def new(tmp_path):
    (tmp_path / "new").mkdir()
    return tmp_path / "new/sunward.toml"


def saved(old, *flags):
    assert main(["backup", "--config", str(old), "--out", str(old.with_name("b.zip")), *flags]) == 0
    return old.with_name("b.zip")


def restored(path, new):
    assert main(["restore", str(path), "--config", str(new)]) == 0


def started(path):
    """Start a unit's storage as the service does. Returns what its learners then hold, and the storage."""
    config = load_config(path)
    learners = Pipeline(config, Networks()).learners
    storage = Storage(config, SetClock(MORNING), learners, config.unit.state_dir, [])
    assert not storage.problems()
    return {name: learner.get_state() for name, learner in learners.items()}, storage


def learned(path):
    state, storage = started(path)
    storage.journal.close()
    return state


def readings(path):
    with closing(sqlite3.connect(path.parent / "state/journal.sqlite")) as base:
        return base.execute("SELECT * FROM readings").fetchall()


def test_a_running_units_backup_gives_a_wiped_card_all_that_it_had(old, new):
    before, running = started(old)
    path = saved(old, "--journal", "--frames", "--secrets")
    running.journal.close()
    restored(path, new)
    np.testing.assert_equal(learned(new), before)
    assert str(before["calibration"]["lens"])
    assert readings(new) == readings(old) != []
    assert len(list(new.parent.glob("state/frames/*/*"))) == len(list(old.parent.glob("state/frames/*/*"))) > 0
    assert (new.read_text(), new.with_name("broker.txt").read_text()) == (old.read_text(), "broker secret")
    assert path.stat().st_mode & 0o777 == 0o600


def test_secrets_are_left_out_and_a_new_card_keeps_its_own_password(old, new):
    with ZipFile(path := saved(old)) as archive:
        assert not any(b"secret" in archive.read(name) for name in archive.namelist())
        assert not any("journal" in name or "frames" in name for name in archive.namelist())
    new.write_text('[page]\npassword = "of the new card"\n')
    restored(path, new)
    assert load_config(new).page.password.get_secret_value() == "of the new card"
    assert load_config(new).site == load_config(old).site


def test_another_camera_gets_what_was_learned_of_the_site_and_not_the_lens(old, new):
    new.write_text(text := old.read_text() + "[camera]\nwidth_px = 640\n")
    restored(saved(old), new)
    state, before = learned(new), learned(old)
    assert (str(state["calibration"]["lens"]), new.read_text()) == ("", text)
    np.testing.assert_equal(state["level"], before["level"])


def test_another_site_gets_the_cameras_exposure_and_nothing_else(old, new, capsys):
    shutil.copy(RELEASED / "exposure/exposure.npz", old.parent / "state")
    new.write_text(re.sub(r"latitude = .*", "latitude = -33", old.read_text()))
    restored(saved(old, "--journal", "--frames"), new)
    assert "except all that it learned and recorded at its site" in capsys.readouterr().out
    assert [path.name for path in new.parent.glob("state/restored/*")] == ["exposure.npz"]
    assert str(learned(new)["calibration"]["lens"]) == ""


def test_a_backup_that_cannot_be_taken_up_is_a_problem(old, new):
    restored(saved(old, "--frames"), new)
    (new.parent / "state/frames").touch()
    config = load_config(new)
    storage = Storage(config, SetClock(MORNING), {}, config.unit.state_dir, [])
    assert "cannot take up the restored backup" in storage.problems()[0].text
    storage.journal.close()


def with_version(path, version):
    with ZipFile(path) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    files["backup.json"] = json.dumps(json.loads(files["backup.json"]) | {"version": version})
    with ZipFile(path, "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)


def flipped(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:-100]), "is damaged"),
        (flipped, "is damaged"),
        (lambda path: with_version(path, "0.10.0"), "later release 0.10.0"),
    ],
)
def test_a_backup_that_cannot_be_used_is_refused_and_changes_nothing(old, new, refusal, capsys, spoil, cause):
    new.write_text("[site]\nlatitude = -33\nlongitude = 151\n")
    spoil(path := saved(old))
    capsys.readouterr()
    assert cause in refusal("restore", path, "--config", new)
    assert list(new.parent.iterdir()) == [new]


class PowerCut(BaseException):
    pass


def test_a_power_cut_while_restoring_leaves_the_old_state_and_one_while_starting_leaves_the_new(old, new, monkeypatch):
    def cut(*_):
        raise PowerCut

    path = saved(old)
    shutil.copy(old, new)
    fresh, move = learned(new), shutil.move
    with monkeypatch.context() as patch, pytest.raises(PowerCut):  # noqa: PT012
        patch.setattr(restore.os, "sync", cut)
        patch.setattr(restore.shutil, "rmtree", lambda *_, **__: None)
        restored(path, new)
    np.testing.assert_equal(learned(new), fresh)

    restored(path, new)
    with monkeypatch.context() as patch, pytest.raises(PowerCut):  # noqa: PT012
        patch.setattr(
            restore.shutil, "move", lambda source, target: cut() if "level" in source.name else move(source, target)
        )
        started(new)
    np.testing.assert_equal(learned(new), learned(old))

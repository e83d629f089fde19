import shutil
from pathlib import Path

import pytest

from edge.config import load_config

RELEASES = sorted(Path(__file__).parent.glob("[0-9]*"))
LATER = [folder for folder in RELEASES if not folder.name.startswith("0.1.0")]


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def stored(request, tmp_path):
    """A copy of what a release wrote, since opening may write. Nothing in it may be set aside or removed."""
    folder = shutil.copytree(request.param, tmp_path / "stored")
    before = set(folder.rglob("*"))
    yield folder
    assert before <= set(folder.rglob("*"))
    assert not list(folder.rglob("*.aside-*"))


@pytest.fixture
def config(stored):
    return load_config(stored / "unit.toml")

"""A released unit that looked at the ground still has its references."""

import shutil
from pathlib import Path

import pytest

from edge.config import load_config
from edge.nowcast.networks import Networks
from edge.nowcast.pipeline import Pipeline
from edge.unit.simulation import Simulation
from edge.unit.store.state import StateStore
from tests.released.test_state import assert_holds, learned_in

RELEASED = sorted(Path(__file__).parent.glob("[0-9]*/ground"))


@pytest.mark.parametrize("released", RELEASED, ids=lambda folder: folder.parent.name)
def test_the_references_are_recalled_and_give_a_map_from_the_first_frames(released, tmp_path):
    folder = shutil.copytree(released, tmp_path / "ground")
    config = load_config(folder / "unit.toml")
    pipeline = Pipeline(config, Networks())
    assert StateStore(folder, pipeline.learners).restore() == []
    assert_holds(pipeline.learners["ground"].get_state(), learned_in(released / "ground.npz"))
    assert pipeline.step(*next(Simulation(config).moments([0]))).forecast.ground.mapped

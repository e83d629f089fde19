import json
from importlib.util import find_spec

import cv2
import numpy as np
import pytest
import tomlkit

from edge.cli import train
from edge.nowcast.blend.priors import shipped_priors
from edge.offline.training import cloud_examples, episodes, shape
from edge.unit.files import stem_for
from models.clouds import CloudNetwork
from models.runner import SHIPPED
from models.shape import CHANNELS, SIZE
from tests.skies import MORNING, SITE, Roof, cumulus


@pytest.fixture
def labelled(tmp_path):
    truth = Roof(cumulus()).truth(MORNING)
    for folder, picture in (("images", truth.image), ("masks", np.uint8(255) * (truth.cloud > 0.3))):
        (tmp_path / folder).mkdir()
        cv2.imwrite(str(tmp_path / folder / f"{stem_for(MORNING)}.png"), picture)
    return tmp_path / "images", tmp_path / "masks"


def test_cloud_batches_are_seeded():
    first, again, other = (
        next(cloud_examples.batches([([cloud_examples.simulated(1)], 1)], seed)) for seed in (0, 0, 1)
    )
    assert all(map(np.array_equal, first, again))
    assert not np.array_equal(first[0], other[0])


def test_a_shape_example_is_labelled_with_what_its_advected_map_predicts(monkeypatch):
    monkeypatch.setattr(episodes, "FRAMES", 12)
    synthetic = shape.pairs([shape.simulated(3)])
    inputs, labels, weights = next(shape.batches([synthetic[1]] * len(synthetic), shape.pairs([]), 0, tuning=False))
    assert inputs.shape == (shape.BATCH, SIZE, SIZE, CHANNELS)
    carried, unmoved = (((inputs[..., i] > 0) != (labels[..., 0] > 0.5))[weights[..., 0] > 0.9].mean() for i in (0, 4))
    assert carried < 0.8 * unmoved


def test_fitted_priors_have_the_form_of_the_shipped_ones(sunward, tmp_path):
    sunward("train", "blend", "--episodes", 1, "--out", tmp_path)
    fitted, shipped = json.loads((tmp_path / "priors.json").read_text())["weights"], shipped_priors()
    assert fitted.keys() == shipped.keys()
    assert fitted["sensor"].keys() == shipped["sensor"].keys()


def test_the_history_network_learns_from_a_log_and_night_alone_is_refused(sunward, refusal, tmp_path):
    site, log = tmp_path / "site.toml", tmp_path / "ghi.csv"
    site.write_text(tomlkit.dumps({"site": SITE}))
    command = "train", "history", "--log", log, site, "--steps", 300, "--out", tmp_path
    log.write_text("time,ghi\n" + "".join(f"2026-06-01T00:{minute:02}:00Z,0\n" for minute in range(60)))
    assert "no daylight" in refusal(*command)
    minutes = [(hour, minute) for hour in range(10, 14) for minute in range(60)]
    log.write_text(
        "time,ghi\n" + "".join(f"2026-06-01T{h}:{m:02}:00Z,{900 if m % 10 < 5 else 300}\n" for h, m in minutes)
    )
    assert float(sunward(*command).err.split()[-1].rstrip(".")) < 0.02  # The mean would leave 0.08.
    assert shapes(tmp_path / "history.npz") == shapes(SHIPPED / "history.npz")


@pytest.mark.parametrize(("model", "flags"), [("rings", ("--steps", 20)), ("regression", ())])
def test_models_fitted_on_the_simulator_have_the_form_of_the_shipped_ones(sunward, tmp_path, monkeypatch, model, flags):
    monkeypatch.setattr(episodes, "FRAMES", 6)
    monkeypatch.setattr(train, "parallel_map", map)
    sunward("train", model, "--episodes", 1, *flags, "--out", tmp_path)
    assert shapes(tmp_path / f"{model}.npz") == shapes(SHIPPED / f"{model}.npz")


def shapes(path):
    with np.load(path) as saved:
        return {name: array.shape for name, array in saved.items()}


def test_mistakes_show_before_any_training(refusal, labelled, tmp_path):
    images, masks = labelled
    out = "--out", tmp_path / "out"
    (tmp_path / "site.toml").write_text(tomlkit.dumps({"site": SITE}))
    assert "give --config" in refusal("train", "shape", images, *out)
    assert "a minute apart" in refusal("train", "shape", images, "--config", tmp_path / "site.toml", *out)
    cv2.imwrite(str(masks / "stray.png"), np.zeros((9, 9), np.uint8))
    assert "no picture of the same name" in refusal("train", "clouds", "--labelled", images, masks, *out)
    assert not (tmp_path / "out").exists()


@pytest.mark.skipif(bool(find_spec("tensorflow")), reason="TensorFlow is installed")
def test_without_tensorflow_the_extra_is_named(refusal, tmp_path):
    assert "[train]" in refusal("train", "shape", "--out", tmp_path)


@pytest.mark.skipif(not find_spec("tensorflow"), reason="needs the `train` extra")
@pytest.mark.filterwarnings("ignore")  # TensorFlow's own.
def test_tuning_on_labelled_masks_writes_a_network_that_fits_them(sunward, labelled, tmp_path):
    sunward("train", "clouds", "--labelled", *labelled, "--steps", 10, "--out", tmp_path)
    truth = Roof(cumulus()).truth(MORNING)
    predicted = CloudNetwork(tmp_path / "clouds.tflite").read(truth.image).cloud
    assert ((predicted > 0.5) == (truth.cloud > 0.3))[truth.is_sky].mean() > 0.85

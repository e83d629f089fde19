"""Each score against a case small enough to work out by hand."""

import json
from datetime import timedelta

import numpy as np
import pytest

from edge.config import Config
from edge.offline.logs import read_log
from edge.offline.scores import score
from edge.offline.scores.issued import read_issued
from edge.offline.scores.maps import score_maps
from edge.unit.files import stem_for
from hal.errors import InputError
from tests.skies import MORNING, SITE

MINUTES = range(100)
CONFIG = Config.model_validate({"site": SITE})


@pytest.fixture
def scored(tmp_path):
    def run(ghi, message):
        times = [(MORNING + timedelta(minutes=minute)).isoformat() for minute in MINUTES]
        (tmp_path / "log.csv").write_text("time,ghi\n" + "".join(f"{times[i]},{ghi(i)}\n" for i in MINUTES))
        lines = [{"issued": times[i], "lead_s": [0, 600], "ghi": [800, 800]} | message(i) for i in MINUTES]
        (tmp_path / "f.jsonl").write_text("\n".join(map(json.dumps, lines)))
        return score(read_issued(tmp_path / "f.jsonl"), read_log(tmp_path / "log.csv", CONFIG.site.zone), CONFIG)

    return run


def test_the_quantiles_and_the_probabilities(scored):
    predicted = {"ghi_p05": [700] * 2, "ghi_p50": [800] * 2, "ghi_p95": [850] * 2, "p_occluded": [0.2] * 2}
    scores = scored(lambda minute: 900 if minute % 2 else 800, lambda _: predicted)["leads"][120]
    pinball = ((0.05 * 200 + 0.5 * 100 + 0.95 * 50) + (0.05 * 100 + 0.05 * 50)) / 6
    assert [scores[name] for name in ("coverage90", "width90", "pinball", "brier")] == pytest.approx(
        [0.5, 150, pinball, 0.04]
    )


def test_the_drops_and_their_warning(scored):
    """The sun goes at minutes 20 and 60. The first is foreseen by one minute, and there is one false alarm."""
    drop = scored(
        lambda minute: 300 if minute in (20, 60) else 900,
        lambda minute: {"drop": {"alert": minute in (19, 40), "probability": 0}},
    )["drop"]
    expected = {"cases": 97, "precision": 1 / 2, "recall": 1 / 4, "f1": 1 / 3, "drops": 2, "caught": 1, "warning_s": 60}
    assert {name: drop[name] for name in expected} == pytest.approx(expected)
    assert drop["brier"] == pytest.approx(4 / 97)


def test_messages_without_quantiles_or_alerts_get_no_such_scores(scored):
    scores = scored(lambda _: 800, lambda _: {})
    assert (scores["drop"], scores["short_coverage90"]) == (None, None)


def strip(start):
    return (np.arange(20) >= start) & (np.arange(20) < start + 10) * np.ones((2, 1), bool)


def test_the_maps(tmp_path):
    """Ten pixels of cloud move by four, and the forecast moves them by three."""
    for time_s, start in ((0, 0), (60, 4)):
        path = tmp_path / stem_for(MORNING + timedelta(seconds=time_s))
        np.savez(path, cloud=strip(start) * np.array([[1], [np.nan]]), lead_s=[60], forecast=[strip(start + 3)])
    expected = {"dice": 0.9, "overlap": 9 / 11, "dice_persistence": 0.6, "gain": 0.75}
    expected |= {"emd": 1 * 0.025, "emd_persistence": 4 * 0.025, "emd_gain": 0.75}
    assert score_maps(tmp_path)["leads"] == {60: pytest.approx(expected)}

    path.with_suffix(".npz").write_bytes(b"PK\x03\x04 cut short")
    with pytest.raises(InputError, match="is damaged"):
        score_maps(tmp_path)


def test_maps_of_a_clear_sky_have_no_scores(tmp_path):
    for time_s in (0, 60):
        path = tmp_path / stem_for(MORNING + timedelta(seconds=time_s))
        np.savez(path, cloud=np.zeros((4, 4)), lead_s=[60], forecast=np.zeros((1, 4, 4)))
    assert set(score_maps(tmp_path)["leads"][60].values()) == {None}

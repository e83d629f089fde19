import json
from datetime import timedelta

import numpy as np
import pytest

from edge.cli import main
from tests.edge.unit.rig import NOON, query


def test_a_days_scores_add_up_across_a_restart_and_agree_with_the_score_command(start, tmp_path, capsys):
    rng, began, sent = np.random.default_rng(1), NOON - timedelta(hours=2), {"forecast": [], "measurement": []}
    for _ in range(2):
        unit = start(tmp_path, start=began, camera=False, unit={"cycle_s": 30})
        unit.pyranometer.ghi = lambda: rng.choice([300, 850]) + rng.normal(0, 5)
        unit.cycle(200)
        unit.service.close()
        began, sent = unit.clock.time, {name: before + unit.sent[name] for name, before in sent.items()}
    (tmp_path / "said").write_text("\n".join(map(json.dumps, sent["forecast"])))
    (tmp_path / "log").write_text("time,ghi\n" + "\n".join(f"{m['time']},{m['ghi']}" for m in sent["measurement"]))
    (tmp_path / "site").write_text("site = {latitude = 40, longitude = 0, altitude_m = 0}")
    main(["score", f"{tmp_path}/said", "--irradiance", f"{tmp_path}/log", "--config", f"{tmp_path}/site", "--json"])
    scores = json.loads(capsys.readouterr().out)

    ((day, cases, skill, covered),) = query(tmp_path, "SELECT day,cases,skill,covered90 FROM scores WHERE lead_s=120")
    assert (day, cases) == ("2026-06-01", 2 * (200 - 4))
    assert skill == pytest.approx(scores["leads"]["120"]["skill"], abs=0.01)
    assert covered / cases == pytest.approx(scores["leads"]["120"]["coverage90"], abs=0.02)
    assert unit.sent["status"][0]["skill"] is None
    assert unit.sent["status"][-1]["skill"] == pytest.approx(scores["short_skill"], abs=0.06)

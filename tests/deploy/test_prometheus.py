"""The alert rules, run by Prometheus' own tool on what a unit's /metrics gives."""

import json
import shutil
import subprocess
from pathlib import Path
from types import SimpleNamespace

import pytest

from edge.outputs.web.metrics import metrics
from tests.edge.outputs.statuses import status_with

RULES = Path(__file__).parents[2] / "deploy/prometheus-rules.yml"
SHORT = {"sensor_alone": {"hours": 30, "short": 0.03, "risk": 0.01}}

pytestmark = pytest.mark.skipif(not shutil.which("promtool"), reason="Prometheus is not installed")


@pytest.mark.parametrize(
    ("problems", "changes", "up", "alert"),
    [
        ([("lens", "camera", "learning", "")], {"temperature_c": 60, "disk_free_mb": 900}, 1, None),
        ([], {}, 0, "SunwardUnitDown"),
        ([("forecast", "forecast", "blind", "")], {}, 1, "SunwardNoForecast"),
        ([("dome", "camera", "soiled", "")], {}, 1, "SunwardNeedsAttention"),
        ([], {"floor_record": SHORT}, 1, "SunwardFloorShort"),
        ([], {"disk_free_mb": 100}, 1, "SunwardDiskFilling"),
        ([], {"temperature_c": 85}, 1, "SunwardHot"),
    ],
)
def test_each_trouble_fires_its_own_alert_and_no_other(tmp_path, problems, changes, up, alert):
    status = status_with(*problems) | changes
    shown = {"forecast": None, "alert": False, "dispatch": {"floor_ghi": 0}, "ghi": None, "age_s": 1}
    latest = SimpleNamespace(output=SimpleNamespace(status=status), faults={}, problems=status["problems"], **shown)
    samples = [line.rsplit(" ", 1) for line in metrics(latest).splitlines() if line[0] != "#"]
    series = [{"series": name, "values": f"{value}+0x30"} for name, value in [*samples, ('up{job="sunward"}', up)]]
    firing = {
        "expr": 'count by (alertname) (ALERTS{alertstate="firing"})',
        "eval_time": "20m",
        "exp_samples": [{"labels": f'{{alertname="{alert}"}}', "value": 1}] if alert else [],
    }
    case = {"interval": "1m", "input_series": series, "promql_expr_test": [firing]}
    (tmp_path / "test.yml").write_text(json.dumps({"rule_files": [str(RULES)], "tests": [case]}))
    done = subprocess.run(
        ["promtool", "test", "rules", tmp_path / "test.yml"], capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stdout + done.stderr

"""Verify forecasts against measurements. docs/reference/scores.md defines each score."""

from edge.config import Config
from edge.nowcast.solar.sun import Sun
from edge.offline.logs import Log
from edge.offline.replay import check_overlap
from edge.offline.scores.cover import score_cover
from edge.offline.scores.drops import score_drops
from edge.offline.scores.energy import score_energy
from edge.offline.scores.floor import score_floor
from edge.offline.scores.intervals import score_intervals
from edge.offline.scores.issued import Issued
from edge.offline.scores.leads import score_leads, score_present, short_skill
from edge.offline.scores.sensor_alone import by_the_sensor_alone
from edge.offline.scores.standby import score_standby
from edge.offline.scores.truth import Scores, Truth


def score(issued: Issued, log: Log, config: Config) -> Scores:
    check_overlap("forecasts", issued.time_s[0], issued.time_s[-1], log)
    truth = Truth(log, Sun(config.site))
    scores = score_leads(issued, truth)
    alone = by_the_sensor_alone(issued, log, config)
    return scores | {
        "short_skill_sensor_alone": short_skill(alone, truth) if alone else None,
        "floor": score_floor(issued, alone, truth, config),
        "intervals": score_intervals(issued, truth),
        "drop": score_drops(issued, truth, config.alert),
        "standby": score_standby(issued, truth, config.alert),
        "present": score_present(issued, truth),
        "energy": score_energy(issued, truth),
        "cloud_cover": score_cover(issued),
    }

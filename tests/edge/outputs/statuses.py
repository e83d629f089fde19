"""Status messages, as a unit with certain problems would send them."""

from functools import cache

from edge.config import Config
from edge.nowcast.networks import Networks
from edge.nowcast.pipeline import Pipeline
from edge.nowcast.problems import Part, Problem
from edge.outputs.messages import Health, status_message
from hal.sensors import Reading
from tests.skies import MORNING, SITE


@cache
def _a_cycle():
    return Pipeline(Config.model_validate({"site": SITE}), Networks()).step(MORNING, {}, Reading(MORNING, 800))


def status_with(*problems, unit="roof", time=MORNING, **health):
    """Each problem is its part, group, code and text."""
    dated = {Problem(Part(part, group), code, text): time for part, group, code, text in problems}
    return status_message(unit, Health(time, _a_cycle(), dated, **health))

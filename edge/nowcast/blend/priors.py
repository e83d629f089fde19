"""The weights from which the blend's regressions start. `sunward train blend` fits them."""

import json
from collections.abc import Mapping
from functools import cache
from pathlib import Path

Priors = Mapping[str, Mapping[str, list[float]]]
"""For each regression, and each of its features, a weight for each knot. A feature that is left out starts at 0."""

PRIORS_FILE = Path(__file__).with_name("priors.json")


@cache
def shipped_priors() -> Priors:
    return json.loads(PRIORS_FILE.read_text("utf-8"))["weights"]

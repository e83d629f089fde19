"""Every forecaster, by the name that `replay --only` takes."""

from collections.abc import Callable

from edge.forecast.scene import Forecaster
from edge.forecast.sector import Sector

FORECASTERS: dict[str, Callable[[], Forecaster]] = {
    "sector": Sector,
}

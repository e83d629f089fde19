"""The latest cycle, posted for servers to read. It is replaced whole, so no reader ever holds up the loop."""

from collections.abc import Callable
from dataclasses import dataclass

from edge.arrays import Floats
from edge.outputs.messages import Message
from edge.shadow.view import GroundView
from edge.sky.view import View


@dataclass(frozen=True)
class Bulletin:
    """`forecast` and `status` are the messages of those topics, and `alert` the state of that one.

    `ghi` is the present reading, and `measured` the last half hour's, with their POSIX times. `view` is the sky, if
    it is fresh, and `sun` the direction of the sun in it. `ground` is likewise fresh.
    """

    status: Message
    forecast: Message | None = None
    alert: bool = False
    ghi: float | None = None
    measured: tuple[tuple[float, float], ...] = ()
    today_skill: float | None = None
    view: View | None = None
    sun: Floats | None = None
    ground: GroundView | None = None


@dataclass(frozen=True)
class Posted:
    """A bulletin as a reader finds it, `age_s` after its cycle. Once the loop has stalled it is not `fresh`."""

    bulletin: Bulletin
    age_s: float
    fresh: bool

    @property
    def forecast(self) -> Message | None:
        """Only one that may be acted on."""
        return self.bulletin.forecast if self.fresh else None

    @property
    def ghi(self) -> float | None:
        return self.bulletin.ghi if self.fresh else None


class Board:
    def __init__(self, steady_s: Callable[[], float], life_s: float) -> None:
        self._steady_s, self._life_s = steady_s, life_s
        self._latest: tuple[Bulletin, float] | None = None

    def post(self, bulletin: Bulletin, made_s: float) -> None:
        self._latest = bulletin, made_s

    def read(self) -> Posted | None:
        """`None` until the first cycle has ended."""
        if (latest := self._latest) is None:
            return None
        age_s = self._steady_s() - latest[1]
        return Posted(latest[0], age_s, age_s < self._life_s)

"""The latest cycle, kept for servers to read. It is replaced whole, so no reader ever holds up the loop."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from edge.config.sections import Lens
from edge.nowcast.arrays import Floats
from edge.nowcast.ground.view import GroundView
from edge.nowcast.neighbours.view import NeighbourView
from edge.nowcast.problems import CYCLE, Problem
from edge.nowcast.sky.view import SkyView
from edge.outputs.messages import Message, faults_of, problem_fields
from hal.camera import Frame, Frames

_STALLED = Problem(CYCLE, "stalled", "the loop has stalled; restart the service")
_WATCHED_S = 60.0
"""After a request for a frame, the cameras work for this long even at night."""


@dataclass(frozen=True)
class CycleOutput:
    """`forecast` and `status` are the messages of those topics, and `alert` the state of that one.

    `ghi` is the present reading, and `measured` the last half hour's, with their POSIX times. `view` is the sky, if
    it is fresh, and `sun` the direction of the sun in it. `ground` is likewise fresh. `raw_ghi` and `raw_kw` are
    what the pyranometer and the meter last said, before any check. `past_kw` is as `measured`, for the plant.
    """

    status: Message
    forecast: Message | None = None
    alert: bool = False
    ghi: float | None = None
    measured: tuple[tuple[float, float], ...] = ()
    past_kw: tuple[tuple[float, float], ...] = ()
    today_skill: float | None = None
    view: SkyView | None = None
    sun: Floats | None = None
    ground: GroundView | None = None
    raw_ghi: float | None = None
    raw_kw: float | None = None
    lens: Lens | None = None
    neighbours: NeighbourView | None = None
    dispatch: Message | None = None


@dataclass(frozen=True)
class AgedOutput:
    """A cycle's output as a reader finds it, `age_s` after its cycle. Once the loop has stalled it is not `fresh`."""

    output: CycleOutput
    age_s: float
    fresh: bool
    safe_dispatch: Message

    @property
    def forecast(self) -> Message | None:
        """Only one that may be acted on."""
        return self.output.forecast if self.fresh else None

    @property
    def dispatch(self) -> Message:
        """The cycle's floor and reserve, while they hold. After that, the safe ones."""
        return (self.fresh and self.output.dispatch) or self.safe_dispatch

    @property
    def ghi(self) -> float | None:
        return self.output.ghi if self.fresh else None

    @property
    def alert(self) -> bool:
        """An alert that has expired counts as on."""
        return self.output.alert or not self.fresh

    @property
    def problems(self) -> list[Message]:
        """Those of the status, and that of a loop that has stalled, which cannot report itself."""
        status = self.output.status
        return status["problems"] if self.fresh else [problem_fields(_STALLED, status["time"]), *status["problems"]]

    @property
    def faults(self) -> dict[str, str]:
        return faults_of(self.problems)


class LatestCycle:
    def __init__(self, steady_s: Callable[[], float], life_s: float, safe_dispatch: Message) -> None:
        """`safe_dispatch` is served before the first cycle, and when the loop has stalled."""
        self.safe_dispatch = safe_dispatch
        self._steady_s = steady_s
        self._life_s = life_s
        self._latest: tuple[CycleOutput, float] | None = None
        self._frames: dict[str, tuple[Frame, float]] = {}
        self._asked_s = -math.inf

    @property
    def frames_are_wanted(self) -> bool:
        return self._steady_s() - self._asked_s < max(_WATCHED_S, self._life_s)

    def post_frames(self, frames: Frames) -> None:
        """A camera that gave none in this cycle keeps its last frame while that is fresh."""
        self._frames = self._fresh_frames() | {name: (frame, self._steady_s()) for name, frame in frames.items()}

    def ask_for_frames(self) -> Frames:
        """The fresh frames, as the cameras gave them. Asking wakes cameras that rest."""
        self._asked_s = self._steady_s()
        return {name: frame for name, (frame, _) in self._fresh_frames().items()}

    def _fresh_frames(self) -> dict[str, tuple[Frame, float]]:
        return {name: each for name, each in self._frames.items() if self._steady_s() - each[1] < self._life_s}

    def post(self, output: CycleOutput, made_s: float) -> None:
        self._latest = output, made_s

    def read(self) -> AgedOutput | None:
        """`None` until the first cycle has ended."""
        if (latest := self._latest) is None:
            return None
        age_s = self._steady_s() - latest[1]
        return AgedOutput(latest[0], age_s, age_s < self._life_s, self.safe_dispatch)

"""The camera's half of a cycle: screen a frame, keep the calibration right, and see the sky in it."""

from collections import Counter

from edge.arrays import Image, Mask
from edge.config import Config
from edge.config.sections import Lens
from edge.memory import Learner
from edge.sky.calibration.calibrator import Calibrator
from edge.sky.judge import Judge
from edge.sky.reduced import Reduced
from edge.sky.screening import Screen
from edge.sky.sun import Sun
from edge.sky.unwrap import Unwrapper
from edge.sky.view import View, Viewer
from models.clouds import CloudNetwork


class Observer:
    def __init__(self, config: Config, sun: Sun, mask: Mask | None, network: CloudNetwork | None) -> None:
        self._sun, self._network, self._screen = sun, network, Screen(config.lens)
        self._judge = Judge(config.clouds.detector)
        self._viewer: Viewer | None = None
        self._made_for: tuple[Lens, tuple[int, ...], Mask | None] | None = None
        self._time_s = float("-inf")
        self.calibrator = Calibrator(sun, config.lens, mask)
        self.view: View | None = None
        self.skipped: Counter[str] = Counter()
        """Frames that could not be used, by reason."""

    @property
    def learners(self) -> dict[str, Learner]:
        return {"calibration": self.calibrator, "clouds": self._judge}

    def look(self, time_s: float, image: Image, sun_out: bool | None) -> None:
        """`sun_out` is what the pyranometer says, if it says anything plain."""
        if fault := "out of order" if time_s <= self._time_s else self._screen.fault(image):
            self.skipped[fault] += 1
            return
        self._time_s, frame = time_s, Reduced.of(image)
        reading = self._network.read(frame.image) if self._network else None
        self.calibrator.watch(time_s, frame, reading, sun_covered=sun_out is False)
        if lens := self.calibrator.lens:
            viewer = self._viewer_for(frame.lens(lens), frame.image.shape, self.calibrator.mask)
            self.view = viewer.see(time_s, frame.image, reading, self._sun.at(time_s).direction[0], sun_out)

    def restart(self) -> None:
        self._time_s, self._viewer, self.view = float("-inf"), None, None
        self.calibrator.restart()

    def _viewer_for(self, lens: Lens, shape: tuple[int, ...], mask: Mask | None) -> Viewer:
        """Another lens moves everything on the plane, so tracking starts afresh. Another mask does not."""
        if not (self._viewer and self._made_for and self._made_for[:2] == (lens, shape)):
            self._viewer = Viewer(Unwrapper(lens, shape, mask), self._judge)
        elif self._made_for[2] is not mask:
            self._viewer.unwrapper.hide(mask)
        self._made_for = lens, shape, mask
        return self._viewer

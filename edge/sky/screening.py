"""Keep frames that cannot be used away from everything that learns."""

from collections import Counter

from edge.arrays import Image
from edge.config.sections import Lens

DARK_LEVEL = 20
"""Of 255. A frame is dark when not even a hundredth of it is brighter than this."""


def is_dark(image: Image) -> bool:
    step = max(min(image.shape[:2]) // 64, 1)
    return bool((image[::step, ::step] > DARK_LEVEL).mean() < 0.01)


class Screen:
    def __init__(self, lens: Lens | None) -> None:
        self._lens = lens
        self._sizes: Counter[tuple[int, int]] = Counter()

    def fault(self, image: Image) -> str | None:
        """Why this frame cannot be used, if there is a reason."""
        if not self._has_the_right_size(image.shape[1], image.shape[0]):
            return "wrong size"
        return "dark" if is_dark(image) else None

    def _has_the_right_size(self, width: int, height: int) -> bool:
        """Where the lens does not state a size, it is the commonest so far of those that have the zenith midway."""
        if self._lens and self._lens.frame_px:
            return (width, height) == self._lens.frame_px
        x, y = self._lens.centre_px if self._lens else (width / 2, height / 2)
        if min(width, height) < 64 or max(abs(x / width - 0.5), abs(y / height - 0.5)) > 0.23:
            return False
        self._sizes[width, height] += 1
        return self._sizes.most_common(1)[0][0] == (width, height)

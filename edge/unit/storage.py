"""All that a running unit writes to its disk. A disk that fails is a fault, and stops nothing."""

import math
import shutil
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from edge.config import Config
from edge.nowcast.pipeline import Pipeline
from edge.unit.exposure.camera import MeteredCamera
from edge.unit.store.archive import Archive
from edge.unit.store.journal import Journal
from edge.unit.store.state import StateStore

SAVE_EVERY_S = 1800.0
"""A power cut loses no more learning than this."""


class Storage:
    """With no `folder` nothing is written, and the journal lives in memory."""

    def __init__(
        self, config: Config, pipeline: Pipeline, folder: Path | None, metered: Sequence[MeteredCamera]
    ) -> None:
        self._folder, self._calibrator = folder, pipeline.sky.calibrator
        self.journal = Journal(folder, config.store.max_mb if folder else 1)
        archived = folder and config.archive.max_mb
        place = config.archive.folder or (folder or Path()) / "frames"
        cameras = pipeline.ground.rectifiers if pipeline.ground else ()
        self.archive = Archive(place, config.archive, config.site.longitude, cameras) if archived else None
        self._store = StateStore(folder, pipeline.learners) if folder else None
        self._alert_store = StateStore(folder, {"alert": pipeline.alert}) if folder else None
        self._exposures = {camera.stored_as: camera.exposure for camera in metered}
        self._exposure_store = StateStore(folder, self._exposures) if folder else None
        stores = self._store, self._exposure_store
        self._complaints = [line for store in stores if store for line in store.restore()]
        self._saved_exposures = [exposure.choice for exposure in self._exposures.values()]
        self._alert, self._saved_alert = pipeline.alert, pipeline.alert.active
        self._saved_lens, self._saved_s = self._calibrator.lens, math.nan
        self._unsaved: str | None = None

    def commit(self) -> None:
        """What must outlast a power cut in the next moment."""
        self.journal.commit()
        if self._alert_store and self._alert.active != self._saved_alert and self._alert_store.save() is None:
            self._saved_alert = self._alert.active
        exposures = [exposure.choice for exposure in self._exposures.values()]
        if self._exposure_store and exposures != self._saved_exposures and self._exposure_store.save() is None:
            self._saved_exposures = exposures

    def revert(self) -> None:
        """Take what has been learned back to what was last saved."""
        if self._store:
            self._store.restore()

    def due(self, steady_s: float) -> bool:
        if math.isnan(self._saved_s):
            self._saved_s = steady_s
        return self._calibrator.lens != self._saved_lens or steady_s - self._saved_s >= SAVE_EVERY_S

    def save(self, steady_s: float) -> None:
        self._saved_lens, self._saved_s = self._calibrator.lens, steady_s
        self._unsaved = self._store.save() if self._store else None

    def faults(self) -> dict[str, str | None]:
        return {
            "disk": self.journal.fault or self._unsaved,
            "archive": self.archive.fault if self.archive else None,
            "stored state": "; ".join(filter(None, [*self._complaints, self.journal.complaint])) or None,
        }

    def free_mb(self) -> float | None:
        with suppress(OSError):
            return shutil.disk_usage(self._folder).free / 1e6 if self._folder else None
        return None

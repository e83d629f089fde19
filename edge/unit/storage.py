"""All that a running unit writes to its disk. A disk that fails is a problem, and stops nothing."""

import shutil
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from edge.config import Config
from edge.config.sections import Lens
from edge.nowcast.learning.state import Learner
from edge.nowcast.problems import Part, Problem
from edge.nowcast.result import CycleResult
from edge.unit.exposure.camera import MeteredCamera
from edge.unit.store.archive import Archive
from edge.unit.store.journal import Journal
from edge.unit.store.restore import take_up_restored
from edge.unit.store.state import StateStore
from hal.clock import Clock

SAVE_EVERY_S = 1800.0
"""A power cut loses no more learning than this."""
SET_ASIDE_TOLD_S = 3600.0
"""For this long, a file that was set aside is a problem. The journal's events keep the record."""

_DISK, _ARCHIVE = Part("disk", "disk"), Part("archive", "disk")


class Storage:
    """With no `folder` nothing is written, and the journal lives in memory."""

    def __init__(
        self,
        config: Config,
        clock: Clock,
        learners: Mapping[str, Learner],
        folder: Path | None,
        metered: Sequence[MeteredCamera],
    ) -> None:
        self._clock = clock
        self._folder = folder
        self._restore_error: str | None = None
        try:
            if folder:
                take_up_restored(config, folder)
        except OSError as error:
            self._restore_error = f"cannot take up the restored backup: {error}; mend that, and restart the service"
        self.journal = Journal(folder, config.store.max_mb if folder else 1)
        self.archive: Archive | None = None
        if folder and config.archive.max_mb:
            cameras = [each.name for each in config.ground.cameras] if config.ground else []
            self.archive = Archive(
                config.archive.folder or folder / "frames", config.archive, config.site.longitude, cameras
            )

        self._exposures = {camera.stored_as: camera.exposure for camera in metered}
        self._learned = StateStore(folder, learners, config.site)
        self._measured_exposures = StateStore(folder, self._exposures)
        self._set_aside = self._learned.restore() + self._measured_exposures.restore()
        self._set_aside_s = self._saved_s = clock.steady_s()
        self._saved_exposures = [exposure.choice for exposure in self._exposures.values()]
        self._saved_alert: bool | None = None
        self._lenses: set[Lens | None] = set()
        self._save_error: str | None = None

    def commit(self, result: CycleResult) -> None:
        """Write what must outlast a power cut in the next moment."""
        self.journal.commit()
        alert = result.alert is not None
        if alert != self._saved_alert and self._learned.save(only="alert") is None:
            self._saved_alert = alert
        exposures = [exposure.choice for exposure in self._exposures.values()]
        if exposures != self._saved_exposures and self._measured_exposures.save() is None:
            self._saved_exposures = exposures

    def revert(self) -> None:
        """Take what has been learned back to what was last saved."""
        self._learned.restore()

    def is_due(self, result: CycleResult) -> bool:
        """Whether it is time to save, or the lens has changed since the last call."""
        lens_has_changed = bool(self._lenses) and result.cameras.lens not in self._lenses
        self._lenses = {result.cameras.lens}
        return lens_has_changed or self._clock.steady_s() - self._saved_s >= SAVE_EVERY_S

    def save(self) -> None:
        self._saved_s = self._clock.steady_s()
        self._save_error = self._learned.save()

    def problems(self) -> list[Problem]:
        now_s = self._clock.steady_s()
        if set_aside := self.journal.take_set_aside():
            self._set_aside = [set_aside, *self._set_aside]
            self._set_aside_s = now_s
        elif now_s - self._set_aside_s > SET_ASIDE_TOLD_S:
            self._set_aside = []
        texts = "; ".join(each.text for each in self._set_aside)
        problems = [replace(self._set_aside[0], text=texts)] if texts else []
        if error := self.journal.write_error or self._save_error or self._restore_error:
            problems.append(Problem(_DISK, "unwritable", error))
        if self.archive and self.archive.write_error:
            problems.append(Problem(_ARCHIVE, "unwritable", self.archive.write_error))
        return problems

    def free_mb(self) -> float | None:
        with suppress(OSError):
            return shutil.disk_usage(self._folder).free / 1e6 if self._folder else None
        return None

"""The sensor's tuning file: loaded with fixed processing and one tone curve, and read for the white balance."""

import json
import logging
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from hal.camera.pi.probe import Sensor
from hal.errors import InputError

log = logging.getLogger(__name__)

DAYLIGHT_K = 5800.0
"""The colour temperature of sunlit cloud under a high sun, which is to come out grey."""

TONE_LIGHT = np.array([0, 1, 2, 4, 6, 8, 12, 16, 20, 24, 32, 48, 64]) / 64
TONE_LEVELS = np.array([0, 20, 36, 60, 81, 100, 132, 158, 178, 193, 214, 238, 255])
"""The tone curve of every picture: linear light, where white is 1, and its grey level.

It is that of the stock files up to the Pi 4. Those of the Pi 5 have a darker one.
"""

# Shading and contrast go on adapting under a fixed exposure, and would change the colour of the sky as clouds pass.
_GAMMA_CURVE = np.column_stack([65535 * TONE_LIGHT, 257 * TONE_LEVELS]).astype(int).ravel().tolist()
_FIXED: dict[str, dict[str, Any]] = {
    "rpi.alsc": {"n_iter": 0},
    "rpi.contrast": {"ce_enable": 0, "gamma_curve": _GAMMA_CURVE},
}
_WHITE_BALANCE = "rpi.awb", "rpi.nn.awb"
_MALFORMED = ValueError, TypeError, AttributeError, LookupError, RecursionError


class Tuning:
    """`name` is a path if it has a slash, and otherwise that of a stock file. `driver` is the Picamera2 class."""

    def __init__(self, driver: Any, name: str) -> None:
        self._driver = driver
        self.name = name
        try:
            self.content = self._load()
            for algorithm, fixed in _FIXED.items():
                if (parameters := self._algorithm(algorithm)) is not None:
                    parameters.update(fixed)
        except PermissionError:
            raise InputError(
                f"the tuning file {name} may not be read by this user; put it beside the configuration, "
                "outside any home folder"
            ) from None
        except (RuntimeError, OSError, *_MALFORMED) as error:
            raise self.unusable(error) from error

    def daylight_gains(self, sensor: Sensor) -> tuple[float, float]:
        """The red and blue gains for daylight.

        If the file has no colour temperature curve, as no NoIR file has, the curve of the same sensor with an infrared
        filter is used.
        """
        if gains := self._gains_on_curve():
            return gains
        filtered_file = f"{sensor.model.removesuffix('_noir')}.json"
        with suppress(InputError):
            gains = Tuning(self._driver, filtered_file)._gains_on_curve()
        if not gains:
            raise InputError(
                f"the tuning file {self.name} has no ct_curve to take the white balance from; "
                "set colour_gains so that cloud is grey"
            )
        log.warning(
            "the tuning file %s has no ct_curve, so colour_gains are [%.2f, %.2f] from %s, which suit only a camera "
            "with an infrared filter; fit one, or set colour_gains so that cloud is grey",
            *(self.name, *gains, filtered_file),
        )
        return gains

    def require_white_balance(self) -> None:
        """Without the algorithm, libcamera ignores even fixed colour gains."""
        if self._white_balance() is None:
            raise self.unusable("it has no rpi.awb, which a colour sensor needs")

    def unusable(self, cause: object) -> InputError:
        return InputError(
            f"the tuning file {self.name} cannot be used ({cause}); set tuning_file to one for this sensor and this Pi"
        )

    def _load(self) -> dict[str, Any]:
        """The working folder is never searched: it differs between the service and a person, and may be unreadable."""
        if "/" in self.name:
            return json.loads(Path(self.name).expanduser().read_bytes())
        return self._driver.load_tuning_file(self.name)

    def _algorithm(self, name: str) -> Any:
        """Its parameters, or None if the file leaves it out."""
        with suppress(KeyError, StopIteration):
            return self._driver.find_tuning_algo(self.content, name)
        return None

    def _white_balance(self) -> Any:
        return next((found for name in _WHITE_BALANCE if (found := self._algorithm(name)) is not None), None)

    def _gains_on_curve(self) -> tuple[float, float] | None:
        """Interpolate the gains at `DAYLIGHT_K`, or return None if the file has no curve.

        Each point of the curve is a temperature, then the raw red/green and blue/green ratios of grey. Beyond the
        curve's ends, the nearest point is used.
        """
        try:
            if (curve := (self._white_balance() or {}).get("ct_curve")) is None:
                return None
            points = np.array(curve, float).reshape(-1, 3)
            if not (np.isfinite(points).all() and points.min() > 0 and (np.diff(points[:, 0]) > 0).all()):
                raise ValueError
        except _MALFORMED:
            raise self.unusable("its ct_curve is not a list of rising temperatures, each with red and blue") from None
        red, blue = (float(1 / np.interp(DAYLIGHT_K, points[:, 0], points[:, column])) for column in (1, 2))
        return red, blue

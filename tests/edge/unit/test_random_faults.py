"""A unit lives through random faults under a simulated sky, and no output may say "all clear" in deep shade."""

import json
import random
from dataclasses import replace
from datetime import datetime, timedelta

import jinja2
import numpy as np
import pytest

from edge.nowcast.networks import load_networks
from edge.nowcast.products.alert import AlertState
from edge.nowcast.products.plant.model import PlantModel
from edge.outputs.modbus import Registers
from edge.outputs.mqtt.home_assistant import discovery
from edge.unit.simulation import sunlight
from edge.unit.storage import SET_ASIDE_TOLD_S
from hal.errors import DeviceError
from hal.sensors import PowerReading
from tests.edge.unit.rig import Unit
from tests.skies import MORNING, Roof, cumulus

CYCLE_S = 10
LASTING = ("silent", "late", "dim", "frozen", "zero", "blind camera", "no broker", "no clock")
SUDDEN = ("restart", "power cut", "clock step", "damage")
RECOGNISED_S = {"silent": 60, "late": 60, "frozen": 300 + CYCLE_S}
"""As the manual states them, for this cycle. Dim and zero readings look like shade, so they need no time."""
PLANT = {"arrays": [{"capacity_kw": 10, "tilt_deg": 20, "azimuth_deg": 180}], "meter": {"kind": "mqtt", "topic": "kw"}}


class Site:
    """The true sky, a unit that can be made to fail, and a consumer that follows the manual."""

    def __init__(self, folder, seed, instruments):
        self._folder, self._instruments, self.rng = folder, instruments, random.Random(seed)
        self._roof, self.time = Roof(cumulus(0.3, seed=seed)), MORNING
        self.fault, self.fault_since, self._ghi, self._clock_error_s = None, MORNING, 0.0, 0.0
        self._heard, self.unit = {}, None
        self._start()

    def _start(self):
        tables = {"unit": {"cycle_s": CYCLE_S}, "page": {"enabled": False}, "mqtt": {"home_assistant": True}}
        tables["alert"] = {"hold_s": 0, "least_run_s": 0, "miss_rate": 0.5}  # So that no lingering alert hides a gap.
        if self._instruments == "camera":
            tables |= {"lens": self._roof.config().lens, "networks": load_networks(self._roof.config())}
        if self._instruments == "meter":
            tables |= {"plant": PLANT, "meter": lambda _: self}
        now = self.time + timedelta(seconds=self._clock_error_s)
        self.unit = Unit(self._folder, start=now, camera=self._instruments == "camera", **tables)
        self.unit.pyranometer.ghi = self._measure
        if self.unit.camera:
            self.unit.camera.level = lambda: (
                self._roof.truth(self.time).image // (32 if self.fault == "blind camera" else 1)
            )
        (entity,) = (each for topic, each in discovery(self.unit.config).items() if topic.endswith("/alert/config"))
        self._template = jinja2.Template(entity["value_template"])
        self.fault_since = self.time

    @property
    def index(self):
        light = sunlight(self._roof.sun, self.time)
        return self._roof.sky.ghi(self.time.timestamp(), light) / self._clear()

    def _clear(self):
        return float(self._roof.sun.at(self.time.timestamp()).ghi_clear[0])

    def _measure(self):
        if self.fault != "frozen":
            self._ghi = round(self.index * self._clear() * random.Random(str(self.time)).gauss(1, 0.002), 1)
        return self._ghi * {"dim": 0.4, "zero": 0}.get(self.fault, 1)

    def read(self):
        time_s = self.time.timestamp()
        kw = PlantModel(self.unit.config.plant, np.zeros(1)).kw(
            time_s, np.array([self.index]), self._roof.sun.at(time_s)
        )
        return PowerReading(self.unit.clock.now(), float(kw[0]))

    def close(self):
        """As the meter."""

    def strike(self, event):
        if event == "clock step":
            self.unit.clock.step(seconds=(step_s := self.rng.choice([-20, -3, 3, 20])))
            self._clock_error_s += step_s
            return
        if event == "power cut":
            self.unit.service._journal.close()
        else:
            self.unit.service.close()
        if event == "damage":
            path = self.rng.choice(sorted([*self._folder.glob("*.npz"), self._folder / "journal.sqlite"]))
            path.write_bytes(path.read_bytes()[:300])
        self._start()

    def cycle(self):
        """Returns the outputs that say that all is clear."""
        unit, now = self.unit, self.unit.clock.now()
        unit.pyranometer.error = DeviceError("no answer") if self.fault == "silent" else None
        unit.pyranometer.late_s = 120 if self.fault == "late" else 0
        unit.clock.synchronised, unit.connected = self.fault != "no clock", self.fault != "no broker"
        unit.cycle()
        self.time += timedelta(seconds=CYCLE_S)
        if unit.connected:
            self._heard |= {topic: json.loads(json.dumps(each[-1])) for topic, each in unit.sent.items() if each}
        alert, forecast, dispatch = (self._heard.get(topic) for topic in ("alert", "forecast", "dispatch"))
        shown = self._template.render(value_json=alert, now=lambda: now, as_datetime=datetime.fromisoformat)
        registers = Registers(unit.service.local_servers.latest_cycle, [0])._words()
        says_clear = {
            "alert": not alert["alert"] and now <= datetime.fromisoformat(alert["expires"]),
            "drop.held": bool(forecast)
            and not forecast["drop"]["held"]
            and now <= datetime.fromisoformat(forecast["expires"]),
            "Home Assistant": shown == "OFF",
            "register 5": registers[5] == 0,
        }
        if unit.connected:
            assert says_clear["alert"] == says_clear["Home Assistant"] == says_clear["register 5"]
        if unit.sent["status"][-1]["mode"] is None:
            assert registers[14:16] == [0, 0]
            assert (registers[16] * 2**16 + registers[17]) / 1000 > 7  # A clear sky gives the plant more than this.
            assert not unit.connected or (dispatch["floor_ghi"], dispatch["valid"]) == (0, False)
        is_alive = now <= datetime.fromisoformat(dispatch["expires"])
        says_clear["dispatch"] = is_alive and dispatch["floor_ghi"] > 0.6 * self._clear()
        return {output for output, is_clear in says_clear.items() if is_clear}


def mistakes(site, faults):
    """Live through so many lasting faults, and list the outputs that wrongly said that all was clear."""
    found, clear_cycles, shaded_cycles, was_shaded = [], 0, 0, False
    for fault in site.rng.sample(LASTING, faults):
        for state, cycles in (None, 40), (fault, site.rng.randint(20, 60)):
            site.fault, site.fault_since = state, site.time
            for _ in range(cycles):
                if site.rng.random() < 0.02:
                    site.strike(site.rng.choice(SUDDEN))
                lasted_s, is_shaded = (site.time - site.fault_since).total_seconds(), site.index < 0.5
                wrong = says_clear = site.cycle()
                if site.fault == "no broker" and lasted_s <= 60:  # Until the last messages have expired.
                    wrong = says_clear & {"register 5"}
                is_blind = site.unit.sent["status"][-1]["mode"] is None
                is_excused = lasted_s <= RECOGNISED_S.get(site.fault, -1)
                if is_blind and lasted_s <= RECOGNISED_S.get(site.fault, 0) + 60:  # The last forecast is still alive.
                    wrong = wrong - {"drop.held"}
                if is_blind or (is_shaded and was_shaded and not is_excused):
                    found += [(str(site.time), site.fault, output) for output in wrong]
                was_shaded = is_shaded
                shaded_cycles += is_shaded
                clear_cycles += bool(says_clear)
    assert min(shaded_cycles, clear_cycles) > 10, "the sky has tested nothing"
    return found


@pytest.mark.parametrize(
    ("seed", "instruments", "faults"),
    [*((seed, "sensor", 8) for seed in range(1, 5)), (5, "meter", 8), (6, "camera", 6)],
)
def test_no_output_says_all_clear_in_deep_shade_and_every_problem_clears_once_it_is_mended(
    tmp_path, seed, instruments, faults
):
    site = Site(tmp_path, seed, instruments)
    assert mistakes(site, faults) == []
    site.fault = None
    site.unit.service._storage._set_aside_s -= SET_ASIDE_TOLD_S
    for _ in range(180):
        site.cycle()
        if not site.unit.faults:
            break
    assert site.unit.faults == {}
    site.unit.service.close()


def test_an_alert_that_follows_only_the_edge_of_a_shade_and_waits_while_blind_fails_that_test(tmp_path, monkeypatch):
    update, update_blind = AlertState.update, AlertState.update_without_a_forecast

    def on_the_edge(alert, time_s, elevation_deg, outlook):
        has_fallen = alert._sunny_since_s < time_s
        update(
            alert, time_s, elevation_deg, replace(outlook, in_shade=outlook.in_shade and (has_fallen or alert.active))
        )

    monkeypatch.setattr(AlertState, "update", on_the_edge)
    monkeypatch.setattr(
        AlertState, "update_without_a_forecast", lambda *given, **_: update_blind(*given, sun_may_be_high=False)
    )
    site = Site(tmp_path, 1, "sensor")
    assert mistakes(site, 8)
    site.unit.service.close()

import shutil

import pytest

from deploy.keeper import KeeperError, commands, trial
from deploy.keeper.service import Status

OLD, NEW = {"sunward.toml": b"old", "mqtt-password": b"first"}, {"sunward.toml": b"new"}


class PowerCut(BaseException):
    pass


KINDS = {
    "cycle": ("forecast", "crashed"),
    "shape model": ("models", "unloadable"),
    "broker": ("broker", "unreachable"),
    "camera west": ("ground", "silent"),
    "dome": ("camera", "soiled"),
    "clock": ("clock", "unsynchronised"),
}


def healthy(age_s):
    return Status(age_s // 5, {}, [])


def faulty(part, start_s=0, end_s=10_000):
    group, code = KINDS.get(part, (part, "silent"))
    problem = {"part": part, "group": group, "code": code, "text": "its cause"}
    return lambda age_s: (
        Status(age_s // 5, {part: "its cause"}, [problem]) if start_s <= age_s < end_s else healthy(age_s)
    )


class Unit:
    """Stands in for systemd and for time. A release behaves as a function of its age; None is a dead process."""

    def __init__(self, setups):
        self._setups, self._age_s, self._running = setups, 0, None
        self.behaviour, self.starts = {}, 0

    def reload(self):
        pass

    def restart(self):
        self._running, self._age_s, self.starts = self._setups.linked("current").release, 0, self.starts + 1
        if not self.process():
            raise KeeperError("it did not start")

    def process(self):
        return self.starts if self.status() else 0

    def status(self):
        return self._running and self.behaviour.get(self._running, healthy)(self._age_s)

    def sleep(self, seconds):
        self._age_s += seconds

    def monotonic(self):
        return self._age_s

    def switch(self, release, files, excused=()):
        return commands.switch(self._setups, self, release, files, 60, excused)

    def runs(self):
        current = self._setups.linked("current")
        assert current.release == self._running
        return current.release, current.files


@pytest.fixture
def unit(setups, monkeypatch):
    unit = Unit(setups)
    monkeypatch.setattr(trial, "time", unit)
    setups.link("current", setups.prepare("one", OLD))
    unit.restart()
    return unit


def test_a_healthy_release_stays_and_a_second_switch_changes_nothing(unit):
    assert unit.switch("two", NEW) == "running two"
    assert unit.switch("two", NEW) == "unchanged"
    assert (unit.runs(), unit.starts) == (("two", NEW), 2)


def test_without_files_the_configuration_is_carried_over(unit):
    unit.switch("two", None)
    assert unit.runs() == ("two", OLD)


@pytest.mark.parametrize(
    ("behaviour", "cause"),
    [
        (lambda age_s: None, "it did not start"),
        (lambda age_s: healthy(age_s) if age_s < 50 else None, "the service stopped"),
        (lambda age_s: Status(1, {}, []), "did not finish 3 cycles"),
        (faulty("cycle", 20, 25), "a new fault, cycle: its cause"),
        (faulty("shape model"), "a new fault, shape model"),
        (faulty("broker"), "a new fault, broker"),
        (faulty("camera"), "a new fault, camera"),
        (faulty("camera west"), "a new fault, camera west"),
    ],
)
def test_a_failed_trial_brings_back_the_release_and_its_configuration(unit, setups, behaviour, cause):
    unit.behaviour["two"] = behaviour
    with pytest.raises(KeeperError, match=f"{cause}.*went back to one"):
        unit.switch("two", NEW)
    assert unit.runs() == ("one", OLD)
    assert setups.linked("previous") is setups.linked("fallback") is None


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (faulty("pyranometer"), faulty("pyranometer")),
        (lambda age_s: None, faulty("pyranometer")),
        (healthy, faulty("dome")),
        (healthy, faulty("clock")),
        (healthy, faulty("broker", 0, 10)),
        (healthy, lambda age_s: Status(age_s // 240, {}, [])),
    ],
    ids=["unplugged", "unknown before", "rain", "clock", "slow to connect", "slowest cycle"],
)
def test_faults_that_the_update_did_not_cause_do_not_fail_it(unit, before, after):
    unit.behaviour = {"one": before, "two": after}
    assert unit.switch("two", NEW) == "running two"


def test_a_camera_that_was_down_does_not_excuse_another(unit):
    unit.behaviour = {"one": faulty("camera"), "two": faulty("camera west")}
    with pytest.raises(KeeperError, match="a new fault, camera west"):
        unit.switch("two", NEW)


def test_a_fault_can_be_excused(unit):
    unit.behaviour["two"] = faulty("camera")
    assert unit.switch("two", NEW, excused=["camera"]) == "running two"


@pytest.mark.parametrize(
    ("release", "files", "cause"),
    [("two", {"sunward.toml": b"bad"}, r"^sunward\.toml: bad key$"), ("four", NEW, "four is not installed")],
)
def test_what_is_invalid_is_refused_with_the_service_untouched(unit, release, files, cause):
    with pytest.raises(KeeperError, match=cause):
        unit.switch(release, files)
    assert (unit.runs(), unit.starts) == (("one", OLD), 1)


def test_a_trial_that_the_power_cut_short_is_undone_at_boot(unit, setups, tmp_path):
    def cut(age_s):
        raise PowerCut

    unit.behaviour["two"] = cut
    with pytest.raises(PowerCut):
        unit.switch("two", NEW)
    assert setups.linked("current").release == "two"
    commands.boot(setups, unit, tmp_path / "boot")
    unit.restart()
    assert unit.runs() == ("one", OLD)


def test_rollback_goes_back_once(unit, setups):
    unit.switch("two", NEW)
    assert commands.rollback(setups, unit, 60, ()) == "went back to one"
    with pytest.raises(KeeperError, match="nothing to go back to"):
        commands.rollback(setups, unit, 60, ())
    assert unit.runs() == ("one", OLD)


def test_only_the_current_and_the_previous_are_kept(unit, opt, tmp_path):
    three = shutil.move(opt / "releases/three", tmp_path)
    unit.switch("two", NEW)
    shutil.move(three, opt / "releases")
    unit.switch("three", NEW)
    assert sorted(path.name for path in opt.glob("releases/*")) == ["three", "two"]
    assert len(list(opt.glob("setups/*"))) == 2
    assert (opt / "current/config").stat().st_mode & 0o007 == 0

"""What the role makes of an inventory. check_fleet.py runs the whole of it."""

import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from edge.config import load_config

ANSIBLE = Path(__file__).parents[2] / "ansible"
PLAYBOOK = shutil.which("ansible-playbook", path=os.pathsep.join([f"{sys.prefix}-ansible/bin", *os.get_exec_path()]))
pytestmark = pytest.mark.skipif(not PLAYBOOK, reason="Ansible is not installed; run `make tools`")

RENDER = """
- hosts: units
  gather_facts: false
  vars: {ansible_connection: local, ansible_python_interpreter: "{{ ansible_playbook_python }}"}
  tasks:
    - import_role: {name: sunward, tasks_from: checks}
      when: false  # For its variables alone.
    - template: {src: "%s/roles/sunward/templates/sunward.toml.j2", dest: "{{ inventory_hostname }}.toml"}
"""


def render(folder, inventory):
    (folder / "render.yml").write_text(RENDER % ANSIBLE)
    done = subprocess.run(
        [PLAYBOOK, "-i", inventory, "render.yml"],
        cwd=folder,
        env=os.environ | {"ANSIBLE_ROLES_PATH": str(ANSIBLE / "roles"), "LC_ALL": "C.UTF-8"},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stdout + done.stderr


def test_the_example_inventory_gives_each_unit_a_valid_configuration(tmp_path):
    inventory = shutil.copytree(ANSIBLE / "example", tmp_path / "inventory")
    vault = inventory / "group_vars/units/vault.yml"
    vault.write_text(vault.read_text().replace('""', '"secret"'))
    render(tmp_path, inventory / "hosts.yml")
    config = load_config(tmp_path / "field-2.toml")
    assert (config.unit.name, config.mqtt.username, config.mqtt.password_file.name) == (
        "field-2",
        "field-2",
        "mqtt-password",
    )
    assert (config.pyranometer.port, config.pyranometer.profile) == ("/dev/ttyAMA0", "kipp-smp")
    assert "secret" not in (tmp_path / "field-2.toml").read_text()


def test_text_stays_text(tmp_path):
    (tmp_path / "hosts.yml").write_text(
        r"""
        units:
          hosts:
            roof:
              sunward_config:
                mqtt: {username: !unsafe "a\"b\\c\n[d] {{ e }} ñ 🌞", host: "007", tls: false, port: null}
                pyranometer: {custom: {scale: 1.0e-5}, "odd key": [1, 2.5]}
                plant: {arrays: [{tilt_deg: 10, azimuth_deg: 90}, {tilt_deg: 20}], inverter_kw: 5}
        """,
        encoding="utf-8",
    )
    render(tmp_path, "hosts.yml")
    assert tomllib.loads((tmp_path / "roof.toml").read_text("utf-8")) == {
        "unit": {"name": "roof"},
        "mqtt": {"username": 'a"b\\c\n[d] {{ e }} ñ 🌞', "host": "007", "tls": False},
        "pyranometer": {"custom": {"scale": 1e-5}, "odd key": [1, 2.5]},
        "plant": {"arrays": [{"tilt_deg": 10, "azimuth_deg": 90}, {"tilt_deg": 20}], "inverter_kw": 5},
    }

"""The Mosquitto example as it is shipped, with its files moved to a test's folder."""

import shutil
import subprocess
from pathlib import Path

import pytest
import trustme

from tests.brokers import HOST, MOSQUITTO, Broker

EXAMPLE = Path(__file__).parents[2] / "deploy/mosquitto"


def example_broker(folder, passwords):
    """Its `guarded_port` is the example's listener. The authority's certificate is left in `folder` as ca.pem."""
    if not MOSQUITTO:
        pytest.skip("Mosquitto is not installed")
    authority = trustme.CA()
    authority.cert_pem.write_to_path(folder / "ca.pem")
    issued = authority.issue_cert(HOST)
    (folder / "certs").mkdir()
    issued.cert_chain_pems[0].write_to_path(folder / "certs/broker.pem")
    issued.private_key_pem.write_to_path(folder / "certs/broker.key")
    shutil.copy(EXAMPLE / "sunward.acl", folder)
    (folder / "sunward.passwords").touch(0o600)
    for name, password in passwords.items():
        subprocess.run(["mosquitto_passwd", "-b", folder / "sunward.passwords", name, password], check=True)
    lines = (EXAMPLE / "sunward.conf").read_text().replace("/etc/mosquitto", str(folder)).splitlines()
    settings = dict(line.split(" ", 1) for line in lines if line and not line.startswith("#"))
    del settings["listener"]
    return Broker(folder, settings)

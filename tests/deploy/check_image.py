"""`make check-image`: the builder, on Debian arm64 laid out as Raspberry Pi OS is. The image is entered, not booted."""

import json
import os
import re
import shutil
import subprocess
from contextlib import ExitStack
from datetime import UTC, datetime
from pathlib import Path

import pytest

from tests.brokers import HOST, Broker
from tests.deploy.containers import run
from tests.deploy.partitions import BOOT_AT, DISK_ID, ROOT_AT, write_image

CHECKOUT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def stock(tmp_path_factory):
    """Unlike the real one it has a password, host keys and a machine id, so that the builder has them to remove."""
    folder = tmp_path_factory.mktemp("image")
    root, image = folder / "stock", folder / "stock image.img"
    run("cp", "-a", os.environ["STAND_IN"], root)
    run("chroot", root, "useradd", "--create-home", "pi")
    run("chroot", root, "chpasswd", input="pi:raspberry")
    (root / "etc/machine-id").write_text(os.urandom(16).hex() + "\n")
    secrets = [
        (root / "etc/machine-id").read_text().strip(),
        (root / "etc/ssh/ssh_host_ed25519_key").read_text().splitlines()[3],
        re.search(r"(?m)^pi:([^:]+)", (root / "etc/shadow").read_text())[1],
    ]

    write_image(root, image)
    shutil.rmtree(root)
    yield image, secrets
    image.unlink()


@pytest.fixture(scope="module")
def image(stock):
    built = stock[0].with_name("sunward.img")
    with built.with_suffix(".log").open("w+") as log:
        command = [CHECKOUT / "deploy/image/build", stock[0], built, "-e", "sunward_uart=true"]
        done = subprocess.run(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, check=False)
    assert done.returncode == 0, built.with_suffix(".log").read_text()[-6000:]
    yield built
    built.unlink()


@pytest.fixture(scope="module")
def root(image):
    """A copy of the image, mounted, with the boot partition's files in their place."""
    root, card = image.with_name("root"), image.with_name("card.img")
    run("cp", "--sparse=always", image, card)
    root.mkdir()
    with ExitStack() as undo:
        undo.callback(card.unlink)
        run("mount", "-o", f"loop,offset={ROOT_AT}", card, root)
        undo.callback(run, "umount", "--recursive", root)
        run("mount", "-t", "proc", "proc", root / "proc")
        run("mount", "--bind", "/dev", root / "dev")
        run("mount", "-t", "tmpfs", "none", root / "dev/shm")
        run("mcopy", "-si", f"{card}@@{BOOT_AT}", "::*", root / "boot/firmware")
        yield root


def inside(root, script):
    return run(CHECKOUT / "deploy/image/enter", script, env=os.environ | {"SUNWARD_ROOT": str(root)})


def test_no_password_host_key_or_machine_id_is_left_even_in_free_blocks(stock, image):
    def found_in(file):
        patterns = [f"--regexp={secret}" for secret in stock[1]]
        search = subprocess.run(
            ["grep", "-zaoF", *patterns, file], capture_output=True, env={"LC_ALL": "C"}, check=False
        )
        return set(search.stdout.decode().split("\0")) - {""}

    assert found_in(stock[0]) == set(stock[1])
    assert found_in(image) == set()


def test_the_kernel_will_still_find_its_root_and_the_uart_is_free(image, root):
    assert run("sfdisk", "--disk-id", image) == DISK_ID
    cmdline = (root / "boot/firmware/cmdline.txt").read_text()
    assert cmdline == "console=tty1 root=PARTUUID=53554e57-02 rootfstype=ext4 rootwait\n"
    assert "enable_uart=1" in (root / "boot/firmware/config.txt").read_text()


def test_the_services_will_start_at_boot(root):
    assert inside(root, "systemd-analyze verify sunward.service sunward-boot.service sunward-join.service 2>&1") == ""
    assert inside(root, "cd /etc/systemd/system/multi-user.target.wants && cat sunward.service sunward-boot.service")


def test_the_first_boot_writes_its_error_beside_the_file(root):
    boot = root / "boot/firmware"
    shutil.copy(boot / "sunward-example.toml", boot / "sunward.toml")
    inside(root, "! sunward-keeper boot")
    assert "site.latitude is missing" in (boot / "sunward-error.txt").read_text()
    (boot / "sunward.toml").unlink()


def test_the_first_boot_takes_a_file_from_notepad_and_the_unit_publishes_forecasts(root, tmp_path):
    with Broker(tmp_path) as broker, broker.listen() as messages:
        text = f"""
            unit = {{name = "flashed", trust_clock = true}}  # Año 1
            site = {{latitude = 0, longitude = {(12 - datetime.now(UTC).hour) * 15}}}
            camera.kind = "simulated"
            pyranometer.kind = "simulated"
            mqtt = {{host = "{HOST}", port = {broker.port}}}
        """
        (root / "boot/firmware/sunward.toml.txt").write_text(text, encoding="utf-16", newline="\r\n")
        assert inside(root, "sunward-keeper boot") == "took sunward.toml.txt"
        assert not (root / "boot/firmware/sunward-error.txt").exists()
        inside(root, "sunward run --config /etc/sunward/sunward.toml --cycles 6")
        assert messages.next("forecast")["unit"] == "flashed"


def test_it_forecasts_from_the_camera_with_tflite_and_compiles_nothing(root):
    inside(root, "sunward doctor --config /etc/sunward/sunward.toml --only models")
    inside(root, "cd /var/lib/sunward && sunward simulate --out sky --minutes 2")
    inside(
        root, "cd /var/lib/sunward/sky && sunward replay frames --irradiance ghi.csv --config site.toml --out f.jsonl"
    )
    last = json.loads((root / "var/lib/sunward/sky/f.jsonl").read_text().splitlines()[-1])
    assert last["mode"] == "camera+sensor"
    assert (
        inside(root, "cd /opt/sunward/current/release && venv/bin/python -c 'import os; print(os.uname()[4])'")
        == "aarch64"
    )
    assert inside(root, "cd /opt/sunward/current/release && find cache -name '*.nbc'")
    assert inside(root, "cd /opt/sunward/current/release && find cache -name '*.nbc' -newer complete") == ""

"""`python -m tests.deploy.boot.stock ROOT KERNEL IMAGE`: a bootable stand-in for Raspberry Pi OS Lite.

The folder `system` holds what takes the place of that system's own set-up, such as growing the root at the first boot.
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.deploy.containers import run
from tests.deploy.partitions import write_image

ENABLED = ["systemd-networkd.service", "grow-root.service", "swap-in-memory.service"]
DISABLED = ["ssh.service", "NetworkManager.service", "wpa_supplicant.service", "hostapd.service"]
"""A stock image has SSH off. The others cost emulated time, so only the step that needs Wi-Fi starts them."""
# These would ask questions on the console, or spend emulated seconds of every start on work that no unit needs.
MASKED = """
    systemd-firstboot.service getty.target systemd-logind.service systemd-networkd-wait-online.service
    apt-daily.timer apt-daily-upgrade.timer dpkg-db-backup.timer fstrim.timer e2scrub_all.timer e2scrub_reap.service
    ldconfig.service systemd-hwdb-update.service systemd-journal-catalog-update.service systemd-sysusers.service
    systemd-update-done.service systemd-binfmt.service proc-sys-fs-binfmt_misc.automount modprobe@.service
    dev-hugepages.mount dev-mqueue.mount run-lock.mount sys-fs-fuse-connections.mount sys-kernel-config.mount
    sys-kernel-debug.mount sys-kernel-tracing.mount kmod-static-nodes.service systemd-tmpfiles-setup-dev.service
    systemd-tmpfiles-setup-dev-early.service systemd-network-generator.service systemd-udev-load-credentials.service
    systemd-networkd-persistent-storage.service systemd-pstore.service NetworkManager-wait-online.service
"""
GENERATORS_KEPT = {"systemd-fstab-generator", "systemd-debug-generator"}


def trim(root):
    run("chroot", root, "systemctl", "mask", *MASKED.split())
    for generator in (root / "usr/lib/systemd/system-generators").iterdir():
        if generator.name not in GENERATORS_KEPT:
            generator.unlink()


def build(stand_in, kernel, image):
    with TemporaryDirectory(dir=image.parent) as folder:
        root, draft = Path(folder, "root"), Path(folder, "image")
        run("cp", "-a", stand_in, root)
        run("cp", "-r", f"{kernel}/.", f"{Path(__file__).with_name('system')}/.", root)
        run("chroot", root, "systemctl", "disable", *DISABLED)
        run("chroot", root, "systemctl", "enable", *ENABLED)
        trim(root)
        (root / "etc/machine-id").write_text("uninitialized\n")
        (root / "etc/resolv.conf").write_text("")  # It was this machine's.
        write_image(root, draft)
        draft.replace(image)


if __name__ == "__main__":
    build(*map(Path, sys.argv[1:]))

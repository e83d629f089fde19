"""A flashed card, and its boot partition as a computer with a card reader sees it."""

import os
import subprocess

from tests.deploy.containers import run
from tests.deploy.partitions import BOOT_AT, ROOT_AT

CARD_BYTES = 8_000_000_000


class Card:
    def __init__(self, image, path):
        self.path, self._partition = path, f"{path}@@{BOOT_AT}"
        run("cp", "--sparse=always", image, path)
        os.truncate(path, CARD_BYTES)

    def names(self):
        return {line.removeprefix("::/") for line in run("mdir", "-bi", self._partition, "::").splitlines()}

    def read(self, name):
        return subprocess.check_output(["mcopy", "-i", self._partition, f"::{name}", "-"])

    def write(self, name, text):
        run("mcopy", "-oi", self._partition, "-", f"::{name}", input=text)

    def raw_boot_partition(self):
        """With its free blocks, in which deleted files linger."""
        with self.path.open("rb") as card:
            return card.read(ROOT_AT)[BOOT_AT:]

    def last_written_ns(self):
        return self.path.stat().st_mtime_ns

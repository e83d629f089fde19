"""What the builder refuses. check_image.py has it build an image."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

BUILD = Path(__file__).parents[2] / "deploy/image/build"
PATH = os.pathsep.join([f"{sys.prefix}-ansible/bin", *os.get_exec_path(), "/usr/sbin"])


def refusal(stock):
    before = set(stock.parent.iterdir())
    command = [BUILD, stock, stock.with_name("sunward.img")]
    done = subprocess.run(command, env={"PATH": PATH}, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr.count("\n"), set(stock.parent.iterdir())) == (2, 1, before), done.stderr
    return done.stderr


def test_a_missing_file(tmp_path):
    assert "there is no file" in refusal(tmp_path / "stock.img")


@pytest.mark.parametrize(("name", "cause"), [("a b.img", "does not have a FAT partition"), ("a.img.xz", "is damaged")])
def test_a_file_that_is_no_image(tmp_path, name, cause):
    tools = all(
        shutil.which(tool, path=PATH) for tool in ("sfdisk", "mcopy", "resize2fs", "xz", "zerofree", "ansible-playbook")
    )
    if not tools or subprocess.run(["unshare", "--mount", "--pid", "true"], check=False).returncode:
        pytest.skip("the builder needs root and its tools")
    (tmp_path / name).write_bytes(b"<html>Not found</html>" * 100)
    assert cause in refusal(tmp_path / name)

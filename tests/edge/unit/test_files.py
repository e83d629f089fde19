import os
from datetime import datetime, timedelta, timezone

import pytest

from edge.unit.files import make_folder, replacing, stem_for
from hal.errors import InputError


def test_the_old_file_stands_until_the_new_one_is_complete(tmp_path):
    path = tmp_path / "out"
    path.write_bytes(b"old")
    with replacing(path) as file:
        file.write(b"new")
        file.flush()
        assert path.read_bytes() == b"old"
    assert path.read_bytes() == b"new"
    assert list(tmp_path.iterdir()) == [path]


def test_an_interruption_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "out"
    path.write_bytes(b"old")
    with pytest.raises(KeyboardInterrupt), replacing(path):
        raise KeyboardInterrupt
    assert path.read_bytes() == b"old"
    assert list(tmp_path.iterdir()) == [path]


def test_missing_folders_are_made(tmp_path):
    with replacing(tmp_path / "a" / "b" / "out") as file:
        file.write(b"new")
    assert (tmp_path / "a" / "b" / "out").read_bytes() == b"new"


def test_a_link_is_written_through(tmp_path):
    (tmp_path / "link").symlink_to("target")
    with replacing(tmp_path / "link") as file:
        file.write(b"new")
    assert (tmp_path / "link").is_symlink()
    assert (tmp_path / "target").read_bytes() == b"new"


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with os.fdopen(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        with replacing(pipe) as file:
            file.write(b"new")
        assert reader.read() == b"new"
    assert pipe.is_fifo()


def test_a_folder_is_not_replaced(tmp_path):
    with pytest.raises(InputError, match="is a folder"), replacing(tmp_path):
        pass


def test_a_failure_to_write_names_the_file_that_was_asked_for(tmp_path):
    (tmp_path / ".out.partial").mkdir()  # Permissions would not stop root.
    with pytest.raises(InputError, match=r"cannot write .*/out:"), replacing(tmp_path / "out"):
        pass


@pytest.mark.parametrize("folder", ["file", "file/below"])
def test_a_file_in_the_place_of_a_folder_is_explained(tmp_path, folder):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="a file is in the way"):
        make_folder(tmp_path / folder)


def test_file_names_are_in_utc():
    assert stem_for(datetime(2026, 6, 2, 1, 0, 5, tzinfo=timezone(timedelta(hours=13)))) == "20260601T120005Z"

"""Outputs are whole or untouched."""

import pytest

from seiko_drake.errors import InputError
from seiko_drake.files import atomic_write, check_writable


def test_an_interrupted_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "log"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_write(path, "w") as file:
        file.write("new")
        raise KeyboardInterrupt
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


def test_a_write_keeps_links_and_permissions(tmp_path):
    path, link = tmp_path / "log", tmp_path / "link"
    path.touch(mode=0o600)
    link.symlink_to(path)
    with atomic_write(link) as file:
        file.write(b"new")
    assert link.is_symlink()
    assert (path.read_text(), path.stat().st_mode & 0o777) == ("new", 0o600)


def test_unwritable_paths_are_found_beforehand(tmp_path):
    check_writable(tmp_path / "log")
    assert not list(tmp_path.iterdir())
    for name, words in {".": "is a folder", "absent/log": "not exist", "x" * 300: "long"}.items():
        with pytest.raises(InputError, match=words):
            check_writable(tmp_path / name)

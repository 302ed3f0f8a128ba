"""The cache never gives a traceback or stale code. A toy kernel stands for the controllers."""

import os
import resource
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import seiko_drake
from seiko_drake.kernels import cache, progress
from seiko_drake.kernels.compile import Kernel

pytestmark = pytest.mark.slow

CALLED = """
from typing import NamedTuple
from seiko_drake.kernels.compile import inline

class Pair(NamedTuple):
    a: float
    b: float

OFFSET = 0

@inline
def scaled(pair):
    return 2 * pair.a + OFFSET

def unused():
    return 5
"""
TOY = """
from seiko_drake import (
    called,
)
from seiko_drake.kernels.compile import kernel

@kernel
def toy(pair):
    return called.scaled(pair)

def main():
    print(toy(called.Pair(1.0, 10.0)), "compiled" if toy.stats.cache_misses else "loaded")
"""


@pytest.fixture
def package(tmp_path, monkeypatch):
    """The package's lowest layers, with a kernel that calls into another file."""
    source, copy = Path(seiko_drake.__file__).parent, tmp_path / "seiko_drake"
    for name in ("files", "kernels"):
        shutil.copytree(source / name, copy / name)
    shutil.copy(source / "errors.py", copy)
    for name, text in {"__init__": "", "called": CALLED, "toy": TOY}.items():
        (copy / f"{name}.py").write_text(text)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SEIKO_DRAKE_CACHE", str(tmp_path / "cache"))
    return copy


def start(before="", full_disk=False):
    def forbid_writing():  # this holds for root too
        resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))

    return subprocess.Popen(
        [sys.executable, "-B", "-c", f"from seiko_drake import toy\n{before}\ntoy.main()"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=forbid_writing if full_disk else None,
    )


def answer(process, warns=False):
    out, err = process.communicate(timeout=300)
    assert process.returncode == 0, err
    assert err.count("cannot be written") == warns, err
    return out.strip()


def edit(file, old, new):
    file.write_text(file.read_text().replace(old, new))


def test_two_cold_processes_compile_once_and_edits_are_followed(package):
    both = start(), start()
    assert sorted(map(answer, both)) == ["2.0 compiled", "2.0 loaded"]

    edit(package / "called.py", "2 *", "3 *")
    assert answer(start(full_disk=True), warns=True) == "3.0 compiled"
    assert answer(start()) == "3.0 compiled"
    assert answer(start(full_disk=True)) == "3.0 loaded"

    for name in ("called.py", "toy.py"):
        edit(package / name, "Pair", "Couple")
    assert answer(start()) == "3.0 compiled"


def test_an_edit_compiles_only_what_depends_on_it(package):
    assert answer(start()) == "2.0 compiled"
    edit(package / "called.py", "return 5", "return 6")
    edit(package / "called.py", "OFFSET = 0", "# A remark.\nOFFSET = 0")
    edit(package / "errors.py", "class ", "UNRELATED = 1\nclass ")
    assert answer(start()) == "2.0 loaded"
    edit(package / "called.py", "OFFSET = 0", "OFFSET = 1")
    assert answer(start()) == "3.0 compiled"
    edit(package / "called.py", "a: float\n    b: float", "b: float\n    a: float")
    assert answer(start()) == "21.0 compiled"


def test_code_that_is_edited_while_it_runs_is_not_mistaken(package):
    reload = (
        "import importlib, pathlib; file = pathlib.Path(toy.called.__file__);"
        "file.write_text(file.read_text().replace('2 *', '30 *')); importlib.reload(toy.called)"
    )
    assert answer(start(reload)) == "30.0 compiled"
    edit(package / "called.py", "30 *", "2 *")
    assert answer(start()) == "2.0 compiled"


def test_nothing_need_be_writable(package, monkeypatch):
    for name in ("SEIKO_DRAKE_CACHE", "HOME", "TMPDIR"):
        monkeypatch.setenv(name, str(package / "toy.py" / "below a file"))
    assert answer(start(full_disk=True), warns=True) == "2.0 compiled"


def first_doubled(values):
    return 2 * values[0]


@pytest.fixture
def cached_file(tmp_path, monkeypatch):
    monkeypatch.setenv("SEIKO_DRAKE_CACHE", str(tmp_path))
    toy = Kernel(first_doubled)
    toy(np.ones(1))
    (file,) = toy.cache.files()
    return file


@pytest.mark.parametrize(
    "damage",
    [lambda _: b"", lambda code: code[:-9], lambda code: code[:900] + b"\0\xff" + code[902:]],
    ids=["empty", "cut", "changed"],
)
def test_a_damaged_file_is_made_again(cached_file, damage):
    cache.mark_complete([cached_file])
    assert cache.complete_files() == [cached_file]
    cached_file.write_bytes(damage(cached_file.read_bytes()))
    assert not cache.complete_files()
    for compiles in (True, False):
        toy, before = Kernel(first_doubled), progress.seconds
        assert toy(np.ones(1)) == 2
        assert bool(toy.stats.cache_misses) == (progress.seconds > before) == compiles


def test_only_versions_long_out_of_use_are_removed(cached_file):
    old, recent, foreign = (cache.folder().with_name(name) for name in ("a" * 24, "b" * 24, "mine"))
    for folder, days in ((old, 31), (recent, 29), (foreign, 31)):
        folder.mkdir()
        os.utime(folder, (time.time() - days * 86400,) * 2)
    cache.mark_complete([cached_file])
    assert [path.exists() for path in (old, recent, foreign, cached_file)] == [0, 1, 1, 1]

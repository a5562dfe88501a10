"""Whatever state the cache is in, a fresh process gives the right number."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import isochor
from isochor.jit import cache

SCRIPT = """
import isochor as ic
from isochor_models.hard_sphere import BMCSL

eos = ic.EOS([ic.Species("ball", sigma="3 angstrom")], [BMCSL()])
density = ic.ReducedUnits("3 angstrom", "1 K").density(6 * 0.3 / ic.math.pi)
print(eos.state(T="300 K", density=density).compressibility_factor)
"""
# The superuser ignores write bits, so the refusal is made where files are opened.
READ_ONLY = """
import os, sys

def refuse(event, args):
    if event == "open" and str(args[0]).startswith(os.environ["ISOCHOR_CACHE"]) and args[2] & (os.O_WRONLY | os.O_RDWR):
        raise OSError(30, "Read-only file system")

sys.addaudithook(refuse)
"""
CARNAHAN_STARLING = (1 + 0.3 + 0.3**2 - 0.3**3) / 0.7**3


def run(folder, processes=1, preamble=""):
    command, environment = [sys.executable, "-c", preamble + SCRIPT], {**os.environ, "ISOCHOR_CACHE": str(folder)}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    for process in [subprocess.Popen(command, env=environment, **pipes) for _ in range(processes)]:
        printed, errors = process.communicate(timeout=300)
        assert (process.returncode, errors) == (0, "")
        assert float(printed) == pytest.approx(CARNAHAN_STARLING, rel=1e-13)


def stamps(folder):
    return {entry.name: entry.stat().st_mtime_ns for entry in folder.iterdir() if entry.name != "lock"}


@pytest.fixture(scope="module")
def filled(tmp_path_factory):
    """By two processes at once."""
    folder = tmp_path_factory.mktemp("cache") / "not yet" / "made"
    run(folder, processes=2)
    return folder


@pytest.fixture
def folder(filled, tmp_path, monkeypatch):
    monkeypatch.setenv("ISOCHOR_CACHE", str(tmp_path / "cache"))
    return shutil.copytree(filled, tmp_path / "cache")


def test_two_processes_leave_a_cache_that_a_third_only_reads(folder):
    before = stamps(folder)
    assert before
    assert all(cache.read(name) for name in before)
    run(folder)
    assert stamps(folder) == before


def damage(folder):
    """Every entry, in turn emptied, truncated, changed in one bit, or replaced by another entry."""
    entries = sorted(folder / name for name in stamps(folder))
    contents = [entry.read_bytes() for entry in entries]
    assert len(entries) >= 4
    for k, (entry, content) in enumerate(zip(entries, contents, strict=True)):
        half = len(content) // 2
        flipped = content[:half] + bytes([content[half] ^ 1]) + content[half + 1 :]
        entry.write_bytes([b"", content[:half], flipped, contents[k - 1]][k % 4])


def test_a_damaged_cache_is_mended(folder):
    damage(folder)
    assert not any(cache.read(name) for name in stamps(folder))
    run(folder)
    assert all(cache.read(name) for name in stamps(folder))


def test_a_read_only_cache_with_an_entry_missing(folder):
    min(cache.entries(), key=lambda entry: entry.stat().st_size).unlink()
    before = stamps(folder)
    run(folder, preamble=READ_ONLY)
    assert stamps(folder) == before


def test_a_file_in_the_place_of_the_folder_and_numbas_switch_for_debugging(tmp_path, monkeypatch):
    """Together, since either takes a whole compilation."""
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    (tmp_path / "file").write_text("mine")
    run(tmp_path / "file")
    assert (tmp_path / "file").read_text() == "mine"


def test_a_folder_in_the_place_of_an_entry(tmp_path, monkeypatch):
    monkeypatch.setenv("ISOCHOR_CACHE", str(tmp_path))
    (tmp_path / "entry").mkdir()
    cache.write("entry", b"code")
    assert cache.read("entry") is None
    assert list(stamps(tmp_path)) == ["entry"]


def test_an_edit_to_an_imported_constant_compiles_its_users_again(tmp_path):
    copy = shutil.copytree(Path(isochor.__file__).parent, tmp_path / "isochor")
    (copy / "first.py").write_text("CONSTANT = 1.0\n")
    (copy / "second.py").write_text("from isochor.first import CONSTANT\n\nDOUBLED = 2 * CONSTANT\n")
    (copy / "third.py").write_text(
        "from isochor import second\nfrom isochor.jit.dialect import entry_point\n\n"
        "@entry_point\ndef read() -> float:\n    return second.DOUBLED\n"
    )
    command = [sys.executable, "-B", "-c", "from isochor.third import read; print(read())"]
    options = {"cwd": tmp_path, "env": {**os.environ, "ISOCHOR_CACHE": str(tmp_path / "cache")}, "text": True}
    assert subprocess.check_output(command, **options) == "2.0\n"
    (copy / "first.py").write_text("CONSTANT = 3.0\n")
    assert subprocess.check_output(command, **options) == "6.0\n"

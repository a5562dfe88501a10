"""Other processes compile a part of the solvers, where that is safe, and none outlives its work."""

import subprocess
import sys
import time

import pytest

from isochor.jit import cache, helpers, linking
from isochor.phase.density_root import find_root

ROOT = linking.functions[id(find_root)]
JOB = helpers.Job(ROOT.function.__module__, ROOT.key, 10_000)


@pytest.fixture
def started(tmp_path, monkeypatch):
    """The processes that are started, with two cores and an empty cache."""
    monkeypatch.setenv("ISOCHOR_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("ISOCHOR_THREADS", "2")
    processes, start = [], subprocess.Popen
    monkeypatch.setattr(subprocess, "Popen", lambda *a, **k: processes.append(start(*a, **k)) or processes[-1])
    return processes


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_a_helper_compiles_a_function_without_its_callees_and_a_failure_holds_nobody_up(started):
    broken = helpers.Job("isochor.absent", "0" * 40, 1)
    with helpers.sharing([broken, JOB]) as claim:
        wait_until(lambda: started[0].poll() is not None)
        claim(broken.key)
        claim(JOB.key)
    assert cache.read(JOB.key)
    assert [callee.is_copied for callee in ROOT.linked] == [cache.holds(callee.key) for callee in ROOT.linked]
    assert not all(callee.is_copied for callee in ROOT.linked)


def test_an_interrupt_ends_the_helpers(started):
    with pytest.raises(KeyboardInterrupt), helpers.sharing([JOB]):
        raise KeyboardInterrupt
    assert [process.returncode is None for process in started] == [False]


@pytest.mark.parametrize("case", ["little work", "one core", "no cache", "frozen", "embedded", "no Python"])
def test_this_process_works_alone(case, started, monkeypatch, tmp_path):
    {
        "little work": lambda: None,
        "one core": lambda: monkeypatch.setenv("ISOCHOR_THREADS", "1"),
        "no cache": cache.directory().touch,
        "frozen": lambda: monkeypatch.setattr(sys, "frozen", True, raising=False),
        "embedded": lambda: monkeypatch.setattr(sys, "executable", "/bin/true"),
        "no Python": lambda: monkeypatch.setattr(sys, "executable", str(tmp_path / "python")),
    }[case]()
    with helpers.sharing([JOB._replace(lines=50) if case == "little work" else JOB]) as claim:
        claim(JOB.key)
    assert not started


@pytest.mark.skipif(sys.platform == "win32", reason="needs fcntl")
def test_of_several_processes_only_one_has_helpers(started):
    script = "import fcntl, sys; fcntl.lockf(file := open(sys.argv[1], 'a'), fcntl.LOCK_EX); print(); sys.stdin.read()"
    cache.directory().mkdir()
    command = [sys.executable, "-uc", script, cache.directory() / "lock"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as other:
        other.stdout.readline()
        with helpers.sharing([JOB]):
            assert started == [other]

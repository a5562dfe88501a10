"""`python -m isochor`."""

import os
import time

import pytest

from isochor.__main__ import main
from isochor.jit import cache


def test_it_shows_the_cache_and_the_plugins(capsys):
    main([])
    printed = capsys.readouterr().out
    assert str(cache.directory()) in printed
    assert "pc_saft (isochor, loaded) pc-saft" in printed


def test_pruning_keeps_what_was_read_of_late_and_what_is_not_ours(tmp_path, monkeypatch):
    monkeypatch.setenv("ISOCHOR_CACHE", str(tmp_path))
    used, unused = cache.key("used"), cache.key("unused")
    for name in (used, unused, "notes.txt"):
        cache.write(name, b"code")
        os.utime(tmp_path / name, (time.time() - 40 * 86_400,) * 2)
    assert cache.read(used) == b"code"
    main(["prune"])
    assert {path.name for path in tmp_path.iterdir()} == {used, "notes.txt"}
    main(["prune", "--days", "0"])
    assert [path.name for path in tmp_path.iterdir()] == ["notes.txt"]


def test_a_missing_model_is_named_before_anything_is_compiled(tmp_path):
    with pytest.raises(SystemExit, match="absent"):
        main(["precompile", str(tmp_path / "absent.json")])

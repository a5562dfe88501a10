"""Runs each example as a script, in a folder of its own; the README's in a fresh process, as a new user does."""

import re
import runpy
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest
from matplotlib import image, rc_context

EXAMPLES = sorted((Path(__file__).parents[2] / "examples").glob("*.py"))


def run(script, capfd):
    """What it prints, and what it warns of."""
    if script.stem == "quickstart":
        subprocess.run([sys.executable, script], check=True)
        return capfd.readouterr()
    with rc_context(), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("default")
        runpy.run_path(str(script), run_name="__main__")
    printed, errors = capfd.readouterr()
    return printed, errors + "".join(f"{own.category.__name__}: {own.message}\n" for own in caught)


@pytest.mark.parametrize("script", EXAMPLES, ids=lambda script: script.stem)
def test_example_prints_numbers_or_draws_curves(script, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    printed, errors = run(script, capfd)
    assert not re.search(r"IsochorWarning|RuntimeWarning", errors), errors
    assert not re.search(r"\b(nan|inf)\b", printed)

    source, figures = script.read_text("utf-8"), sorted(tmp_path.glob("*.png"))
    has_numbers = len(set(re.findall(r"\d+\.\d+", printed))) >= 2
    assert has_numbers or figures
    assert has_numbers == ("print(" in source)
    assert len(figures) >= source.count("savefig(")
    for figure in figures:
        # Empty axes are black on white, so colour means that data were drawn.
        is_coloured = np.ptp(image.imread(figure)[..., :3], axis=-1) > 0.2
        assert is_coloured.sum() > 500, figure.name

"""The stored values of tests/reference, or those of `--reference-dir`."""

import json
from pathlib import Path

import pytest


def stored(name):
    """The project's own file, whatever `--reference-dir` says."""
    return json.loads((Path(__file__).parents[1] / "reference" / "data" / f"{name}.json").read_text(encoding="utf-8"))


def reference_cases(config, name, *sections):
    """The document, and its cases under the first of these keys that has any. With none, the tests fail."""
    path = config.getoption("--reference-dir") / f"{name}.json"
    if not path.is_file():
        pytest.fail(f"The reference file {path} is missing.", pytrace=False)
    document = json.loads(path.read_text(encoding="utf-8"))
    cases = next(filter(None, map(document.get, sections)), None)
    if cases is None:
        pytest.fail(f"{path} has no {' or '.join(sections)}.", pytrace=False)
    return document, cases

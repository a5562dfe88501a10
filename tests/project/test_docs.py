"""Runs the manual. A page's `python` blocks share a namespace, and a line that ends in `# -> text` must print that."""

import re
import runpy
import sys
import types
from pathlib import Path

import pytest

import isochor as ic

ROOT = Path(__file__).parents[2]
LARGEST_PICTURE = 60_000  # bytes; every redrawing stays in the history
BLOCK = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)
PAGES = [
    page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))] if BLOCK.search(page.read_text("utf-8"))
]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_page_runs_and_prints_what_it_says(page, tmp_path, monkeypatch, capsys):
    module = types.ModuleType("manual_page")  # a real module, since saving and pickling look classes up by theirs
    monkeypatch.setitem(sys.modules, module.__name__, module)
    monkeypatch.chdir(tmp_path)
    text = page.read_text("utf-8")
    for block in BLOCK.finditer(text):
        padding = "\n" * text.count("\n", 0, block.start(1))  # so that a traceback has the page's line numbers
        exec(compile(padding + block[1], str(page), "exec"), vars(module))
        printed = capsys.readouterr().out.splitlines()
        stated = re.findall(r"# -> (.*)", block[1])
        assert [line for line in printed if line in stated] == stated, printed


def test_readme_gives_the_test_command_that_ci_runs():
    command = (ROOT / ".ci/run").read_text("utf-8").splitlines()[-1]
    assert command in (ROOT / "README.md").read_text("utf-8").splitlines()


def test_readme_links_lead_to_files():
    targets = re.findall(r'(?:\]\(|src=")(?!https:)([^)"#]+)', (ROOT / "README.md").read_text("utf-8"))
    assert targets
    assert [target for target in targets if not (ROOT / target).is_file()] == []


def test_reference_lists_every_public_name():
    listed = re.findall(r"(?:::: |`)(?:\w+\.)*(\w+)", (ROOT / "docs/api.md").read_text("utf-8"))
    assert set(ic.__all__) - set(listed) == set()


def test_index_lists_every_built_in_model():
    index = (ROOT / "docs/index.md").read_text("utf-8")
    models = [model for plugin in ic.registry.plugins() if plugin.origin == "isochor" for model in plugin.models]
    assert models
    assert [model for model in models if f"`{model}`" not in index] == []


def test_gallery_names_every_example_and_shows_what_it_draws():
    shown = runpy.run_path(str(ROOT / "docs/tools/gallery.py"))["pictures_by_example"]()
    sources = {script.stem: script.read_text("utf-8") for script in ROOT.glob("examples/*.py")}
    assert set(re.findall(r"`examples/(\w+)\.py`", (ROOT / "docs/gallery.md").read_text("utf-8"))) == set(sources)
    assert set(shown) == {example for example, source in sources.items() if "savefig(" in source}

    sizes = {picture.name: picture.stat().st_size for picture in ROOT.glob("docs/gallery/*")}
    assert set(sizes) == {name for names in shown.values() for name in names}
    assert {name: size for name, size in sizes.items() if size > LARGEST_PICTURE} == {}

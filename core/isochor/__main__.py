"""Shows the installation, fills the cache of machine code, or prunes it."""

import argparse
import importlib
import platform
import re
import sys
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

import isochor
from isochor.eos import system_of
from isochor.errors import IsochorError
from isochor.jit import cache, linking
from isochor.registry import plugins
from isochor.threads import thread_count

_LIBRARIES = ("isochor", "numpy", "scipy", "numba", "llvmlite", "casadi", "pint", "chemicals")
_COMPILED = re.compile(rb"^@(compiled|optional|entry_point)\b", re.MULTILINE)
_DAY = 86_400  # seconds


def show() -> None:
    print(", ".join(f"{name} {version(name)}" for name in _LIBRARIES))
    print(f"Python {platform.python_version()} on {' '.join(cache.host()[:2])}, {thread_count()} threads")
    sizes = [path.stat().st_size for path in cache.entries()]
    print(f"Cache: {cache.directory()}, {len(sizes)} entries, {sum(sizes) / 1e6:.0f} MB\nPlugins:")
    for plugin in plugins():
        print(f"  {plugin.name} ({plugin.origin}, {plugin.status}) {plugin.error or ', '.join(plugin.models)}".rstrip())


def precompile(files: Sequence[Path]) -> None:
    models = [isochor.load(file) for file in files]
    root = Path(isochor.__file__).parent
    sources = [path for path in root.rglob("*.py") if _COMPILED.search(path.read_bytes())]
    for path in sources:
        importlib.import_module(".".join(path.relative_to(root.parent).with_suffix("").parts))
    missing = [function for function in linking.defined if cache.read(function.key) is None]
    linking.compile_all(missing)
    if any(cache.read(function.key) is None for function in missing):
        sys.exit(f"{cache.directory()} cannot be written, or is not private to you; name another in ISOCHOR_CACHE.")
    for eos in models:
        grid = system_of(eos).coarsest
        _ = grid.model(("T",)), grid.third_order_model
    print(f"Compiled {len(missing)} functions, and the kernels of {len(models)} models, into {cache.directory()}")


def prune(days: float) -> None:
    count, size = cache.prune(days * _DAY)
    print(f"Removed {count} entries, {size / 1e6:.0f} MB, from {cache.directory()}")


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser("python -m isochor", description=__doc__)
    commands = parser.add_subparsers(dest="command")
    commands.add_parser("show", help="versions, the cache and the plugins (the default)")
    filling = commands.add_parser("precompile", help="compile every solver, on all cores")
    filling.add_argument("models", nargs="*", type=Path, help="files from isochor.save, to be compiled too")
    pruning = commands.add_parser("prune", help="remove what was not used of late")
    pruning.add_argument("--days", type=float, default=30, help="how long unused; 0 empties the cache (default 30)")
    given = parser.parse_args(arguments)
    try:
        if given.command == "precompile":
            precompile(given.models)
        elif given.command == "prune":
            if not given.days >= 0:
                parser.error("--days must be zero or more")
            prune(given.days)
        else:
            show()
    except (IsochorError, OSError) as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()

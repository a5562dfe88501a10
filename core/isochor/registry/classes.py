"""The classes that a saved model may name. A file chooses among those that are loaded, and never imports one."""

import sys
from collections.abc import Iterator

import attrs

from isochor.errors import InputError, suggest
from isochor.registry.manager import plugin_manager
from isochor.species.distributions import Distribution, JointDistribution
from isochor.terms import Contribution, IdealGas
from isochor.terms.electrostatic import Permittivity
from isochor.terms.heat_capacities import Sources


def class_name(kind: type) -> str:
    return f"{kind.__module__}.{kind.__qualname__}"


def _descendants(base: type) -> Iterator[type]:
    children: list[type] = base.__subclasses__()
    for child in children:
        yield child
        yield from _descendants(child)


def known_classes() -> dict[str, type]:
    """Terms, permittivities and distributions, and the attrs classes that are defined beside them."""
    plugin_manager()
    kinds = [
        kind for base in (Contribution, Permittivity, Distribution, JointDistribution) for kind in _descendants(base)
    ]
    # Of two classes with one name, as in a notebook, the later counts.
    known = {class_name(kind): kind for kind in kinds}
    # A plugin that is a package may keep a term's parts in other modules.
    packages = {kind.__module__.rpartition(".")[0] for kind in kinds} - {"", "isochor_models"}
    siblings = {name for name in list(sys.modules) if name.rpartition(".")[0] in packages and name[:8] != "isochor."}
    for name in {
        *siblings,
        IdealGas.__module__,
        Sources.__module__,
        *(kind.__module__ for kind in kinds),
    } & sys.modules.keys():
        for value in list(vars(sys.modules[name]).values()):
            if isinstance(value, type) and value.__module__ == name and (attrs.has(value) or issubclass(value, tuple)):
                known[class_name(value)] = value
    return known


def find_class(name: str, known: dict[str, type]) -> type:
    """Also one that has moved to another module of its package since the file was written."""
    if name in known:
        return known[name]
    package, short = name.partition(".")[0], name.rpartition(".")[2]
    moved = [kind for full, kind in known.items() if full.startswith(package + ".") and kind.__name__ == short]
    if len(moved) != 1:
        raise InputError(
            f"the class {name[:200]!r} is not loaded, and a file is never allowed to import one; install its plugin "
            f"or import its module first. {suggest(name[:200], known)}"
        )
    return moved[0]

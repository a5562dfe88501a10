"""The address of a kernel's machine code: from memory, from disk, or made now."""

import functools
import pickle
import threading
from collections.abc import Callable
from pathlib import Path

from isochor.compiler.lowering import algebra, loops, machine_code
from isochor.compiler.lowering.requests import Request
from isochor.compiler.lowering.routine import Routine
from isochor.compiler.lowering.scalar_code import Module
from isochor.jit import cache, sources
from isochor.phase import records as at

_GENERATORS = sources.digest(__file__), sources.digest(str(Path(__file__).with_name("differentiate.py")))
_ALGEBRA = {
    at.FACTOR: algebra.factor,
    at.SOLVE_NEGATED: algebra.solve_negated,
    at.INVERSE_TRACE: algebra.inverse_trace,
    at.QUADRATIC_FORM: algebra.quadratic_form,
}
_addresses: dict[str, int] = {}
_lock = threading.RLock()


def _address(name: object, generate: Callable[[], list[Module]]) -> int:
    key = cache.key(_GENERATORS, name)
    with _lock:
        if key not in _addresses:
            code = cache.read(key)
            if code is None:
                cache.announce_compiling()
                code = pickle.dumps(list(map(machine_code.object_file, generate())))
                cache.write(key, code)
            _addresses[key] = machine_code.load(pickle.loads(code))
        return _addresses[key]


def kernel(request: Request) -> int:
    def generate() -> list[Module]:
        from isochor.compiler.differentiate import derive_for_lowering

        return loops.modules_of(request, derive_for_lowering(request))

    return _address(request, generate)


@functools.cache
def hessian_algebra(rank: int, width: int) -> dict[int, int]:
    """Each routine by its place in a layout, for a curvature of `width` columns."""

    def address(write: Callable[[int, int], Routine]) -> int:
        return _address((write.__name__, rank, width), lambda: [Module(write(rank, width).assembly())])

    return {place: address(write) for place, write in _ALGEBRA.items()}

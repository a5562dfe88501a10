"""The address of a kernel's machine code: from memory, from disk, or made now."""

import functools
import pickle
import threading
from collections.abc import Callable, Sequence
from pathlib import Path

from isochor.compiler.lowering import algebra, chain_rule, loops, machine_code, tuple_loops
from isochor.compiler.lowering.requests import LoopRequest, Preparation, Request, Staged
from isochor.compiler.lowering.routine import Routine
from isochor.compiler.lowering.scalar_code import Module
from isochor.compiler.waits import warn_if_long
from isochor.jit import cache, sources
from isochor.phase import records as at

_GENERATORS = sources.digest(__file__), sources.digest(str(Path(__file__).with_name("differentiate.py")))
_ALGEBRA = {
    at.FACTOR: algebra.factor,
    at.SOLVE_NEGATED: algebra.solve_negated,
    at.INVERSE_TRACE: algebra.inverse_trace,
    at.QUADRATIC_FORM: algebra.quadratic_form,
}
_addresses: dict[tuple[str | int, ...], int] = {}
_lock = threading.RLock()


def _address(name: object, generate: Callable[[], list[Module]], parts: Sequence[int] = ()) -> int:
    key = cache.key(_GENERATORS, name)
    with _lock:
        if (key, *parts) not in _addresses:
            code = cache.read(key)
            if code is None:
                cache.announce_compiling()
                code = pickle.dumps(list(map(machine_code.object_file, generate())))
                cache.write(key, code)
            _addresses[key, *parts] = machine_code.load(pickle.loads(code), parts)
        return _addresses[key, *parts]


def kernel(request: Request | Staged | LoopRequest | Preparation) -> int:
    if isinstance(request, Staged):
        parts = list(map(kernel, request.parts))
        return _address(request._replace(parts=()), lambda: [chain_rule.joined(request)], parts)
    if isinstance(request, Preparation):
        return _address(request[1:], lambda: [tuple_loops.preparation(request)], [kernel(request.coefficients)])

    def generate() -> list[Module]:
        from isochor.compiler.differentiate import derive_for_lowering

        if isinstance(request, Request):
            warn_if_long(
                len(request.tape) * bool(request.variables), "its terms are written out for each species or pair"
            )
            return loops.modules_of(request, derive_for_lowering(request))
        summands = [derive_for_lowering(block.summand, may_factor=False) for block in request.blocks]
        return [tuple_loops.summation(request, summands)]

    return _address(request, generate)


@functools.cache
def hessian_algebra(rank: int, width: int) -> dict[int, int]:
    """Each routine by its place in a layout, for a curvature of `width` columns."""

    def address(write: Callable[[int, int], Routine]) -> int:
        return _address((write.__name__, rank, width), lambda: [Module(write(rank, width).assembly())])

    return {place: address(write) for place, write in _ALGEBRA.items()}

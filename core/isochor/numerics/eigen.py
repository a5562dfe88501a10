"""LAPACK's symmetric eigensolver, from SciPy, for compiled callers."""

import math
from functools import cache

import numpy as np
from numba.extending import get_cython_function_address

from isochor.jit.dialect import Matrix, Vector, call, compiled

# Each is repeated through a word, so that LAPACK reads the right char or 32-bit number in either byte order.
_VECTORS, _NO_VECTORS, _UPPER = (int.from_bytes(letter * 8) for letter in (b"V", b"N", b"U"))
_NUMBER = 2**32 + 1


@cache
def eigensolver() -> int:
    """Its address in this process."""
    return int(get_cython_function_address("scipy.linalg.cython_lapack", "dsyev"))


@compiled
def _rotate(matrix: Matrix, values: Vector) -> bool:
    """`diagonalize` for one or two rows, by one of Jacobi's rotations."""
    if len(values) == 1:
        values[0], matrix[0, 0] = matrix[0, 0], 1.0
        return True
    gap, coupling = (matrix[1, 1] - matrix[0, 0]) / 2, matrix[1, 0]
    tangent = coupling / (gap + math.copysign(math.hypot(gap, coupling), gap)) if coupling != 0 else 0.0
    cosine, first = 1 / math.sqrt(1 + tangent**2), int(math.copysign(1, gap) < 0)
    values[first], values[1 - first] = matrix[0, 0] - tangent * coupling, matrix[1, 1] + tangent * coupling
    matrix[first, 0], matrix[first, 1] = cosine, -tangent * cosine
    matrix[1 - first, 0], matrix[1 - first, 1] = tangent * cosine, cosine
    return math.isfinite(tangent)


@compiled
def diagonalize(solver: int, matrix: Matrix, values: Vector, with_vectors: bool) -> bool:
    """Fills the rising eigenvalues of the leading square, from its lower triangle; its rows become their vectors."""
    if len(values) <= 2:  # LAPACK's checks of its arguments would take most of the time
        return _rotate(matrix, values)
    words, work = np.empty(6, np.int64), np.empty(4 * len(values))
    words[0], words[1], words[2] = _VECTORS if with_vectors else _NO_VECTORS, _UPPER, len(values) * _NUMBER
    words[3], words[4], words[5] = len(matrix[0]) * _NUMBER, len(work) * _NUMBER, 0
    call(solver, (words, words[1:], words[2:], matrix, words[3:], values, work, words[4:], words[5:]))
    return words[5] == 0

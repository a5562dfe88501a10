"""LAPACK's symmetric eigensolver, from SciPy, for compiled callers."""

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
def diagonalize(solver: int, matrix: Matrix, values: Vector, with_vectors: bool) -> bool:
    """Fills the rising eigenvalues of the leading square, from its lower triangle; its rows become their vectors."""
    if len(values) == 1:  # a pure fluid's, for which LAPACK's checks would take most of the time
        values[0], matrix[0, 0] = matrix[0, 0], 1.0
        return True
    words, work = np.empty(6, np.int64), np.empty(4 * len(values))
    words[0], words[1], words[2] = _VECTORS if with_vectors else _NO_VECTORS, _UPPER, len(values) * _NUMBER
    words[3], words[4], words[5] = len(matrix[0]) * _NUMBER, len(work) * _NUMBER, 0
    call(solver, (words, words[1:], words[2:], matrix, words[3:], values, work, words[4:], words[5:]))
    return words[5] == 0

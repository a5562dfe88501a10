"""The kernels of `phase/hessian_algebra.py`: elimination on d I + C diag(w), from the last species to the first.

`factors` holds the inverse pivots, the weights over the pivots, and then each row as elimination leaves it, up to the
diagonal. Nothing is divided by a weight, so a species that underflows keeps its equation.
"""

from collections.abc import Iterator

from isochor.compiler.lowering.routine import Array, Index, Routine

_LARGEST_UNROLLED = 12  # the code, and the time to compile it, grow as the cube
_WIDTH = 16  # numbers in a vector: enough sums under way to hide their latency, and few wasted beyond the diagonal


def _routine(arguments: int, size: int) -> Routine:
    return Routine(arguments, is_unrolled=size <= _LARGEST_UNROLLED)


def _parts(factors: Array, size: int) -> tuple[Array, Array, Array]:
    return factors, factors + size, factors + 2 * size


def _chunks_to_diagonal(code: Routine, row: Index, size: int) -> Iterator[tuple[Index, int]]:
    """They may reach beyond the diagonal, where nothing is ever used, but not beyond the row."""
    if isinstance(row, int):
        yield 0, row + 1
        return
    whole = size - size % _WIDTH
    for start in code.range(0, (row - whole).if_negative(row + 1, whole), _WIDTH) if whole else ():
        yield start, _WIDTH
    for _ in code.range(whole, row + 1, _WIDTH) if whole < size else ():
        yield whole, size - whole


def factor(size: int, width: int) -> Routine:
    """C has `width` columns."""
    code = _routine(4, size)
    weights, matrix, diagonal, factors = code.arguments
    inverse_pivots, shares, rows = _parts(factors, size)
    for b in code.range(size - 1, -1, -1):
        for start, count in _chunks_to_diagonal(code, b, size):
            total = code.accumulator(count)
            total.lanes = matrix.window(b * width + start, count).lanes
            for k in code.range(size - 1, b, -1):
                total.lanes -= rows.window(k * size + start, count).lanes * (rows[k * size + b] * shares[k])
            rows.window(b * size + start, count).lanes = total.lanes
        pivot = diagonal[0] + weights[b] * rows[b * size + b]
        inverse_pivots[b], shares[b] = 1.0 / pivot, weights[b] / pivot
    return code


def solve_negated(size: int, _: int) -> Routine:
    code = _routine(3, size)
    factors, residual, x = code.arguments
    inverse_pivots, shares, rows = _parts(factors, size)
    for a in code.range(0, size):
        x[a] = 0.0 - residual[a]
    for b in code.range(size - 1, -1, -1):
        pull = x[b] * shares[b]
        for a in code.range(b - 1, -1, -1):
            x[a] -= pull * rows[b * size + a]
    for b in code.range(0, size):
        pull = x[b] * shares[b]
        for a in code.range(b + 1, size):
            x[a] -= pull * rows[a * size + b]
        x[b] *= inverse_pivots[b]
    return code


def inverse_trace(size: int, _: int) -> Routine:
    code = _routine(2, size)
    factors, trace = code.arguments
    inverse_pivots, shares, rows = _parts(factors, size)
    column, square = code.scratch(size), code.scratch(1)
    trace[0] = 0.0
    for b in code.range(0, size):
        square[0] = 0.0
        for a in code.range(0, b):
            column[a] = 0.0 - rows[b * size + a]
        for k in code.range(b - 1, -1, -1):
            pull = column[k] * shares[k]
            square[0] += pull * column[k]
            for a in code.range(0, k):
                column[a] -= pull * rows[k * size + a]
        trace[0] += inverse_pivots[b] * (1.0 + shares[b] * square[0])
    return code


def quadratic_form(size: int, width: int) -> Routine:
    """Of all of C, unlike the others."""
    code = _routine(3, size)
    matrix, x, value = code.arguments
    value[0] = 0.0
    for start, count in code.chunks(size, 2 * _WIDTH):
        total = code.accumulator(count)
        for a in code.range(0, size):
            total.lanes += matrix.window(a * width + start, count).lanes * x[a]
        value[0] += total.lanes.dot(x.window(start, count).lanes)
    return code

"""Algebra on d I + C diag(w), for a symmetric C and weights w >= 0: the form of every phase's Hessian.

The work is done by kernels for each size, from `compiler/lowering/algebra.py`.
"""

import math

from isochor.jit.dialect import Matrix, Vector, call, compiled, on_stack
from isochor.phase import records as at
from isochor.phase.records import Fluid


@compiled
def factor(fluid: Fluid, weights: Vector, matrix: Matrix, diagonal: float, factors: Vector) -> bool:
    """False unless every eigenvalue is positive. Reads the lower half of a matrix as wide as a phase's curvature."""
    d = on_stack(1)
    d[0] = diagonal
    call(fluid.layout[at.FACTOR], (weights, matrix, d, factors))
    is_definite = True
    for b in range(fluid.rank):
        is_definite &= 0 < factors[b] < math.inf
    return is_definite


@compiled
def solve_negated(fluid: Fluid, factors: Vector, residual: Vector, x: Vector) -> None:
    """Solves for the x whose product with the factored matrix is minus the residual."""
    call(fluid.layout[at.SOLVE_NEGATED], (factors, residual, x))


@compiled
def inverse_trace(fluid: Fluid, factors: Vector) -> float:
    trace = on_stack(1)
    call(fluid.layout[at.INVERSE_TRACE], (factors, trace))
    return trace[0]


@compiled
def quadratic_form(fluid: Fluid, matrix: Matrix, x: Vector) -> float:
    """x^T C x."""
    value = on_stack(1)
    call(fluid.layout[at.QUADRATIC_FORM], (matrix, x, value))
    return value[0]

"""The compiled solvers' own arithmetic, against NumPy's."""

import numpy as np
import pytest

import isochor as ic
from isochor.eos import system_of
from isochor.jit.dialect import Matrix, Vector, entry_point
from isochor.numerics.eigen import diagonalize, eigensolver
from isochor.phase.evaluate import make_fluid
from isochor.phase.hessian_algebra import factor, inverse_trace, quadratic_form, solve_negated
from isochor.phase.records import Model


@entry_point
def _algebra(
    model: Model, weights: Vector, matrix: Matrix, diagonal: float, b: Vector
) -> tuple[bool, Vector, float, float]:
    fluid, x = make_fluid(model, 300.0), np.empty(len(b))
    factors = np.empty(len(b) * (len(b) + 2))
    is_definite = factor(fluid, weights, matrix, diagonal, factors)
    solve_negated(fluid, factors, b, x)
    return is_definite, x, inverse_trace(fluid, factors), quadratic_form(fluid, matrix, b)


@entry_point
def _diagonalize(solver: int, matrix: Matrix, values: Vector) -> bool:
    return diagonalize(solver, matrix, values, True)


@pytest.mark.parametrize(("size", "extras"), [(1, ()), (2, ("T",)), (7, ()), (13, ()), (32, ()), (37, ("T",))])
def test_a_weighted_matrix_is_factored_and_solved(size, extras):
    species = [ic.Species(f"sphere {k}", sigma=ic.Q(3.0, "angstrom")) for k in range(size)]
    model, rng = system_of(ic.model("hard-sphere", species)).coarsest.model(extras), np.random.default_rng(size)
    bordered = rng.normal(size=(size + len(extras),) * 2)
    C, weights, b = np.tril(bordered)[:size, :size], rng.uniform(0.1, 2, size), rng.normal(size=size)
    C = C + np.tril(C, -1).T
    weights[1:2] = 0.0  # an absent species
    edge = -np.linalg.eigvals(C * weights).real.min()
    assert not _algebra(model, weights, bordered, edge - 1e-6, b)[0]
    assert _algebra(model, weights, bordered, edge + 1e-6, b)[0]
    inverse = np.linalg.inv((edge + 0.5) * np.eye(size) + C * weights)
    _, x, trace, _ = _algebra(model, weights, bordered, edge + 0.5, b)
    bordered[:size, :size] = C
    form = _algebra(model, weights, bordered, edge + 0.5, b)[-1]
    assert [*x, trace, form] == pytest.approx([*(-inverse @ b), inverse.trace(), b @ C @ b], rel=1e-11)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("size", [1, 2, 4])
def test_eigenvalues_and_vectors_of_a_leading_square(size, seed):
    matrix, values = np.random.default_rng(seed).normal(size=(size, size + 1)), np.empty(size)
    expected, vectors = np.linalg.eigh(matrix[:, :size], "L")
    assert _diagonalize(eigensolver(), matrix, values)
    assert values == pytest.approx(expected, rel=1e-12)
    assert abs(matrix[:, :size] @ vectors) == pytest.approx(np.eye(size), abs=1e-12)

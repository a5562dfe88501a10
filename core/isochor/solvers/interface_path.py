"""The densities across a planar interface: at each s = sum_i sqrt(c_i) rho_i, those of least grand potential."""

import math
from typing import NamedTuple

import numpy as np

from isochor.jit.dialect import Indices, Matrix, Vector, compiled, entry_point, on_stack
from isochor.numerics.eigen import diagonalize
from isochor.numerics.lu import factor, solve
from isochor.numerics.tolerances import MOST_ITERATIONS, ROUND_OFF, TINY
from isochor.phase.evaluate import evaluate, make_fluid, make_phase
from isochor.phase.records import OK, UNCONVERGED, Fluid, Model, Phase

_SETTLED = 1e-6  # a Newton step in ln rho this short leaves an error of its square
_HALVINGS = 40
_BARELY_CONVEX, _SHIFTED = 1e-3, 0.3  # a least eigenvalue below the first is raised to the second


class Coexistence(NamedTuple):
    """Vectors run over the nodes that are `present`. Energies are over kT."""

    T: float
    pressure: float
    noise: float  # of the grand potential
    present: Indices
    potentials: Vector
    roots: Vector  # sqrt(c / kT)


@compiled
def _excess(fluid: Fluid, phase: Phase, both: Coexistence, level: float, ln_rho: Vector) -> float:
    """Scales the densities to this s, and gives their grand potential over the phases'; infinite if there is none."""
    top, total = -math.inf, 0.0
    for k in range(len(ln_rho)):
        top = max(top, ln_rho[k])
    for k in range(len(ln_rho)):
        total += math.exp(ln_rho[k] - top) * both.roots[k]
    shift, excess = math.log(level / (total + math.sqrt(TINY))) - top, both.pressure
    for k in range(len(ln_rho)):
        ln_rho[k] += shift
        rho = phase.rho[both.present[k]] = math.exp(ln_rho[k])
        excess += rho * (ln_rho[k] - 1 - both.potentials[k])
    phase.solved_packing = math.nan  # no answer depends on the point before
    return excess + phase.energy if evaluate(fluid, phase) else math.inf


@compiled
def _least_eigenvalue(solver: int, gram: Matrix, curvature: Matrix) -> float:
    """Of their product. It is that of L^T curvature L, where L L^T is `gram`, which may be singular."""
    rank = len(gram)
    lower, similar, pulled = np.empty((rank, rank)), np.empty((rank, rank)), on_stack(rank)
    for a in range(rank):  # a row of `lower` is a column of L
        for i in range(rank):
            lower[a, i] = gram[a, i] if i >= a else 0.0
        for b in range(a):
            for i in range(a, rank):
                lower[a, i] -= lower[b, a] * lower[b, i]
        scale = 1 / math.sqrt(lower[a, a]) if lower[a, a] > ROUND_OFF * gram[a, a] + TINY else 0.0
        for i in range(rank):
            lower[a, i] *= scale
            pulled[i] = 0.0
        for j in range(a, rank):
            for i in range(rank):
                pulled[i] += lower[a, j] * curvature[j, i]
        for b in range(a + 1):
            total = 0.0
            for i in range(rank):
                total += lower[b, i] * pulled[i]
            similar[a, b] = similar[b, a] = total
    return pulled[0] if diagonalize(solver, similar, pulled, False) else math.nan


@compiled
def _newton_step(fluid: Fluid, phase: Phase, both: Coexistence, solver: int, ln_rho: Vector, step: Vector) -> bool:
    """In ln rho, at fixed s. The system has the size of the Hessian's rank, however many nodes there are."""
    rank, size, roots, curvature = fluid.rank, len(ln_rho), both.roots, phase.curvature
    along, rho = np.empty((rank + 1, size)), np.empty(size)  # B at fixed s, and then the gradient
    gram, system, response = np.empty((rank, rank)), np.empty((rank, rank)), on_stack(rank)
    norm = 0.0
    for k in range(size):
        node = both.present[k]
        rho[k], along[rank, k] = phase.rho[node], ln_rho[k] + phase.mu[node] - both.potentials[k]
        norm += rho[k] * roots[k] ** 2
        for a in range(rank):
            along[a, k] = phase.basis[a, node] if fluid.support[a, 0] <= node < fluid.support[a, 1] else 0.0
    for a in range(rank + 1):
        total = 0.0
        for k in range(size):
            total += along[a, k] * rho[k] * roots[k]
        for k in range(size):
            along[a, k] -= total / norm * roots[k]
        for b in range(min(a + 1, rank)):
            total = 0.0
            for k in range(size):
                total += along[a, k] * rho[k] * along[b, k]
            if a < rank:
                gram[a, b] = gram[b, a] = total
            else:
                response[b] = total
    least = _least_eigenvalue(solver, gram, curvature)
    damping = 1.0 if 1 + least > _BARELY_CONVEX else (_SHIFTED - 1) / least  # Levenberg's shift, as a factor
    for a in range(rank):
        for b in range(rank):
            system[a, b] = a == b
        for j in range(rank):
            for b in range(rank):
                system[a, b] += damping * gram[a, j] * curvature[j, b]
    pivots = np.empty(rank, np.int64)
    if factor(system, pivots, 0) == 0:
        return False
    solve(system, pivots, response)
    for k in range(size):
        step[k] = -damping * along[rank, k]
    for a in range(rank):
        total = 0.0
        for b in range(rank):
            total += curvature[a, b] * response[b]
        for k in range(size):
            step[k] += damping**2 * total * along[a, k]
    return True


@compiled
def _minimize(fluid: Fluid, phase: Phase, both: Coexistence, solver: int, level: float, ln_rho: Vector) -> float:
    """The least excess at one s, by Newton's method with a line search from `ln_rho`; NaN if it was not found."""
    step, trial = np.empty(len(ln_rho)), np.empty(len(ln_rho))
    excess = _excess(fluid, phase, both, level, ln_rho)
    if phase.status != OK or len(ln_rho) == 1:
        return math.nan if phase.status == UNCONVERGED else excess
    for _ in range(MOST_ITERATIONS):
        if not _newton_step(fluid, phase, both, solver, ln_rho, step):
            break
        is_settled, lower = True, math.inf
        for k in range(len(step)):
            is_settled &= abs(step[k]) < _SETTLED
        if is_settled:
            return excess
        for _ in range(_HALVINGS):
            for k in range(len(step)):
                trial[k], step[k] = ln_rho[k] + step[k], step[k] / 2
            lower = _excess(fluid, phase, both, level, trial)
            if lower <= excess + both.noise:
                break
        if not lower <= excess + both.noise:
            break
        excess = lower
        for k in range(len(step)):
            ln_rho[k] = trial[k]
    return math.nan


@entry_point
def follow_minima(model: Model, both: Coexistence, solver: int, levels: Vector, start: Vector) -> tuple[Vector, Matrix]:
    """The excess and ln rho at each of these s, each from the one before. After a failure the excesses are NaN."""
    fluid = make_fluid(model, both.T)
    phase = make_phase(fluid)
    excesses, rows = np.empty(len(levels)), np.empty((len(levels), len(start)))
    for j in range(len(levels)):
        for k in range(len(start)):
            rows[j, k] = rows[j - 1, k] if j > 0 else start[k]
        has_failed = j > 0 and math.isnan(excesses[j - 1])
        excesses[j] = math.nan if has_failed else _minimize(fluid, phase, both, solver, levels[j], rows[j])
    return excesses, rows

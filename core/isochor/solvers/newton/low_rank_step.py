"""The Newton step of any number of coexisting phases, in a system whose size does not grow with the nodes.

The equations are equal potentials and pressures, neutrality, the mass balance, and two specifications. Each node's
potential is eliminated by its own balance, which leaves the coordinates of C, the volume and the electric potential
of each phase, the temperature and the pressure. See eqs 1 to 6 of docs/theory/newton.md.
"""

import math

import numpy as np

from isochor.jit.dialect import Indices, Matrix, Vector, allocator, as_matrix, compiled, on_stack, optional, struct
from isochor.numerics.lu import factor, solve
from isochor.numerics.tolerances import POTENTIAL_WEIGHT, ROUND_OFF, TINY
from isochor.phase.records import Fluid, Phase
from isochor.solvers.newton.electroneutrality import ion_weights

TERMS = 10  # kT for each molecule: the size of the terms that cancel in a pressure, which scales its round-off


@struct
class Linearized:
    """A step holds, for each phase, the changes of every ln rho and of ln V; then those of ln T and of p / kT."""

    width: int  # unknowns of one phase
    shifts: Vector  # multiples of the ideal Hessian added to each phase's
    rows: Matrix  # the two specifications: gradients, ordered as a step
    misses: Vector  # and their residuals
    mixing: Vector  # empty, or the change of ln feed that takes the place of the last ln V
    changes: Matrix  # of every ln rho: linear in the unknowns, with the constant last
    scales: Matrix  # of each phase's coordinates
    matrix: Matrix
    pivots: Indices
    solution: Vector
    step: Vector
    origin: Matrix  # for the caller: where a step starts, and where it ends
    end: Matrix
    pressure_scale: float
    residual: float  # the largest, relative to its round-off


_new_linearized = allocator(Linearized)


@compiled
def make_linearized(fluid: Fluid, count: int, mixing: Vector) -> Linearized:
    system = _new_linearized()
    system.width = fluid.rank + 1 + fluid.charged
    unknowns, length = count * system.width + 2, count * (fluid.size + 1) + 2
    nodes, vectors = count * fluid.size, count + 2 + unknowns + length
    store = np.empty(vectors + 2 * length + count * fluid.rank + 2 * nodes + (nodes + unknowns) * (unknowns + 1))
    system.shifts, system.misses, system.mixing = store[:count], store[count : count + 2], mixing
    system.solution, system.step = store[count + 2 : vectors - length], store[vectors - length : vectors]
    system.rows, store = as_matrix(store[vectors:], 2, length), store[vectors + 2 * length :]
    system.scales, store = as_matrix(store, count, fluid.rank), store[count * fluid.rank :]
    system.origin, system.end = as_matrix(store, count, fluid.size), as_matrix(store[nodes:], count, fluid.size)
    system.changes = as_matrix(store[2 * nodes :], nodes, unknowns + 1)
    system.matrix = as_matrix(store[nodes * (unknowns + 3) :], unknowns, unknowns + 1)
    system.pivots = np.empty(unknowns, np.int64)
    for a in range(count):
        system.shifts[a] = 0.0
    return system


@compiled
def _own_changes(fluid: Fluid, phases: list[Phase], a: int, system: Linearized) -> None:
    """Minus the linearized potentials of phase `a`, apart from their ideal part, less the first phase's values."""
    phase, reference, changes, size, rank = phases[a], phases[0], system.changes, fluid.size, fluid.rank
    basis, curvature, rho, support, scales = phase.basis, phase.curvature, phase.rho, fluid.support, system.scales
    column, last, top = a * system.width, changes.shape[1] - 1, a * size
    for i in range(size):
        for j in range(last + 1):
            changes[top + i, j] = 0.0
        if a and phase.ln_rho[i] > -math.inf:
            changes[top + i, last] = reference.ln_rho[i] - phase.ln_rho[i] + reference.mu[i] - phase.mu[i]
    for k in range(rank):
        scale = 0.0
        for i in range(support[k, 0], support[k, 1]):
            scale += abs(basis[k, i]) * rho[i]
        scales[a, k] = scale
    for row in range(rank):
        for i in range(support[row, 0], support[row, 1]):
            weight = basis[row, i]
            for k in range(rank):
                changes[top + i, column + k] -= weight * curvature[row, k] * scales[a, k]
            if len(fluid.extras):
                changes[top + i, last - 2] -= weight * curvature[row, rank] * fluid.T
    if fluid.charged:
        _add_electric_potential(fluid, phase, a, system)
    for i in range(size):
        if phase.ln_rho[i] > -math.inf:
            magnitude = 1 + abs(phase.mu[i]) + abs(reference.mu[i]) + abs(phase.ln_rho[i])
            system.residual = max(system.residual, abs(changes[top + i, last]) / magnitude)


@optional
def _add_electric_potential(fluid: Fluid, phase: Phase, a: int, system: Linearized) -> None:
    weights, changes, top, potential = ion_weights(fluid, phase), system.changes, a * fluid.size, 0.0
    for i in range(fluid.size):
        potential += weights[i] * changes[top + i, -1]
    for i in range(fluid.size):
        changes[top + i, -1] -= fluid.charges[i] * potential
        changes[top + i, a * system.width + fluid.rank + 1] = -fluid.charges[i]


@optional
def _neutrality_row(fluid: Fluid, phases: list[Phase], a: int, system: Linearized) -> None:
    """The balance makes one phase neutral if the others are: the largest, whose row sets the gauge instead."""
    weights, row, has_ions = ion_weights(fluid, phases[a]), a * system.width + fluid.rank + 1, False
    for i in range(fluid.size):
        has_ions |= weights[i] != 0
    if not has_ions or _holds_most_ions(fluid, phases, a):
        system.matrix[row, row] = 1.0
        return
    for i in range(fluid.size):
        _add_change(system, row, a * fluid.size + i, weights[i])
        system.matrix[row, -1] += weights[i]


@compiled
def _pressure_row(fluid: Fluid, phase: Phase, a: int, pressure: float, system: Linearized) -> None:
    """The residual part of dp = sum rho d(mu), while `changes` still holds the phase's own."""
    matrix, changes, rho, last = system.matrix, system.changes, phase.rho, system.matrix.shape[1] - 1
    row, top = a * system.width + fluid.rank, a * fluid.size
    inverse = 1 / max(phase.density, TINY)
    for i in range(fluid.size):
        for j in range(last):
            matrix[row, j] -= rho[i] * inverse * changes[top + i, j]
    if len(fluid.extras):
        matrix[row, last - 2] -= phase.mu[fluid.size] * fluid.T * inverse
    matrix[row, last - 1] = -system.pressure_scale * inverse
    matrix[row, last] = (phase.pressure - pressure) * inverse
    system.residual = max(system.residual, abs(matrix[row, last]) / (TERMS + TERMS * abs(phase.energy) * inverse))


@compiled
def _balance(fluid: Fluid, phases: list[Phase], ln_feed: Vector, system: Linearized) -> None:
    """Adds to every change the common potential that meets its node's mass balance."""
    changes, size, count, shifts = system.changes, fluid.size, len(phases), system.shifts
    common, shares, last = on_stack(changes.shape[1]), on_stack(count), changes.shape[1] - 1
    for i in range(size):
        if ln_feed[i] == -math.inf:
            for a in range(count):
                for j in range(last + 1):
                    changes[a * size + i, j] = 0.0
            continue
        top = -math.inf
        for a in range(count):
            shares[a] = phases[a].ln_rho[i] + phases[a].ln_volume
            top = max(top, shares[a])
        total = damped = 0.0
        for a in range(count):
            shares[a] = math.exp(shares[a] - top) if shares[a] < top else 1.0
            total += shares[a]
            damped += shares[a] / (1 + shifts[a])
        surplus = top + math.log(total) - ln_feed[i]
        system.residual = max(system.residual, abs(surplus) / (TERMS + abs(top) + abs(phases[0].ln_rho[i])))
        for j in range(last):
            common[j] = 0.0
        common[last] = -surplus * total / damped
        if len(system.mixing):
            common[(count - 1) * system.width + fluid.rank] = system.mixing[i] * total / damped
        for a in range(count):
            weight = shares[a] / (damped * (1 + shifts[a]))
            for j in range(last + 1):
                common[j] -= weight * changes[a * size + i, j]
            common[a * system.width + fluid.rank] -= shares[a] / damped
        for a in range(count):
            damping = 1 / (1 + shifts[a])
            for j in range(last + 1):
                changes[a * size + i, j] = (changes[a * size + i, j] + common[j]) * damping


@optional
def linearize(fluid: Fluid, phases: list[Phase], pressure: float, ln_feed: Vector, system: Linearized) -> bool:
    """Builds and factors the system, with the `rows` and `shifts` that the caller has set."""
    matrix, size, rank, support = system.matrix, fluid.size, fluid.rank, fluid.support
    count, last, rows = len(phases), matrix.shape[1] - 1, system.rows
    system.residual, system.pressure_scale = 0.0, math.inf
    for row in range(last):
        for j in range(last + 1):
            matrix[row, j] = 0.0
    for phase in phases:
        system.pressure_scale = max(min(system.pressure_scale, phase.density), TINY)
    for a in range(count):
        _own_changes(fluid, phases, a, system)
        _pressure_row(fluid, phases[a], a, pressure, system)
    _balance(fluid, phases, ln_feed, system)
    for a in range(count):
        phase, first, top = phases[a], a * system.width, a * size
        rho, basis = phase.rho, phase.basis
        for k in range(rank):
            matrix[first + k, first + k] = -1.0
            if system.scales[a, k] > 0:
                for i in range(support[k, 0], support[k, 1]):
                    _add_change(system, first + k, top + i, basis[k, i] * rho[i] / system.scales[a, k])
        for i in range(size):
            _add_change(system, first + rank, top + i, (1 + system.shifts[a]) * rho[i] / max(phase.density, TINY))
        # With more phases than the phase rule allows, this lets the step run along the flat direction.
        matrix[first + rank, first + rank] -= ROUND_OFF
        if fluid.charged:
            _neutrality_row(fluid, phases, a, system)
        for s in range(2):
            for i in range(size):
                if rows[s, top + a + i] != 0:
                    _add_change(system, last - 2 + s, top + i, rows[s, top + a + i])
            matrix[last - 2 + s, first + rank] += rows[s, top + a + size]
    for s in range(2):
        matrix[last - 2 + s, last - 2] += rows[s, -2]
        matrix[last - 2 + s, last - 1] += rows[s, -1] * system.pressure_scale
    return factor(matrix, system.pivots, 0) != 0


@compiled
def _add_change(system: Linearized, row: int, change: int, weight: float) -> None:
    matrix, changes = system.matrix, system.changes
    for j in range(matrix.shape[1]):
        matrix[row, j] += weight * changes[change, j]


@compiled
def _holds_most_ions(fluid: Fluid, phases: list[Phase], which: int) -> bool:
    best, most = 0, -math.inf
    for a in range(len(phases)):
        for i in range(fluid.size):
            if fluid.charges[i] != 0 and phases[a].ln_rho[i] + phases[a].ln_volume > most:
                best, most = a, phases[a].ln_rho[i] + phases[a].ln_volume
    return best == which


@optional
def solve_step(fluid: Fluid, system: Linearized, is_tangent: bool) -> bool:
    """Fills `step`: Newton's, or with `is_tangent` the change that adds the `misses` and keeps all else met."""
    matrix, changes, solution, step, size = system.matrix, system.changes, system.solution, system.step, fluid.size
    last = len(solution)
    for row in range(last):
        solution[row] = 0.0 if is_tangent else -matrix[row, last]
    solution[last - 2] += system.misses[0]
    solution[last - 1] += system.misses[1]
    solve(matrix, system.pivots, solution)
    check = 0.0
    for a in range(len(system.shifts)):
        for i in range(size):
            total = 0.0 if is_tangent else changes[a * size + i, last]
            for j in range(last):
                total += changes[a * size + i, j] * solution[j]
            step[a * (size + 1) + i] = total
            check += total
        step[a * (size + 1) + size] = solution[a * system.width + fluid.rank]
    step[-2], step[-1] = solution[last - 2], solution[last - 1] * system.pressure_scale
    return math.isfinite(check)


@compiled
def step_length(fluid: Fluid, phases: list[Phase], step: Vector) -> float:
    """The largest change in a step, each ln rho's relative to the size of its potential."""
    size, longest = fluid.size, abs(step[-2])
    for a in range(len(phases)):
        mu = phases[a].mu
        longest = max(longest, abs(step[a * (size + 1) + size]))
        for i in range(size):
            longest = max(longest, abs(step[a * (size + 1) + i]) / (1 + POTENTIAL_WEIGHT * abs(mu[i])))
    return longest

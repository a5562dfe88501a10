"""The conditions for a spinodal and a critical point, and their solution from nearby (docs/theory/critical.md)."""

import math

import numpy as np

from isochor.jit.dialect import Indices, Matrix, Vector, allocator, compiled, entry_point, struct
from isochor.numerics.eigen import diagonalize
from isochor.numerics.lu import factor, solve
from isochor.numerics.tolerances import LAST_STEP, NEWTON_ITERATIONS
from isochor.phase import records as at
from isochor.phase.density_root import is_spurious
from isochor.phase.diagnostics import CRITICAL_CONDITIONS, report
from isochor.phase.evaluate import apply_hessian, evaluate_at, make_fluid, make_phase, set_temperature
from isochor.phase.records import Fluid, Model, Phase
from isochor.phase.third_derivative import cubic_form
from isochor.solvers.newton.electroneutrality import remove_charge
from isochor.solvers.newton.reduced_hessian import Convexity, make_convexity, reduce_hessian

_DIFFERENCE, _LONGEST_STEP, _FURTHEST = 1e-6, 2.0, 5.0  # in units of the axes
_SOLVED, _MOST_HALVINGS = 1e-11, 8  # a step in those units; halvings of one that does not lead to a shorter one
_EIGENVALUE_ERROR, _CUBIC_ERROR = 1e-9, 1e-8  # what round-off may leave; the second for each unit of its slope
_STALE = 3e-3  # the differences are taken again unless steps shrink by this factor


@compiled
def reduce_at(fluid: Fluid, phase: Phase, convexity: Convexity, ln_x: Vector, ln_density: float) -> bool:
    """Fills L^T C L; with -2 I, as if unstable, where the model has no solution."""
    exists, reduced = evaluate_at(fluid, phase, ln_x, ln_density), convexity.reduced
    if exists:
        reduce_hessian(fluid, phase, convexity)
    for a in range(fluid.rank):
        for b in range(fluid.rank):
            if not (exists and b <= a and math.isfinite(reduced[a, b])):
                reduced[a, b] = -2.0 * (a == b)
    return exists


@compiled
def least_eigenvalue(
    fluid: Fluid, solver: int, phase: Phase, convexity: Convexity, ln_x: Vector, ln_density: float
) -> float:
    """Of the Hessian relative to the ideal gas's; -1 where there is no phase."""
    exists = reduce_at(fluid, phase, convexity, ln_x, ln_density)
    if not (exists and diagonalize(solver, convexity.reduced, convexity.first, False)) or is_spurious(fluid, phase):
        return -1.0
    return 1 + convexity.first[0]


@compiled
def conditions_at(
    fluid: Fluid, solver: int, ln_rho: Vector, orientation: Vector, change: Vector
) -> tuple[float, float, float]:
    """The least eigenvalue; the energy's third derivative along its vector, per molecule; and the pressure.

    Fills that vector as a `change` of ln rho, on the side of the `orientation`. The derivative is NaN unless the model
    has its TAYLOR kernels.
    """
    phase, convexity = make_phase(fluid), make_convexity(fluid)
    values, coordinates = convexity.first, convexity.second
    if not (reduce_at(fluid, phase, convexity, ln_rho, 0.0) and diagonalize(solver, convexity.reduced, values, True)):
        for i in range(fluid.size):
            change[i] = 0.0
        return -1.0, math.nan, math.nan
    for a in range(fluid.rank):
        coordinates[a] = 0.0
        for k in range(min(a, convexity.dense_from), a + 1):
            coordinates[a] -= convexity.root[a, k] * convexity.reduced[0, k]
    apply_hessian(fluid, phase, coordinates, change)
    if fluid.charged:
        remove_charge(fluid, phase, change)
    norm = side = ideal = 0.0
    for i in range(fluid.size):
        norm += phase.rho[i] * change[i] ** 2 / phase.density
        side += phase.rho[i] * change[i] * orientation[i] if len(orientation) else 0.0
    for i in range(fluid.size):
        change[i] /= -math.sqrt(norm) if side < 0 else math.sqrt(norm)
        ideal -= phase.rho[i] * change[i] ** 3
    cubic = ideal + cubic_form(fluid, phase, change) if fluid.layout[at.TAYLOR] else math.nan
    return 1 + values[0], cubic / phase.density, phase.pressure * fluid.T


@entry_point
def conditions(model: Model, solver: int, T: float, ln_rho: Vector) -> tuple[float, float, Vector]:
    """The least eigenvalue, the third derivative, and the change of ln rho that it is taken along."""
    change = np.empty(len(ln_rho))
    eigenvalue, cubic, _ = conditions_at(make_fluid(model, T), solver, ln_rho, change[:0], change)
    return eigenvalue, cubic, change


@struct
class CriticalSearch:
    solver: int
    T: float  # and `origin`, the ln rho: where the variables are zero
    origin: Vector
    axes: Matrix  # for each variable, the change of every ln rho and then of ln T
    wanted_p: float  # of a third variable
    orientation: Vector
    ln_rho: Vector  # this, `change` and `p` are those of the last place tried
    change: Vector
    p: float


_new_search = allocator(CriticalSearch)


@compiled
def _miss(fluid: Fluid, search: CriticalSearch, x: Vector, misses: Vector) -> None:
    d_ln_T = 0.0
    for i in range(fluid.size):
        search.ln_rho[i] = search.origin[i]
    for k in range(len(x)):
        d_ln_T += x[k] * search.axes[k, -1]
        for i in range(fluid.size):
            search.ln_rho[i] += x[k] * search.axes[k, i]
    set_temperature(fluid, search.T * math.exp(d_ln_T))
    misses[0], misses[1], search.p = conditions_at(
        fluid, search.solver, search.ln_rho, search.orientation, search.change
    )
    if len(x) > 2:
        misses[2] = search.p / search.wanted_p - 1


@compiled
def _step(factors: Matrix, pivots: Indices, misses: Vector, step: Vector) -> float:
    """Fills Newton's step, and returns its length."""
    square = 0.0
    for k in range(len(step)):
        step[k] = -misses[k]
    solve(factors, pivots, step)
    for k in range(len(step)):
        square += step[k] ** 2
    return math.sqrt(square)


@compiled
def converge_critical(
    fluid: Fluid, solver: int, T: float, ln_rho: Vector, axes: Matrix, p: float
) -> tuple[bool, float, float, Vector]:
    """Success, T, p and ln rho, within a few of the `CriticalSearch.axes` from here. A third axis serves to meet `p`.

    Newton's method with differences, whose steps are halved until the next would be shorter. The differences are kept
    while they serve.
    """
    search, count = _new_search(), len(axes)
    search.solver, search.T, search.origin, search.axes, search.wanted_p = solver, T, ln_rho, axes, p
    search.ln_rho, search.change, search.orientation = np.empty(fluid.size), np.empty(fluid.size), ln_rho[:0]
    store, jacobian, pivots = np.empty((5, count)), np.empty((count, count)), np.empty(count, np.int64)
    x, trial, misses, beside, step = store[0], store[1], store[2], store[3], store[4]
    for k in range(count):
        x[k] = trial[k] = 0.0
    _miss(fluid, search, x, misses)
    search.orientation, search.change = search.change, np.empty(fluid.size)
    is_stale, steepness = True, 1.0
    for iteration in range(NEWTON_ITERATIONS):
        report(fluid, CRITICAL_CONDITIONS, iteration, max(abs(misses[0]), abs(misses[1]), abs(misses[-1])))
        if is_stale:
            steepness = 1.0
            for k in range(count):
                trial[k] += _DIFFERENCE
                _miss(fluid, search, trial, beside)
                trial[k] = x[k]
                for row in range(count):
                    jacobian[row, k] = (beside[row] - misses[row]) / _DIFFERENCE
                steepness += abs(jacobian[1, k])
            if not factor(jacobian, pivots, 0):
                break
        length = following = _step(jacobian, pivots, misses, step)
        fraction = min(1.0, _LONGEST_STEP / length)
        for _attempt in range(_MOST_HALVINGS if length > LAST_STEP else 1):
            for k in range(count):
                trial[k] = x[k] + fraction * step[k]
            _miss(fluid, search, trial, misses)
            following = _step(jacobian, pivots, misses, beside)
            if following < length:
                break
            fraction /= 2
        furthest = 0.0
        for k in range(count):
            x[k], furthest = trial[k], max(furthest, abs(trial[k]))
        if following < _SOLVED or not following < length:  # the latter is round-off, or no root
            is_met = (
                abs(misses[0]) <= _EIGENVALUE_ERROR and max(abs(misses[1]), abs(misses[-1])) <= _CUBIC_ERROR * steepness
            )
            return is_met and furthest <= _FURTHEST, fluid.T, search.p, search.ln_rho
        if furthest > _FURTHEST * _LONGEST_STEP**2:
            break
        is_stale = following > _STALE * length
    return False, T, p, search.ln_rho


@entry_point
def solve_critical(
    model: Model, solver: int, T: float, ln_rho: Vector, axes: Matrix, p: float
) -> tuple[bool, float, float, Vector]:
    return converge_critical(make_fluid(model, T), solver, T, ln_rho, axes, p)

"""The critical points on the spinodal of one composition (docs/theory/critical.md)."""

import math

import numpy as np

from isochor.jit.dialect import Matrix, Vector, compiled, entry_point, on_stack, optional
from isochor.numerics.tolerances import CORRECTOR_ITERATIONS
from isochor.phase.density_root import is_spurious
from isochor.phase.evaluate import evaluate_at, make_fluid, make_phase, set_temperature
from isochor.phase.records import Fluid, Model
from isochor.solvers.critical_conditions import conditions_at, converge_critical
from isochor.solvers.spinodal_contour import (
    PASSED_CRITICAL,
    T_SPACING,
    SpinodalMap,
    find_zero,
    make_map,
    margin_at,
    trace_on,
)
from isochor.solvers.stability.descent import UNSTABLE
from isochor.solvers.stability.tangent_plane import minimize_tpd

EVERY_ONE, STABLE_ONES, HOTTEST_STABLE = range(3)  # that are wanted
_SOLVED, _ABSENT, _UNRESOLVED = range(3)  # what became of a change of sign

_DEEP_INSIDE = -1e-4  # a tangent-plane distance that no stable critical point is near
_FAR_INSIDE = -1e-2  # and one that none is within a cell of
_DENSITY_SPACING = 0.1  # a cell's usual width in ln density
_ACROSS = 0.7  # of a chord's length: how far the spinodal may bulge from it
_SAME_POINT = 1e-6  # critical points this near in T and in density are one


@compiled
def _lowest_tpd(fluid: Fluid, ln_x: Vector, T: float, ln_density: float) -> float:
    """-inf where there is no phase."""
    phase = make_phase(fluid)
    set_temperature(fluid, T)
    if not evaluate_at(fluid, phase, ln_x, ln_density) or is_spurious(fluid, phase):
        return -math.inf
    return minimize_tpd(fluid, [phase], phase.pressure, False)[0]


@compiled
def _solve_near(fluid: Fluid, solver: int, ln_x: Vector, first: Vector, last: Vector, point: Vector) -> bool:
    """Fills T, ln density and p of a critical point within a chord's length of its middle, whose ends start so too."""
    T, ln_density = math.sqrt(first[0] * last[0]), (first[1] + last[1]) / 2
    length = math.hypot(math.log(last[0] / first[0]) / T_SPACING, (last[1] - first[1]) / _DENSITY_SPACING)
    axes, ln_rho, main = np.empty((2, fluid.size + 1)), np.empty(fluid.size), 0
    for i in range(fluid.size):
        axes[0, i], axes[1, i], ln_rho[i] = length * _DENSITY_SPACING, 0.0, ln_x[i] + ln_density
        main = i if ln_x[i] > ln_x[main] else main
    axes[0, -1], axes[1, -1] = 0.0, length * T_SPACING
    found, point[0], point[2], reached = converge_critical(fluid, solver, T, ln_rho, axes, math.nan)
    point[1] = reached[main] - ln_x[main]
    moved = math.hypot(math.log(point[0] / T) / T_SPACING, (point[1] - ln_density) / _DENSITY_SPACING)
    return found and moved < length


@compiled
def _cubic(fluid: Fluid, solver: int, ln_x: Vector, place: Vector, orientation: Vector, change: Vector) -> float:
    ln_rho = np.empty(fluid.size)
    for i in range(fluid.size):
        ln_rho[i] = ln_x[i] + place[1]
    set_temperature(fluid, place[0])
    return conditions_at(fluid, solver, ln_rho, orientation, change)[1]


@optional
def _solve_by_halving(fluid: Fluid, solver: int, chart: SpinodalMap, start: Vector, end: Vector, point: Vector) -> int:
    """`_solve_near` on ever shorter chords of the spinodal. If that fails, the point is the last one's middle."""
    ln_x, first, last, middle = chart.ln_x, on_stack(2), on_stack(2), on_stack(2)
    orientation, change = np.empty(fluid.size), np.empty(fluid.size)
    first[0], first[1], last[0], last[1] = start[0], start[1], end[0], end[1]
    is_rising = _cubic(fluid, solver, ln_x, start, orientation[:0], orientation) > 0
    for _ in range(CORRECTOR_ITERATIONS):
        middle[0], middle[1] = math.sqrt(first[0] * last[0]), (first[1] + last[1]) / 2
        d_ln_T = 2 * _ACROSS * (last[1] - first[1]) * T_SPACING / _DENSITY_SPACING
        stride = -2 * _ACROSS * math.log(last[0] / first[0]) * _DENSITY_SPACING / T_SPACING
        ln_T, ln_density = math.log(middle[0]) - d_ln_T / 2, middle[1] - stride / 2
        before = margin_at(fluid, chart, ln_T, ln_density)
        beyond = margin_at(fluid, chart, ln_T + d_ln_T, ln_density + stride)
        if (before < 0) == (beyond < 0):
            break
        middle[1] = find_zero(fluid, chart, ln_T, ln_density, d_ln_T, stride, before, beyond)
        middle[0] = fluid.T
        moved = first if (_cubic(fluid, solver, ln_x, middle, orientation, change) > 0) == is_rising else last
        moved[0], moved[1] = middle[0], middle[1]
        if _solve_near(fluid, solver, ln_x, first, last, point):
            return _SOLVED
    point[0], point[1] = middle[0], middle[1]
    if fluid.outer_only and _lowest_tpd(fluid, ln_x, start[0], start[1]) < _FAR_INSIDE:
        return _ABSENT  # where such a spinodal jumps to another loop, the middle may be no phase at all
    # The sign also changes where two eigenvalues cross, which only happens deep inside a split.
    return _UNRESOLVED if _lowest_tpd(fluid, ln_x, middle[0], middle[1]) > _DEEP_INSIDE else _ABSENT


@compiled
def _is_new(points: Matrix, count: int) -> bool:
    for k in range(count):
        if abs(points[k, 0] / points[count, 0] - 1) + abs(points[k, 1] - points[count, 1]) <= _SAME_POINT:
            return False
    return True


@entry_point
def search_spinodal(
    model: Model, solver: int, ln_x: Vector, ln_T: Vector, ln_densities: Vector, thin_T: float, wanted: int
) -> tuple[bool, Matrix]:
    """T, ln density and p of each critical point; or False, and the place of one that could not be solved.

    For `HOTTEST_STABLE` the search ends with the first band of the map that holds a stable one.
    """
    fluid = make_fluid(model, thin_T)
    chart = make_map(fluid, solver, ln_x, ln_T, ln_densities)
    points, count, band = np.empty((len(chart.points), 3)), 0, 0
    while band >= 0 and not (count and wanted == HOTTEST_STABLE):
        band, spinodal = trace_on(fluid, solver, chart, band, wanted != HOTTEST_STABLE), chart.points
        for k in range(1, chart.count):
            if spinodal[k, 2] != PASSED_CRITICAL:
                continue
            point, outcome = points[count], _SOLVED
            if not _solve_near(fluid, solver, ln_x, spinodal[k - 1], spinodal[k], point):
                outcome = _solve_by_halving(fluid, solver, chart, spinodal[k - 1], spinodal[k], point)
            if outcome == _UNRESOLVED:
                return False, points[count : count + 1]
            if outcome == _SOLVED and _is_new(points, count):
                count += wanted == EVERY_ONE or _lowest_tpd(fluid, ln_x, point[0], point[1]) >= UNSTABLE
    return True, points[:count]

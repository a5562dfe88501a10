"""The spinodal of one composition, as a contour on a map of temperature and density (docs/theory/critical.md).

A place is evaluated only when it is needed: on a coarse lattice, in that lattice's dips, and along the contour.
"""

import math

import numpy as np

from isochor.jit.dialect import IndexTable, Matrix, Vector, allocator, compiled, entry_point, struct
from isochor.numerics.tolerances import MOST_ITERATIONS, STALLED, TINY
from isochor.phase.density_root import compress, is_spurious
from isochor.phase.evaluate import make_fluid, make_phase, set_temperature
from isochor.phase.records import Fluid, Model, Phase
from isochor.solvers.critical_conditions import conditions_at, least_eigenvalue, reduce_at
from isochor.solvers.newton.reduced_hessian import Convexity, make_convexity

STARTS, GOES_ON, PASSED_CRITICAL = range(3)  # what a point is to its line
T_SPACING = 0.03  # of ln T
_IDEAL, _IDEAL_COLUMNS = 0.5, 3  # the map starts where the eigenvalue is this near to 1 in so many columns
_MOST_THINNER = 0.75  # times the given columns: those that may be put before them to get there
_SKETCHING, _SOLVING = 0, 4  # a walk only finds the edges, or adds their points too; its first bit in `walked`
_STRIDE = 4  # rows and columns from one point of the lattice to the next
_DIP = 1.0  # times the second difference, of which a parabola sinks below its lowest sample by an eighth at most
_LOCATED = 1e-8  # of the margin's change along an edge; the step after that, which is not checked, leaves round-off
_ON_SPINODAL = 1e-6  # of the least eigenvalue; where more is left, the sign has changed at the edge of a gap
_FURTHER = 1.01  # times a density: just past a turn of the isotherm
_DOWN, _RIGHT = np.array([1, 0, -1, 0]), np.array([0, 1, 0, -1])  # the four ways, in order of turning


@struct
class SpinodalMap:
    """An edge is an unstable place and the way to a stable neighbor."""

    ln_x: Vector
    ln_T: Vector  # of the rows, falling
    ln_densities: Vector  # of the columns
    margins: Matrix  # NaN until evaluated
    walked: IndexTable  # a bit for each stage and edge from which the contour has been followed
    blanked: int  # rows of those two; most searches end near the top
    top: int  # no place above this row is known to be unstable
    bottom: int  # the last row that counts so far
    phase: Phase
    convexity: Convexity
    points: Matrix  # T, ln density, and what it is to its line
    count: int


_new_map = allocator(SpinodalMap)


@compiled
def make_map(fluid: Fluid, solver: int, ln_x: Vector, ln_T: Vector, ln_densities: Vector) -> SpinodalMap:
    """With thinner columns, until the gas is nearly ideal at the fluid's T: a long chain's spinodal reaches so far."""
    chart, spacing = _new_map(), ln_densities[1] - ln_densities[0]
    chart.phase, chart.convexity = make_phase(fluid), make_convexity(fluid)
    added, ideal = -_IDEAL_COLUMNS, 0
    while ideal < _IDEAL_COLUMNS and added < _MOST_THINNER * len(ln_densities):
        added += 1
        least = least_eigenvalue(fluid, solver, chart.phase, chart.convexity, ln_x, ln_densities[0] - added * spacing)
        ideal = ideal + 1 if abs(least - 1) < _IDEAL else 0
    rows, columns = len(ln_T), len(ln_densities) + added
    chart.ln_x, chart.ln_T, chart.ln_densities = ln_x, ln_T, np.empty(columns)
    for k in range(columns):
        chart.ln_densities[k] = ln_densities[k - added] if k >= added else ln_densities[0] - (added - k) * spacing
    chart.margins, chart.walked = np.empty((rows, columns)), np.empty((rows, columns), np.int64)
    chart.points, chart.top, chart.blanked = np.empty((4 * rows * columns, 3)), rows, 0  # two for each edge, at most
    return chart


@compiled
def margin_at(fluid: Fluid, chart: SpinodalMap, ln_T: float, ln_density: float) -> float:
    """The size of the determinant of I + L^T C L, with the sign of its least eigenvalue.

    It costs far less than that eigenvalue, and it also shows the fall of one that is not yet the least.
    """
    if math.exp(ln_T) != fluid.T:
        set_temperature(fluid, math.exp(ln_T))
    reduced, size = chart.convexity.reduced, 1.0
    is_stable = reduce_at(fluid, chart.phase, chart.convexity, chart.ln_x, ln_density)
    for a in range(fluid.rank):
        pivot = 1 + reduced[a, a]
        size, is_stable = size * abs(pivot), is_stable and pivot > 0
        for i in range(a + 1, fluid.rank):
            ratio = reduced[i, a] / pivot
            for j in range(a + 1, i + 1):
                reduced[i, j] -= ratio * reduced[j, a]
    size = min(size, 1 / TINY) if size > TINY else TINY
    return -size if not is_stable else -1.0 if is_spurious(fluid, chart.phase) else size


@compiled
def _at(fluid: Fluid, chart: SpinodalMap, row: int, column: int) -> float:
    if math.isnan(chart.margins[row, column]):
        chart.phase.solved_packing = math.nan  # no answer depends on the place before
        chart.margins[row, column] = margin_at(fluid, chart, chart.ln_T[row], chart.ln_densities[column])
        chart.top = min(chart.top, row) if chart.margins[row, column] < 0 else chart.top
    return chart.margins[row, column]


@compiled
def _is_inside(chart: SpinodalMap, row: int, column: int) -> bool:
    return 0 <= row <= chart.bottom and 0 <= column < len(chart.ln_densities)


@compiled
def _is_dip(before: float, here: float, after: float) -> bool:
    """Whether the margin comes so near to zero, for its curvature, that it may pass it between these samples."""
    first, last = before / here, after / here
    return min(first, last) >= 1 and _DIP * (first + last - 2) > 1


@compiled
def _descend(fluid: Fluid, chart: SpinodalMap, row: int, column: int) -> None:
    """Toward zero, until the sign changes or the bottom of the dip is reached."""
    for _ in range(2 * _STRIDE):
        here, least, best = _at(fluid, chart, row, column), 1.0, 0
        for way in range(4):
            if _is_inside(chart, row + _DOWN[way], column + _RIGHT[way]):
                ratio = _at(fluid, chart, row + _DOWN[way], column + _RIGHT[way]) / here
                if ratio < least:
                    least, best = ratio, way
        if not 0 < least < 1:
            return
        row, column = row + _DOWN[best], column + _RIGHT[best]


@compiled
def _survey(fluid: Fluid, chart: SpinodalMap, row: int) -> None:
    """Evaluates a row of the lattice, and then whatever lies between unlike points or in a dip."""
    last_row, last = len(chart.ln_T) - 1, len(chart.ln_densities) - 1
    above, below = max(row - _STRIDE, 0), min(row + _STRIDE, last_row)
    for own in range(chart.blanked, below + 1):
        for k in range(last + 1):
            chart.margins[own, k], chart.walked[own, k] = math.nan, 0
    chart.blanked = max(chart.blanked, below + 1)
    for own in (min(row, last_row), below):  # row by row, since a change of T costs as much as an evaluation
        for k in range(0, last + _STRIDE, _STRIDE):
            _at(fluid, chart, own, min(k, last))
    row, margins = min(row, last_row), chart.margins
    for k in range(0, last + _STRIDE, _STRIDE):
        left, column, right = max(k - _STRIDE, 0), min(k, last), min(k + _STRIDE, last)
        here = margins[row, column]
        for between in range(left + 1, column if here * margins[row, left] < 0 else 0):
            _at(fluid, chart, row, between)
        for between in range(above + 1, row if here * margins[above, column] < 0 else 0):
            _at(fluid, chart, between, column)
        if (left < column < right and _is_dip(margins[row, left], here, margins[row, right])) or (
            above < row < below and _is_dip(margins[above, column], here, margins[below, column])
        ):
            _descend(fluid, chart, row, column)


@compiled
def _next_edge(fluid: Fluid, chart: SpinodalMap, row: int, column: int, way: int, turn: int) -> tuple[int, int, int]:
    """Across one cell, by marching squares: onward for a `turn` of 1, and back for 3. The way is -1 off the map."""
    ahead = (way + turn) % 4
    own_row, own_column = row + _DOWN[ahead], column + _RIGHT[ahead]
    if not _is_inside(chart, own_row, own_column):
        return row, column, -1
    if _at(fluid, chart, own_row, own_column) > 0:
        return row, column, ahead
    if _at(fluid, chart, own_row + _DOWN[way], own_column + _RIGHT[way]) > 0:
        return own_row, own_column, way
    return own_row + _DOWN[way], own_column + _RIGHT[way], (ahead + 2) % 4


@compiled
def find_zero(
    fluid: Fluid,
    chart: SpinodalMap,
    ln_T: float,
    ln_density: float,
    d_ln_T: float,
    stride: float,
    at_old: float,
    at_new: float,
) -> float:
    """ln density where the margin is zero on a line with these margins at its ends; the fluid is left at that T.

    Anderson and Bjorck's method.
    """
    old, new, small, chart.phase.solved_packing = 0.0, 1.0, _LOCATED * min(abs(at_new - at_old), 1.0), math.nan
    for _ in range(MOST_ITERATIONS):
        share = new - at_new * (new - old) / (at_new - at_old)
        margin = margin_at(fluid, chart, ln_T + share * d_ln_T, ln_density + share * stride)
        progress = margin / at_new
        old, at_old = (new, at_new) if progress < 0 else (old, at_old * (1 - progress if progress < 0.5 else 0.5))
        new, at_new = share, margin
        if abs(new - old) < STALLED:
            break
        if abs(margin) < small:
            new -= at_new * (new - old) / (at_new - at_old)
            if d_ln_T != 0:
                set_temperature(fluid, math.exp(ln_T + new * d_ln_T))
            break
    return ln_density + new * stride


@compiled
def _cross(fluid: Fluid, chart: SpinodalMap, row: int, column: int, way: int) -> float:
    """`find_zero` on an edge."""
    ln_T, ln_density, down, right = chart.ln_T[row], chart.ln_densities[column], row + _DOWN[way], column + _RIGHT[way]
    d_ln_T, stride = chart.ln_T[down] - ln_T, chart.ln_densities[right] - ln_density
    inside, outside = chart.margins[row, column], chart.margins[down, right]
    return find_zero(fluid, chart, ln_T, ln_density, d_ln_T, stride, inside, outside)


@compiled
def _ends_liquid(fluid: Fluid, phase: Phase) -> bool:
    """Whether a fitted equation's isotherm turns back here, beyond the liquid, which is no spinodal."""
    is_dense = fluid.outer_only and phase.packing > fluid.liquid_packing
    return is_dense and compress(fluid, phase, _FURTHER) and is_spurious(fluid, phase)


@compiled
def _walk(fluid: Fluid, solver: int, chart: SpinodalMap, row: int, column: int, way: int, stage: int) -> bool:
    """Follows all that is new of the contour through this edge. Whether the points that it adds pass a critical one."""
    first = row, column, way
    while True:
        before = _next_edge(fluid, chart, row, column, way, 3)
        if before[2] < 0 or chart.walked[before[0], before[1]] >> (stage + before[2]) & 1:
            break
        row, column, way = before
        if row == first[0] and column == first[1] and way == first[2]:
            break
    if _next_edge(fluid, chart, row, column, way, 1)[2] < 0:
        return False
    store, last_cubic, is_joined, passes = np.empty((3, fluid.size)), math.nan, False, False
    ln_rho, orientation, change = store[0], store[1], store[2]
    while way >= 0:
        if stage == _SOLVING:
            ln_density = _cross(fluid, chart, row, column, way)
            for i in range(fluid.size):
                ln_rho[i], orientation[i] = chart.ln_x[i] + ln_density, change[i] if is_joined else 0.0
            eigenvalue, cubic, _ = conditions_at(fluid, solver, ln_rho, orientation, change)
            is_on = abs(eigenvalue) < _ON_SPINODAL and not _ends_liquid(fluid, chart.phase)
            if is_on:
                kind = STARTS if not is_joined else PASSED_CRITICAL if (cubic < 0) != (last_cubic < 0) else GOES_ON
                chart.points[chart.count, 0], chart.points[chart.count, 1] = fluid.T, ln_density
                chart.points[chart.count, 2], chart.count = kind, chart.count + 1
                passes |= kind == PASSED_CRITICAL
            is_joined, last_cubic = is_on, cubic
        after = _next_edge(fluid, chart, row, column, way, 1)
        if after[2] < 0 or chart.walked[row, column] >> (stage + way) & 1:
            break
        chart.walked[row, column] |= 1 << (stage + way)
        row, column, way = after
    return passes


@compiled
def _walk_all(fluid: Fluid, solver: int, chart: SpinodalMap, top: int, stage: int) -> bool:
    """From every edge that is known, between this row and the bottom."""
    margins, passes = chart.margins, False
    for row in range(max(top, chart.top), chart.bottom + 1):
        for column in range(len(chart.ln_densities)):
            for way in range(4 if margins[row, column] < 0 else 0):
                down, right = row + _DOWN[way], column + _RIGHT[way]
                is_edge = _is_inside(chart, down, right) and margins[down, right] > 0
                if is_edge and not chart.walked[row, column] >> (stage + way) & 1:
                    passes |= _walk(fluid, solver, chart, row, column, way, stage)
    return passes


@compiled
def trace_on(fluid: Fluid, solver: int, chart: SpinodalMap, start: int, is_whole: bool) -> int:
    """Fills the `points` anew, from this row down. Returns the row at which to go on; -1 at the end.

    Unless `is_whole`, it stops at the first row by which a critical point is passed, and lines come in pieces.
    """
    rows, chart.count = len(chart.ln_T), 0
    for band in range(start, rows + _STRIDE - 1 if rows > 1 else 0, _STRIDE):
        bottom = chart.bottom = min(band, rows - 1)
        _survey(fluid, chart, max(band - _STRIDE, 0))  # again, since its dips may lead into the new rows
        _survey(fluid, chart, band)
        if is_whole:
            continue
        top = max(band - 3 * _STRIDE, 0)  # as far up as a descent reaches
        _walk_all(fluid, solver, chart, top, _SKETCHING)
        for row in range(max(band - _STRIDE, 0), bottom + 1):
            chart.bottom = row
            if _walk_all(fluid, solver, chart, top, _SOLVING):
                return band
    if is_whole and rows > 1:
        _walk_all(fluid, solver, chart, 0, _SOLVING)
    return -1


@entry_point
def trace_spinodal(
    model: Model, solver: int, ln_x: Vector, ln_T: Vector, ln_densities: Vector, thin_T: float
) -> Matrix:
    """The `SpinodalMap.points` of the whole map."""
    fluid = make_fluid(model, thin_T)
    chart = make_map(fluid, solver, ln_x, ln_T, ln_densities)
    trace_on(fluid, solver, chart, 0, True)
    return chart.points[: chart.count]

"""The points of a binary's critical line, and runs of steps along it. See "Critical lines" in docs/theory/critical.md.

The variables are the two corners' ln densities and ln T, each in a unit of its own.
"""

import math
from typing import NamedTuple

import numpy as np

from isochor.jit.dialect import Indices, Matrix, Vector, as_matrix, compiled, entry_point, on_stack
from isochor.phase.evaluate import make_fluid, make_phase, set_temperature
from isochor.phase.records import Fluid, Model
from isochor.solvers.continuation.curve_point import (
    AT_P,
    AT_T,
    DRIFT,
    LN_SHARES,
    MOST_CORNERS,
    TABLE,
    CurveSetup,
    dot,
    ln_sum,
    make_curve_point,
    write_row,
)
from isochor.solvers.continuation.polylines import lies_between
from isochor.solvers.continuation.predictor_corrector import longest_step
from isochor.solvers.continuation.step_loop import FASTER, LONGEST_RUN, is_stable_row, is_within
from isochor.solvers.critical_conditions import conditions_at, converge_critical

UNITS = np.array([1.0, 1.0, 0.1])  # of the variables, in which the line's curvature is about even
_DIFFERENCE = 1e-6  # in those units, for the tangent; it affects the steps but not the points
_REACH = 0.02  # in those units: how far from a prediction a point is sought, a few times over
_SMOOTH, _TURN = 0.15, 0.9  # a correction over its step; and the cosine between two tangents, on one branch


class CriticalSetup(NamedTuple):
    model: Model  # with third derivatives
    solver: int
    ln_corners: Matrix
    axes: Matrix  # what each variable adds to every ln rho and to ln T
    firsts: Indices  # a node of each corner
    ln_trace: float  # the share below which a corner has no effect but round-off
    turning: Vector  # 1 or 0, for whether an extremum of T is an event, and of p
    tests_stability: bool


@compiled
def _find_direction(fluid: Fluid, setup: CriticalSetup, T: float, ln_rho: Vector, direction: Vector) -> float:
    """Fills the unit tangent, which is normal to the gradients of both conditions. Returns the rate of p along it."""
    store, slopes = np.empty((3, fluid.size)), as_matrix(on_stack(9), 3, 3)
    set_temperature(fluid, T)
    own = conditions_at(fluid, setup.solver, ln_rho, ln_rho[:0], store[0])
    for k in range(3):
        for i in range(fluid.size):
            store[1, i] = ln_rho[i] + _DIFFERENCE * setup.axes[k, i]
        set_temperature(fluid, T * math.exp(_DIFFERENCE * setup.axes[k, -1]))
        beside = conditions_at(fluid, setup.solver, store[1], store[0], store[2])
        for row in range(3):
            slopes[row, k] = (beside[row] - own[row]) / _DIFFERENCE
    _unit_normal(slopes[0], slopes[1], direction)
    return dot(slopes[2], direction)


@compiled
def _unit_normal(first: Vector, second: Vector, normal: Vector) -> None:
    for k in range(3):
        normal[k] = first[(k + 1) % 3] * second[(k + 2) % 3] - first[(k + 2) % 3] * second[(k + 1) % 3]
    length = math.sqrt(dot(normal, normal))
    for k in range(3):
        normal[k] /= length


@compiled
def _point_near(fluid: Fluid, setup: CriticalSetup, T: float, ln_rho: Vector, direction: Vector) -> Vector:
    """The row of the point in the plane across this direction, facing that way; empty if there is none."""
    size, across, axes, least = fluid.size, as_matrix(on_stack(9), 3, 3), np.empty((2, fluid.size + 1)), 0
    for k in range(3):
        across[2, k], least = 0.0, k if abs(direction[k]) < abs(direction[least]) else least
    across[2, least] = 1.0
    _unit_normal(direction, across[2], across[0])
    _unit_normal(direction, across[0], across[1])
    for a in range(2):
        for i in range(size + 1):
            axes[a, i] = 0.0
            for k in range(3):
                axes[a, i] += _REACH * across[a, k] * setup.axes[k, i]
    found, T, p, ln_rho = converge_critical(fluid, setup.solver, T, ln_rho, axes, math.nan)
    own = across[2]
    p_rate = _find_direction(fluid, setup, T, ln_rho, own) if found else math.nan
    if not math.isfinite(p_rate):
        return np.empty(0)
    sign, table, tangent, feed = math.copysign(1, dot(own, direction)), axes[:1], np.empty(size + 3), on_stack(6)
    for i in range(size):
        table[0, i], tangent[i] = ln_rho[i], sign * (own[0] * setup.axes[0, i] + own[1] * setup.axes[1, i])
    table[0, size], tangent[size], tangent[size + 1] = 0.0, 0.0, sign * own[2] * UNITS[2]
    tangent[size + 2] = (sign * p_rate - p * tangent[size + 1]) / T
    for k in range(2):
        feed[k] = ln_rho[setup.firsts[k]] - setup.ln_corners[k, setup.firsts[k]]
    ln_total = ln_sum(feed[0], feed[1])
    for k in range(2):
        feed[k] -= ln_total
        feed[MOST_CORNERS + 1 - k] = sign * (own[1 - k] - own[k]) * math.exp(feed[k])
    feed[2] = feed[MOST_CORNERS + 2] = 0.0
    set_temperature(fluid, T)
    return write_row(fluid, p, feed, table, tangent)


@entry_point
def critical_point_near(setup: CriticalSetup, T: float, ln_rho: Vector, direction: Vector) -> Vector:
    """As `_point_near`. An empty direction stands for the line's own."""
    fluid = make_fluid(setup.model, T)
    if len(direction):
        return _point_near(fluid, setup, T, ln_rho, direction)
    own = np.empty(3)
    is_known = math.isfinite(_find_direction(fluid, setup, T, ln_rho, own))
    return _point_near(fluid, setup, T, ln_rho, own) if is_known else np.empty(0)


@compiled
def _read_variables(setup: CriticalSetup, row: Vector, values: Vector, rates: Vector) -> None:
    tangent = (len(row) + TABLE) // 2 - 1
    for k in range(2):
        values[k], rates[k] = row[TABLE + setup.firsts[k]] / UNITS[k], row[tangent + setup.firsts[k]] / UNITS[k]
    values[2], rates[2] = math.log(row[AT_T]) / UNITS[2], row[-2] / UNITS[2]


@compiled
def _step(fluid: Fluid, setup: CriticalSetup, here: Vector, distance: float) -> Vector:
    """The point this far along the tangent; empty unless it is on the same branch."""
    ln_rho, store = np.empty(fluid.size), as_matrix(on_stack(12), 4, 3)
    origin, direction, reached, onward = store[0], store[1], store[2], store[3]
    _read_variables(setup, here, origin, direction)
    for i in range(fluid.size):
        ln_rho[i] = here[TABLE + i] + distance * here[TABLE + fluid.size + 1 + i]
    row = _point_near(fluid, setup, here[AT_T] * math.exp(distance * here[-2]), ln_rho, direction)
    if not len(row):
        return row
    _read_variables(setup, row, reached, onward)
    for k in range(3):
        reached[k] -= origin[k] + distance * direction[k]
    return row if dot(reached, reached) <= (_SMOOTH * distance) ** 2 and dot(onward, direction) >= _TURN else row[:0]


@compiled
def _turns(setup: CriticalSetup, here: Vector, there: Vector) -> bool:
    before, after = here[AT_T] * here[-1] + here[AT_P] * here[-2], there[AT_T] * there[-1] + there[AT_P] * there[-2]
    turns = setup.turning[0] * here[-2] * there[-2] < 0 or setup.turning[1] * before * after < 0
    return turns and min(here[LN_SHARES], here[LN_SHARES + 1]) >= setup.ln_trace


@entry_point
def take_critical_steps(
    setup: CriticalSetup, curve: CurveSetup, bounds: Matrix, origin: Vector, here: Vector, step_fraction: float
) -> tuple[Matrix, float, Vector, bool]:
    """As `take_uneventful_steps`, without the plane and the kind of the last step."""
    fluid, count = make_fluid(setup.model, here[AT_T]), 0
    rows, phases = np.empty((LONGEST_RUN, len(here))), [make_phase(fluid)]
    while True:
        row = _step(fluid, setup, here, step_fraction * longest_step(fluid, curve, make_curve_point(fluid, here)))
        is_inside = is_within(bounds, row)
        for k in range(2):
            is_inside = is_inside and not (row[DRIFT + k] < 0 and row[LN_SHARES + k] < setup.ln_trace)
        is_stable = is_inside and (not setup.tests_stability or is_stable_row(fluid, phases, row))
        if not is_stable or count == LONGEST_RUN or _turns(setup, here, row) or lies_between(origin, here, row):
            return rows[:count], step_fraction, row, is_stable
        for j in range(len(row)):
            rows[count, j] = row[j]
        here, count, step_fraction = row, count + 1, min(1.0, FASTER * step_fraction)

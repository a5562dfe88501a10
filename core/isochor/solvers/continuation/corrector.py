"""Converges phases onto a curve: its own specifications, and one more that picks the point.

The multiphase Newton step takes two specifications and one direction of the feed. Where a curve needs a third, a second
direction of the feed is added by bordering (eq 3 of docs/theory/continuation.md).
"""

import math

import numpy as np

from isochor.jit.dialect import Matrix, Vector, compiled, entry_point, optional
from isochor.numerics.tolerances import CORRECTOR_ITERATIONS, ROUND_OFF, STALLED
from isochor.phase.evaluate import make_fluid
from isochor.phase.records import Fluid, Phase
from isochor.solvers.continuation.curve_point import (
    AT_T,
    MOST_CORNERS,
    UNUSED,
    CurveSetup,
    dot,
    feed_change,
    write_row,
)
from isochor.solvers.newton.electroneutrality import neutralize
from isochor.solvers.newton.low_rank_step import linearize, make_linearized, solve_step
from isochor.solvers.newton.phase_table import are_evaluated, from_table, to_table
from isochor.solvers.newton.specifications import INCIPIENT, PRESSURE, TEMPERATURE, Specifications, specify
from isochor.solvers.phase_split.multiphase_newton import common_pressure, converge_with_tangent

_FEED_SETTLED = 1e-6  # of ln shares: a move this short leaves the feed off its line by its square
_HELD = 1e-10  # the miss of a third condition, such as ln T, which Newton's method leaves free
_LONGEST_MOVE = 1.0  # of ln shares; the feed's response is not linear beyond
_POLISHES = 3


@compiled
def _polished(fluid: Fluid, phases: list[Phase], ln_feed: Vector, specs: Specifications) -> tuple[bool, Vector]:
    """Beside a critical point a residual that passes for round-off can leave a point well off its curve."""
    found, tangent = converge_with_tangent(fluid, phases, ln_feed, specs, CORRECTOR_ITERATIONS)
    for _ in range(_POLISHES):
        if found and ROUND_OFF < fluid.residual < STALLED:
            found, tangent = converge_with_tangent(fluid, phases, ln_feed, specs, CORRECTOR_ITERATIONS)
    return found, tangent


@compiled
def _pressure(fluid: Fluid, phases: list[Phase], specs: Specifications) -> float:
    """The given one, if there is one."""
    if specs.first_kind == PRESSURE:
        return specs.first_value
    return specs.second_value if specs.second_kind == PRESSURE else common_pressure(phases) * fluid.T


@optional
def _border(
    fluid: Fluid, phases: list[Phase], specs: Specifications, held: Specifications, feeds: Matrix, response: Matrix
) -> float:
    """How far to move from the first of two ln feeds toward the second, for Newton's step to meet what is `held`.

    Fills the phases' response to that move, and the gradient of what is held over its own response.
    """
    system, pressure = make_linearized(fluid, len(phases), specs.mixing), _pressure(fluid, phases, specs) / fluid.T
    change, gradient = response[0], response[1]
    miss = specify(fluid, phases, pressure, held, 1, gradient)
    for k in range(2):
        for which in range(2):
            system.misses[which] = specify(fluid, phases, pressure, specs, which, system.rows[which])
        if not (linearize(fluid, phases, pressure, feeds[k], system) and solve_step(fluid, system, False)):
            return math.nan
        miss -= 0.0 if k else dot(gradient, system.step)
        for j in range(len(change)):
            change[j] = system.step[j] - change[j] if k else system.step[j]
    slope = dot(gradient, change)
    for j in range(len(gradient)):
        gradient[j] /= slope
    return miss / slope


@compiled
def _specifications(
    setup: CurveSetup, count: int, kind: int, value: float, plane: Vector, mixing: Vector
) -> Specifications:
    """An incipient first specification is about the last phase that the mixing does not stand in for."""
    own = setup.specs
    first = count - 1.0 - (len(mixing) > 0) if own.first_kind == INCIPIENT else own.first_value
    if kind < own.first_kind:
        return Specifications(kind, value, own.first_kind, first, plane, mixing, own.gas)
    return Specifications(own.first_kind, first, kind, value, plane, mixing, own.gas)


@optional
def _converge_mixed(
    fluid: Fluid, setup: CurveSetup, phases: list[Phase], feed: Vector, kind: int, value: float, plane: Vector
) -> Vector:
    """ln feed is not linear in ln shares, so Newton's method is repeated until the feed no longer moves."""
    corners, is_bordered = len(setup.ln_corners), setup.specs.second_kind != UNUSED
    store, response, ways = (
        np.empty((5, fluid.size)),
        np.empty((2, len(phases) * (fluid.size + 1) + 2)),
        np.empty((2, 3)),
    )
    ln_feed, beside, across, along, drift = store[0], store[1], store[2], store[3], feed[MOST_CORNERS:]
    mixing = along[: 0 if is_bordered and corners == 2 else fluid.size]
    specs = _specifications(setup, len(phases), kind, value, plane, mixing)
    ways[0, 0], ways[0, 1], ways[0, 2], ways[1, 0], ways[1, 1], ways[1, 2] = 0.5, -0.5, 0.0, 0.5, -0.5, 0.0
    if corners == 3:  # along the drift, and across it
        length = math.sqrt((drift[0] - drift[1]) ** 2 + (drift[1] - drift[2]) ** 2 + (drift[2] - drift[0]) ** 2)
        for k in range(3):
            ways[0, k], ways[1, k] = drift[k] / length, (drift[(k + 1) % 3] - drift[(k + 2) % 3]) / length
    for _ in range(CORRECTOR_ITERATIONS):
        move = shift = 0.0
        feed_change(setup.ln_corners, feed, ways[0], ln_feed, along)
        if is_bordered:
            feed_change(setup.ln_corners, feed, ways[1], ln_feed, across)
            for i in range(fluid.size):
                beside[i] = ln_feed[i] + across[i]
            move = _border(fluid, phases, specs, setup.specs, store[:2], response)
            if not abs(move) < _LONGEST_MOVE:
                break
            for k in range(corners):
                feed[k] += move * ways[1, k]
            feed_change(setup.ln_corners, feed, ways[0], ln_feed, along)
        most = 0
        for i in range(fluid.size):
            most = i if abs(along[i]) > abs(along[most]) else most
        before = ln_feed[most]
        found, tangent = _polished(fluid, phases, ln_feed, specs)
        if not found:
            break
        shift = (ln_feed[most] - before) / along[most]
        for k in range(corners):
            feed[k] += shift * ways[0, k]
        miss = specify(fluid, phases, 0.0, setup.specs, 1, np.empty(len(tangent))) if is_bordered else 0.0
        if max(abs(move), abs(shift)) < _FEED_SETTLED and abs(miss) < _HELD:
            sideways, mean = -dot(response[1], tangent) if is_bordered else 0.0, 0.0
            for j in range(len(tangent) if is_bordered else 0):
                tangent[j] += sideways * response[0, j]
            for k in range(corners):
                drift[k] = sideways * ways[1, k] + (tangent[-3] * ways[0, k] if len(mixing) else 0.0)
                mean += drift[k] * math.exp(feed[k])
            for k in range(corners):
                drift[k] -= mean
            tangent[-3] = 0.0
            return write_row(fluid, _pressure(fluid, phases, specs), feed, to_table(fluid, phases), tangent)
    return np.empty(0)


@compiled
def converge_point(
    fluid: Fluid, setup: CurveSetup, table: Matrix, feed: Vector, kind: int, value: float, plane: Vector
) -> Vector:
    """The point's row, with the tangent for a unit of this specification; empty if there is none nearby.

    `feed` holds ln of the corners' shares and their drift, as a row does, and is changed.
    """
    # A thin shadow's prediction can meet every equation at once, and only a Newton step would neutralize it.
    own = np.empty((len(table), fluid.size + 1)) if fluid.charged else table
    for a in range(len(table) if fluid.charged else 0):
        for i in range(fluid.size + 1):
            own[a, i] = table[a, i]
        neutralize(fluid, own[a][: fluid.size])
    phases = from_table(fluid, own)
    if not are_evaluated(phases):
        return np.empty(0)
    if len(setup.ln_corners) > 1:
        row = _converge_mixed(fluid, setup, phases, feed, kind, value, plane)
        if len(row) and setup.specs.second_kind == TEMPERATURE:
            row[AT_T] = setup.specs.second_value  # to the last digit
        return row
    specs = _specifications(setup, len(table), kind, value, plane, feed[:0])
    found, tangent = _polished(fluid, phases, setup.ln_corners[0], specs)
    if not found:
        return np.empty(0)
    return write_row(fluid, _pressure(fluid, phases, specs), feed, to_table(fluid, phases), tangent)


@entry_point
def solve_point(
    setup: CurveSetup, T: float, table: Matrix, feed: Vector, kind: int, value: float, plane: Vector
) -> Vector:
    return converge_point(make_fluid(setup.model, T), setup, table, feed, kind, value, plane)


@entry_point
def row_of(setup: CurveSetup, T: float, p: float, feed: Vector, table: Matrix, tangent: Vector) -> Vector:
    return write_row(make_fluid(setup.model, T), p, feed, table, tangent)

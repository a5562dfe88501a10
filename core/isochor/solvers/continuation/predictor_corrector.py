"""One step along a curve: how far it may go, its correction, and whether it stayed on the branch.

A plane is ordered as a Newton step. The equations are in docs/theory/continuation.md.
"""

import math

import numpy as np

from isochor.jit.dialect import Matrix, Vector, compiled, entry_point, on_stack
from isochor.numerics.tolerances import STALLED
from isochor.phase.evaluate import make_fluid, set_temperature
from isochor.phase.records import Fluid, Model
from isochor.solvers.continuation.corrector import converge_point
from isochor.solvers.continuation.curve_point import (
    AT_T,
    DRIFT,
    LN_PACKING,
    LN_SHARES,
    MOST_CORNERS,
    TABLE,
    CurvePoint,
    CurveSetup,
    contrast_between,
    dot,
    make_curve_point,
    table_in,
    weigh,
    write_row,
)
from isochor.solvers.newton.specifications import INCIPIENT, PLANE

ORDINARY, JUMP = -2, -1  # what a step is; or else the number of the phase that vanishes at its end
# The most that one step may change: chosen so that straight lines between points look smooth.
_LN_T_STEP, _PACKING_STEP, _SHARE_STEP, _LN_DENSITY_STEP, _AMOUNT_STEP = 0.025, 0.025, 0.025, 1.0, 0.05
_T_WEIGHT = 100.0  # ln T counts ten times as much as ln rho
_THIN_STEP, _TRACE_STEP = 1 / 8, 1 / 14  # of ln packing and ln share themselves, which may change by decades when tiny
_OVERLAP_STEP = 0.5  # of ln share: where corners overlap the phases are linear in the share, which 1 would take to zero
_TRACE_WEIGHT = 0.05  # in the arclength, since a component that is a trace in all phases is still what moves
_NEAR_CRITICAL, _STEPS_AHEAD = 0.5, 4  # below this contrast, and within so many steps of zero, the plane fixes it
# A step takes at most this share of the contrast; below the second it jumps to its negative.
_APPROACH, _JUMP = 0.6, 0.04
_STIFF = 0.01  # a packing above which a phase's prediction is corrected for it
# The squared correction over the squared step, on one branch; and over a critical point.
_SMOOTH, _SMOOTH_JUMP = 0.02, 0.2


@compiled
def _largest_drift(setup: CurveSetup, weights: Vector, rates: Vector) -> float:
    """How fast a component's share changes, at most."""
    drifts, mean, largest = on_stack(setup.components), dot(weights, rates), 0.0
    for k in range(setup.components):
        drifts[k] = 0.0
    for i in range(len(weights)):
        drifts[setup.owners[i]] += weights[i] * (rates[i] - mean)
    for k in range(setup.components):
        largest = max(largest, abs(drifts[k]))
    return largest


@compiled
def longest_step(fluid: Fluid, setup: CurveSetup, here: CurvePoint) -> float:
    speed, size, swelling, volume = abs(here.tangent[-2]) / _LN_T_STEP, fluid.size, 0.0, 0.0
    for k in range(len(setup.ln_corners)):
        ln_share, drift = here.row[LN_SHARES + k], abs(here.row[DRIFT + k])
        reach = _OVERLAP_STEP if setup.overlap else max(_LN_DENSITY_STEP, -_TRACE_STEP * ln_share)
        speed = max(speed, drift / reach, drift * math.exp(ln_share) / _SHARE_STEP)
    for a in range(len(here.table)):
        rates, square = here.tangent[a * (size + 1) :], 0.0
        for i in range(size):
            square += here.shares[a, i] * rates[i] * rates[i]
        filling = math.exp(here.ln_packings[a]) * abs(here.growths[a]) / fluid.liquid_packing
        drift = max(_largest_drift(setup, here.shares[a], rates), _largest_drift(setup, here.fractions[a], rates))
        speed = max(speed, filling / _PACKING_STEP, drift / _SHARE_STEP)
        speed = max(speed, math.sqrt(square) / max(_LN_DENSITY_STEP, -_THIN_STEP * here.ln_packings[a]))
        if here.amounts[a] > 0:
            speed = max(speed, here.amounts[a] * abs(rates[size]) / _AMOUNT_STEP)
            swelling, volume = (
                swelling + math.exp(here.table[a, -1]) * rates[size],
                volume + math.exp(here.table[a, -1]),
            )
    if volume > 0:  # of all phases together, which a vapor sets before its amount counts
        filling = math.exp(here.row[LN_PACKING]) / (fluid.liquid_packing * _AMOUNT_STEP)
        thinning = 1 / max(_OVERLAP_STEP, -_THIN_STEP * here.row[LN_PACKING])
        speed = max(speed, abs(swelling / volume) * max(filling, thinning))
    return 1 / speed


@compiled
def _arclength_plane(fluid: Fluid, setup: CurveSetup, here: CurvePoint, plane: Vector) -> None:
    size, volume = fluid.size, 0.0
    for a in range(len(here.table)):
        volume += math.exp(here.table[a, -1])
    for a in range(len(here.table)):
        extra = _TRACE_WEIGHT if a == 0 and len(setup.ln_corners) > 1 else 0.0
        for i in range(size):
            j = a * (size + 1) + i
            plane[j] = (here.shares[a, i] + extra * setup.weights[i]) * here.tangent[j]
        amount = max(here.amounts[a], math.exp(here.table[a, -1]) / volume) if here.amounts[a] > 0 else 0.0
        plane[a * (size + 1) + size] = amount * (amount * here.tangent[a * (size + 1) + size])
    plane[-2], plane[-1] = _T_WEIGHT * here.tangent[-2], 0.0
    rate = dot(plane, here.tangent)
    for j in range(len(plane)):
        plane[j] /= rate


@compiled
def _contrast_plane(fluid: Fluid, here: CurvePoint, plane: Vector) -> float:
    """Measures the contrast of the two phases that are most alike, which it returns."""
    size, contrast, first, second = fluid.size, math.inf, 0, 0
    for b in range(len(here.table)):
        for a in range(b):
            own = contrast_between(here, a, b)
            if own < contrast:
                contrast, first, second = own, a, b
    for j in range(len(plane)):
        plane[j] = 0.0
    for i in range(size):
        if here.table[0, i] > -math.inf:
            ratio = (here.table[second, i] - here.table[first, i]) / contrast
            plane[second * (size + 1) + i] = ratio * (here.shares[first, i] + here.shares[second, i]) / 2
            plane[first * (size + 1) + i] = -plane[second * (size + 1) + i]
    return contrast


@compiled
def _choose_step(
    fluid: Fluid, setup: CurveSetup, here: CurvePoint, step_fraction: float, plane: Vector
) -> tuple[float, int]:
    """Fills the plane. Returns the distance along the tangent, and what the step is."""
    longest, contrast = longest_step(fluid, setup, here), _contrast_plane(fluid, here, plane)
    distance, rate, event = step_fraction * longest, dot(plane, here.tangent), ORDINARY
    if contrast > _NEAR_CRITICAL or contrast > _STEPS_AHEAD * abs(rate) * longest:
        _arclength_plane(fluid, setup, here, plane)
        distance = min(distance, -_APPROACH * contrast / rate) if rate < 0 else distance
    elif rate > 0:
        distance = min(distance, 2 * contrast / rate)
    elif contrast < _JUMP * step_fraction:
        distance, event = -2 * contrast / rate, JUMP
    else:
        distance = min(distance, -_APPROACH * contrast / rate)
    for a in range(len(here.table)):
        shrinkage = -here.tangent[a * (fluid.size + 1) + fluid.size]
        if here.amounts[a] > 0 and distance * shrinkage >= 1:
            distance, event = 1 / shrinkage, a
    return distance, event


@compiled
def corrected(fluid: Fluid, setup: CurveSetup, here: CurvePoint, plane: Vector, distance: float, event: int) -> Vector:
    """The point that lies this far along the tangent, as the plane measures it; or where a phase vanishes."""
    size, count = fluid.size, len(here.table)
    table, store, feed = np.empty((count, size + 1)), np.empty((2, size)), np.empty(2 * MOST_CORNERS)
    T = here.row[AT_T] * math.exp(distance * here.tangent[-2])
    level = plane[-2] * math.log(T)
    for k in range(MOST_CORNERS):
        feed[k], feed[MOST_CORNERS + k] = here.row[LN_SHARES + k] + distance * here.row[DRIFT + k], here.row[DRIFT + k]
    for a in range(count):
        top = a * (size + 1)
        for i in range(size):
            table[a, i] = here.table[a, i] + distance * here.tangent[top + i]
        table[a, -1] = here.table[a, -1]
        if here.amounts[a] > 0:  # in which the balances are linear
            table[a, size] += -math.inf if a == event else math.log1p(distance * here.tangent[top + size])
        for i in range(size + 1):
            level += plane[top + i] * table[a, i] if plane[top + i] != 0 else 0.0
        # A liquid is stiff, and a tail can overshoot by decades: the packing has to follow its own prediction.
        ln_packing, ln_density = weigh(fluid, table[a], store[0], store[1])
        is_dense = here.ln_packings[a] > math.log(_STIFF)
        shift = here.ln_packings[a] + distance * here.growths[a] - ln_packing if is_dense else 0.0
        for i in range(size):
            table[a, i] += shift
        if here.amounts[a] == 0 and table[a, -1] > -math.inf:
            table[a, -1] = -ln_density - shift
    set_temperature(fluid, T)
    if event >= 0:
        row = converge_point(fluid, setup, table, feed, INCIPIENT, float(event), plane)
        for j in range(len(here.tangent) if len(row) else 0):
            row[len(row) - len(here.tangent) + j] = here.tangent[j]
        for k in range(DRIFT, TABLE if len(row) else 0):
            row[k] = here.row[k]
        return row
    row, rate = converge_point(fluid, setup, table, feed, PLANE, level, plane), dot(plane, here.tangent)
    for j in range(DRIFT, len(row)):
        row[j] *= 1.0 if TABLE <= j < TABLE + count * (size + 1) else rate
    return row


@compiled
def _is_smooth(fluid: Fluid, here: CurvePoint, row: Vector, distance: float, event: int) -> bool:
    """Whether the correction was small beside the step, so that the point is on the same branch."""
    d_ln_T, table, size = distance * here.tangent[-2], table_in(fluid, row), fluid.size
    error, length = _T_WEIGHT * (math.log(row[AT_T] / here.row[AT_T]) - d_ln_T) ** 2, _T_WEIGHT * d_ln_T**2
    for a in range(len(table)):
        for i in range(size + 1):
            weight = here.shares[a, i] if i < size else here.amounts[a]
            if weight > 0:
                predicted, change = distance * here.tangent[a * (size + 1) + i], table[a, i] - here.table[a, i]
                if i == size:
                    weight, predicted, change = 1.0, weight * predicted, weight * math.expm1(change)
                error += weight * (change - predicted) ** 2
                length += weight * predicted**2
    return error < (_SMOOTH_JUMP if event == JUMP else _SMOOTH) * length + STALLED


@compiled
def take_step(
    fluid: Fluid, setup: CurveSetup, here: CurvePoint, step_fraction: float, plane: Vector
) -> tuple[Vector, int]:
    """The next point, empty if the step fails; and what the step is. Fills the plane that it was corrected in."""
    distance, event = _choose_step(fluid, setup, here, step_fraction, plane)
    row = corrected(fluid, setup, here, plane, distance, event)
    return row if len(row) and _is_smooth(fluid, here, row, distance, event) else row[:0], event


@entry_point
def survey(setup: CurveSetup, row: Vector) -> tuple[float, Vector, float, Vector]:
    """A point's longest step and the plane of arclength; its least contrast and the plane of that."""
    fluid = make_fluid(setup.model, row[AT_T])
    here = make_curve_point(fluid, row)
    plane, contrast_plane = np.empty(len(here.tangent)), np.empty(len(here.tangent))
    _arclength_plane(fluid, setup, here, plane)
    return longest_step(fluid, setup, here), plane, _contrast_plane(fluid, here, contrast_plane), contrast_plane


@entry_point
def contrast_of(model: Model, T: float, table: Matrix) -> float:
    """The root-mean-square ln ratio of the first two phases, weighted by volume."""
    fluid, at_rest = make_fluid(model, T), np.empty(len(table) * len(table[0]) + 2 + TABLE)
    for j in range(len(at_rest)):
        at_rest[j] = 0.0
    return contrast_between(make_curve_point(fluid, write_row(fluid, 0.0, at_rest, table, at_rest[TABLE:])), 0, 1)

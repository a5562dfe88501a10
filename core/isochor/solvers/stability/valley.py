"""The valley that leaves a soft minimum along its softest eigenvector, toward the other near-critical phase.

The valley is flat, narrow and curved, so a descent from outside may enter it on either side of that minimum. It is
followed outward instead, as the minimum of the distance across it (eq 6 of docs/theory/stability.md).
"""

import math

import numpy as np

from isochor.jit.dialect import Matrix, Vector, compiled, entry_point, optional
from isochor.numerics.tolerances import MOST_ITERATIONS
from isochor.phase.evaluate import evaluate, evaluate_at, make_fluid, make_phase
from isochor.phase.records import Fluid, Model, Phase
from isochor.solvers.newton.electroneutrality import neutralize, remove_charge
from isochor.solvers.newton.reduced_hessian import convexify, factor_shifted, newton_direction, reduce_hessian
from isochor.solvers.newton.step_control import advance, landing, packing_growth, safe_fraction
from isochor.solvers.stability.descent import (
    NO_MINIMUM,
    UNSTABLE,
    Search,
    extend_trail,
    make_search,
    objective,
    separation,
    shorten,
    step_separation,
    tpd_per_volume,
)

_INVERSE_ITERATIONS = 6  # each gains the ratio of the two least eigenvalues, under a half where the valley is followed
_STRIDE = 0.5  # of the way so far: some step then ends between a barrier at d / 2 and its minimum at d
_ON_THE_FLOOR = 0.03  # the slope counts once the floor is nearer, in height, than this share of slope times way
_FLOOR_ITERATIONS, _ON_THE_SPOT = 7, 1e-10  # enough for Newton steps to reach round-off, and the last one then
_MOST_CORRECTIONS = 5  # at one place; where the slope is zero the floor is never near enough
_LEAST_PROGRESS, _MOST_PROGRESS = 0.1, 1.2  # of a stride
_TRAIL_START = 0.03  # of the valley's length; descents join the trail before they come so near
_GOLDEN_ANGLE = 2.4  # sines of its multiples are orthogonal to no direction by symmetry


@compiled
def find_softest_direction(fluid: Fluid, search: Search, phase: Phase, direction: Vector) -> None:
    """A change of ln rho, by inverse iteration on the phase's Hessian, which the search holds factored."""
    step = search.step
    for i in range(fluid.size):
        step[i] = math.sin(1.0 + _GOLDEN_ANGLE * i) + search.volumes[i] * phase.density / 2
    for _ in range(_INVERSE_ITERATIONS):
        length = step_separation(search, phase.rho)
        for i in range(fluid.size):
            direction[i] = step[i] / length if phase.ln_rho[i] > -math.inf else 0.0
        if fluid.charged:
            remove_charge(fluid, phase, direction)
        newton_direction(fluid, phase, search.convexity, direction, step)


@compiled
def _find_floor(fluid: Fluid, search: Search, direction: Vector, tangent: Vector) -> tuple[float, float]:
    """Leaves in the search's `step` the way across the valley to its floor, and fills the tangent of unit separation.

    Returns the floor's depth below the trial phase and its slope, both per volume.
    """
    trial, step, rho = search.trial, search.step, search.trial.rho
    if not fluid.is_discrete_and_neutral:
        reduce_hessian(fluid, trial, search.convexity)
    factor_shifted(fluid, trial, search.convexity, 0.0)  # indefinite on a barrier, but not across the valley
    if fluid.charged:
        remove_charge(fluid, trial, direction)
    newton_direction(fluid, trial, search.convexity, direction, step)
    length, rate = step_separation(search, rho), 0.0
    for i in range(fluid.size):
        rate += direction[i] * rho[i] * step[i]
    for i in range(fluid.size):
        tangent[i] = step[i] / math.copysign(length, rate)
    newton_direction(fluid, trial, search.convexity, search.gradient, step)
    along = depth = slope = 0.0
    for i in range(fluid.size):
        along += direction[i] * rho[i] * step[i] * length / abs(rate)
    for i in range(fluid.size):
        step[i] -= along * tangent[i]
        depth -= search.gradient[i] * rho[i] * step[i] / 2
        slope += search.gradient[i] * rho[i] * tangent[i]
    return depth, slope


@optional
def follow_valley(
    fluid: Fluid,
    search: Search,
    source: Phase,
    direction: Vector,
    tangent: Vector,
    stride: float,
    longest: float,
    trail_end: int,
) -> bool:
    """Takes the trial phase on by `stride`, and by growing steps to at most the `longest` separation from the source.

    True as soon as the floor falls, which is beyond a barrier. Unless `trail_end` is `NO_MINIMUM`, the rising floor
    becomes a trail to that known minimum.
    """
    trial, step, corrections, way = search.trial, search.step, 0, 0.0
    for iteration in range(MOST_ITERATIONS):
        value, amount = objective(fluid, search)
        depth, slope = _find_floor(fluid, search, direction, tangent)
        if iteration > 0:
            gone = separation(search.volumes, trial.rho, source.rho)
            is_on_floor = abs(depth) < _ON_THE_FLOOR * abs(slope) * gone or corrections == _MOST_CORRECTIONS
            if not depth + slope < math.inf or (is_on_floor and slope < 0) or value * amount < UNSTABLE * trial.density:
                return True
            if is_on_floor and not way < gone < longest:  # the way also ends where a species runs out
                return False
            if is_on_floor and trail_end != NO_MINIMUM and gone > _TRAIL_START * longest:
                extend_trail(search, value, trail_end)
            stride, corrections = (_STRIDE * search.step_scale * gone, 0) if is_on_floor else (0.0, corrections + 1)
            way = gone + _LEAST_PROGRESS * stride if is_on_floor else way
        for i in range(fluid.size):
            step[i] += stride * tangent[i]
            search.origin[i], search.origin_rho[i] = trial.ln_rho[i], trial.rho[i]
        packing, growth = packing_growth(fluid, trial.rho, step)
        fraction = safe_fraction(fluid, packing, growth)
        advance(fluid, trial, search.origin, step, fraction, landing(fluid, packing, fraction * growth))
        shorten(
            fluid,
            search,
            _MOST_PROGRESS * stride or _STRIDE * separation(search.volumes, search.origin_rho, source.rho),
        )
        if not evaluate(fluid, trial):
            return False
    return False


@entry_point
def sample_valley(model: Model, T: float, ln_rho: Vector, places: Vector) -> tuple[Vector, Matrix]:
    """The slope of the valley's floor at each place, NaN if it was lost; and ln rho there, less the phase's own.

    A place is about the change in ln rho of the species that move most. Those of one sign come together, and rise.
    """
    fluid, store = make_fluid(model, T), np.empty((2, len(ln_rho)))
    phase, direction, tangent = make_phase(fluid), store[0], store[1]
    evaluate_at(fluid, phase, ln_rho, 0.0)
    search = make_search(fluid, [phase], phase.pressure, 0.0)
    trial, step = search.trial, search.step
    convexify(fluid, phase, search.convexity)
    find_softest_direction(fluid, search, phase, direction)
    second = fourth = unit = 0.0
    for i in range(fluid.size):
        second += search.volumes[i] * phase.rho[i] * direction[i] ** 2
        fourth += search.volumes[i] * phase.rho[i] * direction[i] ** 4
    for i in range(fluid.size):
        direction[i] *= math.sqrt(second / fourth)
        unit += phase.rho[i] * direction[i] ** 2
    slopes, ln_ratios = np.empty(len(places)), np.empty((len(places), fluid.size))
    for k in range(len(places)):
        if k == 0 or places[k] * places[k - 1] < 0:
            evaluate_at(fluid, trial, ln_rho, 0.0)
        for _ in range(_FLOOR_ITERATIONS):
            tpd_per_volume(fluid, trial, search.potentials, search.pressure, search.gradient)
            slope, miss, rate = _find_floor(fluid, search, direction, tangent)[1], places[k] * unit, 0.0
            for i in range(fluid.size):
                miss -= direction[i] * (trial.rho[i] - phase.rho[i])
                rate += direction[i] * trial.rho[i] * tangent[i]
            for i in range(fluid.size):
                step[i] += miss / rate * tangent[i]
                trial.ln_rho[i] += step[i]
            if fluid.charged:
                neutralize(fluid, trial.ln_rho)
            is_found = (
                evaluate_at(fluid, trial, trial.ln_rho, 0.0) and step_separation(search, trial.rho) < _ON_THE_SPOT
            )
            slopes[k] = slope / rate if is_found else math.nan
        for i in range(fluid.size):
            ln_ratios[k, i] = trial.ln_rho[i] - ln_rho[i] if ln_rho[i] > -math.inf else 0.0
    return slopes, ln_ratios

"""The solvers' only scale of temperature: where an isotherm's van der Waals loop closes."""

import math

import numpy as np

from isochor.jit.dialect import Vector, compiled, entry_point
from isochor.phase.density_root import dp_dln_rho, mean_volume
from isochor.phase.evaluate import ANY_TEMPERATURE, evaluate_at, make_fluid, make_phase, set_temperature
from isochor.phase.records import Fluid, Model, Phase
from isochor.solvers.stability.trial_phases import seed_liquid, seed_nodes

# Packings down to which a loop is sought: that of a liquid which matters in a mixture, and of the longest chains.
LIQUID_LOOP, ANY_LOOP = 1e-3, 1e-12
_IDEAL = 0.05  # a thin gas whose Z and slope are ideal to this share has no loop below it
_THINNING = 0.75  # from one packing to the next; a loop that falls between closes within 1% of that temperature
_COLDEST, _SEARCHED_TO, _HOTTEST = 0.25, 1e3, 1e8  # kelvin: from helium, at least through common fluids, to a plasma
# A loop that returns at more than this multiple, or above `_SEARCHED_TO`, is an artifact: of a cubic's alpha function,
# or of an excess energy that is a polynomial in T.
_LONGEST_GAP = 16
_BISECTIONS = 5  # of a factor of two, to 2%


@compiled
def _has_loop(fluid: Fluid, phase: Phase, ln_x: Vector, packing: float, least_packing: float) -> bool:
    """Whether the isotherm of this composition turns back, or has a gap with a gas below it, under this packing."""
    volume, has_gap = mean_volume(fluid, ln_x), False
    while fluid.outer_only and packing > least_packing:  # a fitted equation may also turn back beyond its range
        if evaluate_at(fluid, phase, ln_x, math.log(packing / volume)) and dp_dln_rho(fluid, phase) > 0:
            break
        packing *= _THINNING
    while packing > least_packing and volume > 0:
        if not evaluate_at(fluid, phase, ln_x, math.log(packing / volume)):
            has_gap = True
        elif has_gap or dp_dln_rho(fluid, phase) <= 0:
            return True
        elif packing < LIQUID_LOOP:
            excess = max(abs(phase.pressure - phase.density), abs(dp_dln_rho(fluid, phase) - phase.density))
            if excess < _IDEAL * phase.density:
                return False
        packing *= _THINNING
    return has_gap and evaluate_at(fluid, phase, ln_x, math.log(ANY_LOOP / volume))


@entry_point
def is_liquid(model: Model, T: float, ln_rho: Vector) -> bool:
    """Whether the phase lies on the dense side of a loop in its own composition's isotherm."""
    fluid = make_fluid(model, T)
    return _has_loop(fluid, make_phase(fluid), ln_rho, mean_volume(fluid, ln_rho), ANY_LOOP)


@entry_point
def has_loop(model: Model, T: float, ln_x: Vector) -> bool:
    fluid = make_fluid(model, T)
    return _has_loop(fluid, make_phase(fluid), ln_x, fluid.liquid_packing, ANY_LOOP)


@compiled
def _closing_temperature(fluid: Fluid, phase: Phase, ln_x: Vector, least_packing: float) -> float:
    low, high = 0.0, _COLDEST
    while high < _HOTTEST and (high == 2 * low or high < _SEARCHED_TO):
        set_temperature(fluid, high)
        if _has_loop(fluid, phase, ln_x, fluid.liquid_packing, least_packing) and (
            low == 0 or high < _LONGEST_GAP * low
        ):
            low = high
        high *= 2
    high = 2 * low
    for _ in range(_BISECTIONS if low > 0 else 0):
        set_temperature(fluid, math.sqrt(low * high))
        low, high = (
            (fluid.T, high) if _has_loop(fluid, phase, ln_x, fluid.liquid_packing, least_packing) else (low, fluid.T)
        )
    return high if high < _HOTTEST else 0.0


@entry_point
def feed_loop_temperature(model: Model, ln_feed: Vector, least_packing: float) -> float:
    """About where the loop closes; 0 if there is none."""
    fluid = make_fluid(model, ANY_TEMPERATURE)
    return _closing_temperature(fluid, make_phase(fluid), ln_feed, least_packing)


@entry_point
def seed_loop_temperatures(model: Model, ln_feed: Vector) -> Vector:
    """The same for each seed's liquid. A molten salt has 0 beside a solvent, far above whose range it would boil."""
    fluid = make_fluid(model, ANY_TEMPERATURE)
    feed, phase, seeds = make_phase(fluid), make_phase(fluid), seed_nodes(fluid, ln_feed)
    temperatures, ln_x, has_solvent = np.empty(len(seeds)), np.empty(fluid.size), False
    for k in range(len(seeds)):
        evaluate_at(fluid, feed, ln_feed, math.log(ANY_LOOP))
        seed_liquid(fluid, phase, feed, seeds[k], fluid.liquid_packing)
        for i in range(fluid.size):  # when hot, even a trace can make a mixing rule collapse
            ln_x[i] = phase.ln_rho[i] if i == seeds[k] or fluid.charges[seeds[k]] != 0 else -math.inf
        temperatures[k] = _closing_temperature(fluid, phase, ln_x, LIQUID_LOOP)
        has_solvent |= fluid.charges[seeds[k]] == 0 and temperatures[k] > 0
    for k in range(len(seeds)):
        temperatures[k] = 0.0 if has_solvent and fluid.charges[seeds[k]] != 0 else temperatures[k]
    return temperatures

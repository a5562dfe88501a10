"""The direct route to a bubble or dew point, from an ideal gas over the liquid. It checks its answer or declines.

See eq 10 of docs/theory/newton.md.
"""

import math

import numpy as np

from isochor.jit.dialect import Matrix, Vector, compiled, entry_point, on_stack, optional
from isochor.numerics.tolerances import CORRECTOR_ITERATIONS, LN_UNDERFLOW, NEWTON_ITERATIONS
from isochor.phase.density_root import LOOSE, THIN, compress, dp_dln_rho, mean_volume, solve_density
from isochor.phase.evaluate import (
    apply_hessian,
    evaluate,
    evaluate_at,
    make_fluid,
    make_phase,
    project,
    set_temperature,
)
from isochor.phase.records import OK, Fluid, Model, Phase
from isochor.phase.shortcuts import DIRECT_BOUNDARY, INCIPIENT_NEWTON, may_take
from isochor.solvers.boundary.incipient_newton import converge_at_temperature
from isochor.solvers.newton.electroneutrality import neutralize
from isochor.solvers.newton.phase_table import are_evaluated, from_table, to_table
from isochor.solvers.newton.specifications import INCIPIENT, PRESSURE, TEMPERATURE, Specifications
from isochor.solvers.newton.step_control import DISTINCT_PHASES, phase_difference, place
from isochor.solvers.phase_split.multiphase_newton import CONVERGED, common_pressure, converge
from isochor.solvers.stability.descent import UNSTABLE
from isochor.solvers.stability.tangent_plane import minimize_tpd
from isochor.solvers.stability.trial_phases import approach_pressure

# Shares of a liquid's packing. A critical point lies near a third, and above it no number parts vapor from liquid.
DENSEST_VAPOR = 0.85  # a lighter phase that is denser still is a second liquid
_DENSEST_DIRECT_DEW = 0.35  # a denser parent may have had another dew point on the way, which only a scan would see
_DEW_SUBSTITUTIONS = 3  # for the liquid's composition, which at a bubble point is known
_LIQUID_ERROR = 3e-3  # of ln density, which moves the liquid's fugacity by about a tenth
_TROUTON, _MOST_TEMPERATURES = 10.0, 20  # the first -d ln p / d ln(1 / T), by Trouton's rule; estimates at given p
_NEAR_PRESSURE, _LONGEST_T_STEP = 0.2, 0.25  # of ln p, from where Newton's method goes on; and of ln T, until then
_COLDER, _THINNER, _MOST_RETREATS = 0.85, 0.25, 4  # times T or p, and how often, until Raoult's law is a fair start
_FIRST_STAGE, _LONGER, _MOST_STAGES = 0.25, 1.5, 24  # of the way back up; the growth of a stage after a success
_WELL_APART = 0.05  # a `phase_difference` below which a critical point is so near that the scan is to decide
_MERGED = 1e-9  # a `phase_difference` that round-off could leave of the trivial solution


@compiled
def _estimate(fluid: Fluid, liquid: Phase, vapor: Phase, ln_feed: Vector, is_bubble: bool) -> float:
    """Sets the liquid and the vapour's `ln_rho` by Raoult's law with the model's fugacities. Returns ln(p / kT)."""
    size, ln_pressure = fluid.size, 0.0
    for _ in range(1 if is_bubble or size == 1 else _DEW_SUBSTITUTIONS):
        approach_pressure(fluid, liquid, 0.0, _LIQUID_ERROR)
        if liquid.status != OK:
            return math.nan
        top, total, ln_density = -math.inf, 0.0, math.log(liquid.density)
        terms, unloading = vapor.ln_rho, liquid.pressure / liquid.packing if liquid.packing > 0 else 0.0
        for i in range(size):
            ln_volatility = ln_density + liquid.mu[i] - unloading * fluid.volumes[i] / 2
            terms[i] = ln_feed[i] + (ln_volatility if is_bubble else -ln_volatility)
            top = max(top, terms[i])
        for i in range(size):
            total += math.exp(terms[i] - top)
        ln_pressure = top + math.log(total)
        if not is_bubble:
            volume = 0.0
            for i in range(size):
                volume += math.exp(terms[i] - ln_pressure) * fluid.volumes[i]
            evaluate_at(fluid, liquid, terms, math.log(liquid.packing / volume) - ln_pressure)
            ln_pressure = -ln_pressure
            for i in range(size):
                terms[i] = ln_feed[i] + ln_pressure
    return ln_pressure


@compiled
def stable_when_denser(fluid: Fluid, parent: Phase, shadow: Phase, fixed: int) -> bool:
    """Whether compressing the parent at `fixed` T, or else cooling it, takes it out of the two-phase region."""
    size, rank = fluid.size, fluid.rank
    coordinates, response = on_stack(rank + 1), np.empty(size)
    for i in range(size):
        response[i] = 1.0
    project(fluid, parent, response, coordinates)
    apply_hessian(fluid, parent, coordinates[:rank], response)
    by_density = uptake = 0.0
    for i in range(size):
        by_density += (parent.rho[i] - shadow.rho[i]) * (1 + response[i])
        uptake += shadow.rho[i] * (1 + response[i])
    if fixed == TEMPERATURE:
        return by_density > 0
    for k in range(rank + 1):
        coordinates[k] = fluid.T if k == rank else 0.0
    apply_hessian(fluid, parent, coordinates, response)
    of_shadow, of_parent = fluid.T * shadow.mu[size], -fluid.T * parent.mu[size]
    for i in range(size):
        of_shadow -= shadow.rho[i] * response[i]
        of_parent += parent.rho[i] * response[i]
    if fixed != PRESSURE:
        return of_shadow + of_parent < 0
    # A liquid parent's own terms cancel at fixed pressure, and their round-off would swamp a thin vapour's.
    pressure = shadow.pressure if shadow.density < parent.density else parent.pressure
    return of_shadow - pressure + uptake * (pressure + of_parent) / dp_dln_rho(fluid, parent) < 0


@compiled
def _is_vapor_over_liquid(fluid: Fluid, phases: list[Phase], is_bubble: bool, least_difference: float) -> bool:
    liquid, vapor = (phases[0], phases[1]) if is_bubble else (phases[1], phases[0])
    is_distinct = phase_difference(fluid, vapor.ln_rho, vapor.rho, liquid) >= least_difference
    is_firm = dp_dln_rho(fluid, liquid) > 0 and dp_dln_rho(fluid, vapor) > 0
    return vapor.packing < liquid.packing and is_distinct and is_firm


@compiled
def _from_raoult(fluid: Fluid, specs: Specifications, ln_feed: Vector, is_bubble: bool, phases: list[Phase]) -> bool:
    """Converges parent and shadow. At given pressure the search starts from the fluid's temperature."""
    p = specs.first_value if specs.first_kind == PRESSURE else 0.0
    liquid, vapor = (phases[0], phases[1]) if is_bubble else (phases[1], phases[0])
    evaluate_at(fluid, liquid, ln_feed, math.log(fluid.liquid_packing / mean_volume(fluid, ln_feed)))
    ln_pressure = _estimate(fluid, liquid, vapor, ln_feed, is_bubble)
    slope = _TROUTON
    for _ in range(_MOST_TEMPERATURES if p > 0 else 0):
        T, miss = fluid.T, math.log(p / fluid.T) - ln_pressure
        if not abs(miss) > _NEAR_PRESSURE:
            break
        change = max(-_LONGEST_T_STEP, min(_LONGEST_T_STEP, miss / slope))
        set_temperature(fluid, T / (1 - change))
        compress(fluid, liquid, 1.0)
        ln_pressure = _estimate(fluid, liquid, vapor, ln_feed, is_bubble)
        slope = max(2.0, (miss - math.log(p / fluid.T) + ln_pressure) / change)
    if not math.isfinite(ln_pressure) or ln_pressure < LN_UNDERFLOW:
        return False
    place(fluid, vapor, THIN * fluid.liquid_packing, True)
    evaluate(fluid, vapor)
    if p > 0 and vapor.status == OK and not is_bubble:
        solve_density(fluid, vapor, p / fluid.T, LOOSE)
    phases[0].ln_volume, phases[1].ln_volume = -math.log(phases[0].density), -math.inf
    if not are_evaluated(phases):
        return False
    is_solved = (
        p == 0
        and not fluid.charged
        and may_take(fluid, INCIPIENT_NEWTON)
        and converge_at_temperature(fluid, phases[0], phases[1])
    )
    if not is_solved and are_evaluated(phases):
        is_solved = converge(fluid, phases, ln_feed, specs, NEWTON_ITERATIONS) == CONVERGED
    return is_solved and _is_vapor_over_liquid(fluid, phases, is_bubble, DISTINCT_PHASES)


@compiled
def _at_value(specs: Specifications, value: float) -> Specifications:
    return Specifications(specs.first_kind, value, INCIPIENT, 1.0, specs.plane, specs.mixing, specs.gas)


@optional
def _from_below(
    fluid: Fluid, specs: Specifications, ln_feed: Vector, is_bubble: bool, phases: list[Phase], T: float
) -> bool:
    """Follows the boundary up from a lower T or p, at which the vapor is nearly ideal. `T` is the first guess."""
    is_isothermal, goal, size = specs.first_kind == TEMPERATURE, specs.first_value, fluid.size
    value, found = goal, False
    for _ in range(_MOST_RETREATS):
        value *= _COLDER if is_isothermal else _THINNER
        set_temperature(fluid, value if is_isothermal else T)
        found = _from_raoult(fluid, _at_value(specs, value), ln_feed, is_bubble, phases)
        if found:
            break
    if not found:
        return False
    # Each phase's ln rho at the last point reached, and its rate; likewise ln T.
    store, ln_T, warming = np.empty((4, size)), math.log(fluid.T), 0.0
    for a in range(2):
        for i in range(size):
            store[a, i], store[2 + a, i] = phases[a].ln_rho[i], 0.0
    reached, stride = value, _FIRST_STAGE * math.log(goal / value)
    for _ in range(_MOST_STAGES):
        value = min(reached * math.exp(stride), goal)
        stride = math.log(value / reached)
        set_temperature(fluid, value if is_isothermal else math.exp(ln_T + stride * warming))
        for a in range(2):
            for i in range(size):
                phases[a].ln_rho[i] = store[a, i] + stride * store[2 + a, i]
            if fluid.charged:
                neutralize(fluid, phases[a].ln_rho)
            evaluate_at(fluid, phases[a], phases[a].ln_rho, 0.0)
        phases[0].ln_volume = -math.log(phases[0].density)
        found = are_evaluated(phases)
        found = found and converge(fluid, phases, ln_feed, _at_value(specs, value), CORRECTOR_ITERATIONS) == CONVERGED
        if not (found and _is_vapor_over_liquid(fluid, phases, is_bubble, _WELL_APART)):
            stride /= 2
            continue
        if value == goal:
            return True
        for a in range(2):
            for i in range(size):
                own = phases[a].ln_rho[i]
                store[a, i], store[2 + a, i] = own, (own - store[a, i]) / stride if own > -math.inf else 0.0
        ln_T, warming = math.log(fluid.T), (math.log(fluid.T) - ln_T) / stride
        reached, stride = value, _LONGER * stride
    return False


@compiled
def saturate(fluid: Fluid, specs: Specifications, ln_feed: Vector, is_bubble: bool) -> tuple[bool, list[Phase]]:
    """Parent and shadow. At given pressure the search starts from the fluid's temperature."""
    phases, T = [make_phase(fluid), make_phase(fluid)], fluid.T
    if mean_volume(fluid, ln_feed) == 0 or not may_take(fluid, DIRECT_BOUNDARY):
        return False, phases
    found = _from_raoult(fluid, specs, ln_feed, is_bubble, phases)
    if not (found and stable_when_denser(fluid, phases[0], phases[1], specs.first_kind) == is_bubble):
        found = _from_below(fluid, specs, ln_feed, is_bubble, phases, T)
        if not (found and stable_when_denser(fluid, phases[0], phases[1], specs.first_kind) == is_bubble):
            set_temperature(fluid, T)
            return False, phases
    densest = (DENSEST_VAPOR if is_bubble else _DENSEST_DIRECT_DEW) * fluid.liquid_packing
    if phases[1 if is_bubble else 0].packing >= densest:
        return False, phases
    return minimize_tpd(fluid, phases, common_pressure(phases), False)[0] >= UNSTABLE, phases


@entry_point
def direct_saturation(
    model: Model, T: float, specs: Specifications, ln_feed: Vector, is_bubble: bool
) -> tuple[bool, float, float, Matrix]:
    """Success, T, p, and the table of parent and shadow."""
    fluid = make_fluid(model, T)
    found, phases = saturate(fluid, specs, ln_feed, is_bubble)
    return found, fluid.T, common_pressure(phases) * fluid.T, to_table(fluid, phases)


@entry_point
def is_boundary(model: Model, T: float, table: Matrix, fixed: int, is_stable_when_denser: bool) -> bool:
    """Whether a converged parent and shadow are distinct, stable, and on this side of the two-phase region."""
    fluid = make_fluid(model, T)
    phases = from_table(fluid, table)
    parent, shadow = phases[0], phases[1]
    if phase_difference(fluid, parent.ln_rho, parent.rho, shadow) < _MERGED or dp_dln_rho(fluid, shadow) <= 0:
        return False
    if stable_when_denser(fluid, parent, shadow, fixed) != is_stable_when_denser:
        return False
    return minimize_tpd(fluid, phases, common_pressure(phases), False)[0] >= UNSTABLE

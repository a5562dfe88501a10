"""The density at which a fixed composition has a given pressure, and the branch of the isotherm that it lies on.

See "Outer branches" in docs/theory/stability.md.
"""

import math

import numpy as np

from isochor.jit.dialect import Vector, compiled, entry_point, on_stack, optional
from isochor.numerics.tolerances import MOST_ITERATIONS
from isochor.phase.diagnostics import DENSITY_ROOT, Progress, report
from isochor.phase.evaluate import evaluate, evaluate_at, make_fluid, make_phase
from isochor.phase.hessian_algebra import quadratic_form
from isochor.phase.records import NOT_FINITE, OK, OVERPACKED, UNCONVERGED, Fluid, Model, Phase

STABLE, VAPOR, LIQUID = range(3)

THIN = 0.15  # a fluid below this share of a liquid's packing is treated as a gas
TIGHT, LOOSE = 1e-12, 1e-2  # of ln density
_ULPS = 1e-15  # no density is known better
_NOISY_PRESSURE = 1e-10  # over the density: what a flat isotherm may leave when the bracket has closed
_CROWDED = 0.2  # a free volume below this share is the scale of every change of density
LEAST_BEND = 0.5  # the correction for a liquid's curvature at most lengthens a step by its root, and halves no density
_MOST_SETBACKS, _GROWTH = 3, 4  # retreats from a gap before stepping over it; the factor of density in a blind step
_SURELY_GAS = 0.1 * THIN  # a descent from the liquid that ends this thin has passed no root
_CLOSE_RACE = (
    0.05  # kT for each molecule: roots nearer than this in Gibbs energy are converged before they are compared
)
# Of a liquid's packing, and a factor of density: the longest step along a branch. A fitted equation's loops are wider.
_STRIDE, _GAS_STRIDE = 0.1, 2.0
_NEARLY_IDEAL = 0.25  # the most that a_res and Z - 1 are in a gas that is surely short of its spinodal
_SAFE_STEP = 1e-3  # of ln density: no loop fits into it, and its chord may be round-off


@compiled
def dp_dln_rho(fluid: Fluid, phase: Phase) -> float:
    """d pressure / d ln density at fixed composition."""
    if math.isnan(phase.known_dp_dln_rho):
        rho, basis, support = phase.rho, phase.basis, fluid.support
        coordinates = rho
        if fluid.size > fluid.discrete:
            coordinates = on_stack(fluid.rank)
            for row in range(fluid.rank):
                coordinates[row] = 0.0
                for i in range(support[row, 0], support[row, 1]):
                    coordinates[row] += basis[row, i] * rho[i]
        phase.known_dp_dln_rho = phase.density + quadratic_form(fluid, phase.curvature, coordinates)
    return phase.known_dp_dln_rho


@compiled
def is_dense(fluid: Fluid, phase: Phase) -> bool:
    return phase.packing >= THIN * fluid.liquid_packing


@compiled
def room(fluid: Fluid, phase: Phase) -> float:
    """The change of ln density that is a large one: 1, or near close packing a few times the free volume."""
    return min(1.0, (1 - phase.packing / fluid.close_packing) / _CROWDED)


@compiled
def compress(fluid: Fluid, phase: Phase, ratio: float) -> bool:
    """Multiplies every density by the ratio and evaluates the phase."""
    ln_rho, rho, shift = phase.ln_rho, phase.rho, math.log(ratio)
    for i in range(fluid.size):
        ln_rho[i] += shift
        rho[i] *= ratio
    return evaluate(fluid, phase)


@compiled
def solve_density(fluid: Fluid, phase: Phase, pressure: float, tolerance: float) -> bool:
    """Takes an evaluated phase downhill in Gibbs energy to a mechanically stable root.

    Newton's method inside a bracket. Where the model has no solution it first backs off, then steps over the gap.
    """
    limit = phase.density * fluid.close_packing / phase.packing if phase.packing > 0 else math.inf
    low, high, last_good, setbacks = 0.0, limit, math.nan, 0
    rising = phase.packing > THIN * fluid.liquid_packing and phase.status != OVERPACKED
    for iteration in range(MOST_ITERATIONS):
        density, target = phase.density, math.nan
        if phase.status == OK:
            excess, slope = phase.pressure - pressure, dp_dln_rho(fluid, phase)
            report(fluid, DENSITY_ROOT, iteration, abs(excess) / max(abs(slope), density))
            if slope > 0 and abs(excess) <= max(tolerance * room(fluid, phase), _ULPS) * slope + 2 * _ULPS * density:
                return True
            rising, last_good = excess < 0, density
            if slope > 0:
                target = density * (1 - excess / slope)
                if phase.packing > THIN * fluid.liquid_packing and target > LEAST_BEND * density:
                    # As if p rose with an inverse power of the free volume, which a dense fluid's nearly does.
                    bend = 1 - 2 * excess / slope * (1 + phase.packing / (1 - phase.packing))
                    target = density * (1 - excess / slope / math.sqrt(max(bend, LEAST_BEND)))
        elif setbacks < _MOST_SETBACKS and last_good > 0:
            setbacks += 1
            compress(fluid, phase, (density + last_good) / (2 * density))
            continue
        if rising:
            low = density
            ceiling = min((density + high) / 2 if high == limit else high, _GROWTH * density + pressure)
            if not density < target < ceiling:
                target = min((density + high) / 2, ceiling)
        else:
            high = min(high, density)
            if not low < target < high:
                target = (low + high) / 2 if low > 0 else min(high / 2, pressure if pressure > 0 else math.inf)
        if high - low < _ULPS / 2 * density:
            break
        compress(fluid, phase, target / density)
    if phase.status == OK:
        # A bracket that closes on a flat or noisy isotherm still holds a root.
        if abs(phase.pressure - pressure) < _NOISY_PRESSURE * phase.density and dp_dln_rho(fluid, phase) > 0:
            return True
        phase.status = OVERPACKED if high == limit else UNCONVERGED
    return False


@compiled
def molar_gibbs(fluid: Fluid, phase: Phase, pressure: float) -> float:
    """Over kT, without the entropy of mixing."""
    return math.log(phase.density) + (phase.energy + pressure) / phase.density


@compiled
def mean_volume(fluid: Fluid, ln_x: Vector) -> float:
    """What a molecule of this composition fills."""
    volume = 0.0
    for i in range(fluid.size):
        volume += math.exp(ln_x[i]) * fluid.volumes[i]
    return volume


@compiled
def _imperfection(phase: Phase) -> float:
    return max(abs(phase.energy), abs(phase.pressure - phase.density)) / phase.density


@compiled
def _is_surely_gas(fluid: Fluid, phase: Phase) -> bool:
    return not is_dense(fluid, phase) and _imperfection(phase) <= _NEARLY_IDEAL and dp_dln_rho(fluid, phase) > 0


@compiled
def _step_on_branch(fluid: Fluid, phase: Phase, ratio: float) -> bool:
    """Takes a stable phase at most a stride toward this ratio of its density. False if it has met a spinodal.

    The step is halved while the cubic through the pressures and slopes at its ends turns back.
    """
    density, pressure, slope = phase.density, phase.pressure, dp_dln_rho(fluid, phase) / phase.density
    stride = _STRIDE * fluid.liquid_packing / phase.packing
    ceiling = min(1 + stride, _GAS_STRIDE, (1 + fluid.close_packing / phase.packing) / 2)
    target = density * min(max(ratio, 1 - stride, 1 / _GAS_STRIDE), ceiling)
    while compress(fluid, phase, target / phase.density) and dp_dln_rho(fluid, phase) > 0:
        if abs(target / density - 1) < _SAFE_STEP:
            return True
        chord, last = (phase.pressure - pressure) / (target - density), dp_dln_rho(fluid, phase) / target
        if not chord > 0:
            return False
        if slope + last - math.sqrt(slope * last) < 3 * chord:
            return True
        target = (density + target) / 2
    return False


@compiled
def _reaches_end(fluid: Fluid, phase: Phase, walker: Phase, is_rising: bool) -> bool:
    """Whether the isotherm rises all the way from this phase to a liquid's packing, or from an ideal gas to it."""
    for i in range(fluid.size):
        walker.ln_rho[i], walker.rho[i] = phase.ln_rho[i], phase.rho[i]
    walker.density, walker.packing, walker.pressure = phase.density, phase.packing, phase.pressure
    walker.known_dp_dln_rho = dp_dln_rho(fluid, phase)
    for _ in range(MOST_ITERATIONS):
        ratio = (1 + _SAFE_STEP) * fluid.liquid_packing / walker.packing if is_rising else 0.0
        if not _step_on_branch(fluid, walker, ratio):
            break
        if walker.packing >= fluid.liquid_packing or _is_surely_gas(fluid, walker):
            return True
    return False


@compiled
def _start_liquid(fluid: Fluid, liquid: Phase, ln_x: Vector, ln_density: float) -> None:
    evaluate_at(fluid, liquid, ln_x, ln_density)
    while liquid.status == OK and dp_dln_rho(fluid, liquid) <= 0:  # a very cold liquid is denser still
        compress(fluid, liquid, 1 + _STRIDE / 2)


@compiled
def _lies_past_liquid(fluid: Fluid, phase: Phase, walker: Phase) -> bool:
    """Whether the liquid's branch turns back before it reaches this phase."""
    _start_liquid(fluid, walker, phase.ln_rho, math.log(fluid.liquid_packing / phase.packing))
    while walker.status == OK and walker.packing * (1 + _SAFE_STEP) < phase.packing:
        if not _step_on_branch(fluid, walker, phase.packing / walker.packing):
            return True
    return False


@optional
def _is_off_outer_branches(fluid: Fluid, phase: Phase) -> bool:
    is_stable, share = dp_dln_rho(fluid, phase) > 0, phase.packing / fluid.liquid_packing
    if share >= 1:
        return (share > 1 + _STRIDE or not is_stable) and _lies_past_liquid(fluid, phase, make_phase(fluid))
    if not is_stable or _is_surely_gas(fluid, phase):
        return False
    walker, is_rising = make_phase(fluid), 2 * share > 1
    return not (_reaches_end(fluid, phase, walker, is_rising) or _reaches_end(fluid, phase, walker, not is_rising))


@compiled
def is_spurious(fluid: Fluid, phase: Phase) -> bool:
    """Whether a model of outer branches disowns this evaluated phase: on an inner loop, or past the liquid's end."""
    return fluid.outer_only and _is_off_outer_branches(fluid, phase)


@compiled
def follow_branch(fluid: Fluid, phase: Phase, pressure: float, tolerance: float) -> bool:
    """Newton's method that never leaves the branch on which it starts."""
    low, high = 0.0, math.inf
    is_on_branch = phase.status == OK and dp_dln_rho(fluid, phase) > 0
    for iteration in range(MOST_ITERATIONS):
        if not is_on_branch:
            break
        density, excess, slope = phase.density, phase.pressure - pressure, dp_dln_rho(fluid, phase)
        report(fluid, DENSITY_ROOT, iteration, abs(excess) / max(slope, density))
        low, high = (density, high) if excess < 0 else (low, density)
        if abs(excess) <= tolerance * slope + 2 * _ULPS * density or high - low < TIGHT * density:
            return True
        ratio = 1 - excess / slope
        is_bracketed = low < ratio * density < high
        is_on_branch = _step_on_branch(fluid, phase, ratio if is_bracketed else (low + high) / (2 * density))
    phase.status = OVERPACKED if phase.packing > fluid.liquid_packing else UNCONVERGED
    return False


@optional
def _find_outer_root(fluid: Fluid, ln_x: Vector, pressure: float, which: int) -> Phase:
    """From each end of the isotherm, as far as its spinodal."""
    dense = fluid.liquid_packing / mean_volume(fluid, ln_x)
    gas, liquid = make_phase(fluid), make_phase(fluid)
    evaluate_at(fluid, gas, ln_x, math.log(min(pressure, THIN * dense / _GAS_STRIDE)))
    for _ in range(MOST_ITERATIONS):
        if gas.status != OK or _is_surely_gas(fluid, gas):
            break
        compress(fluid, gas, max(min(_NEARLY_IDEAL / _imperfection(gas), 1.0), LOOSE) / _GAS_STRIDE)
    has_gas = follow_branch(fluid, gas, pressure, TIGHT)
    if has_gas and (which == VAPOR or gas.packing > fluid.liquid_packing):
        return gas
    _start_liquid(fluid, liquid, ln_x, math.log(dense))
    if not follow_branch(fluid, liquid, pressure, TIGHT):
        return gas if has_gas else liquid
    is_gas = has_gas and which == STABLE and molar_gibbs(fluid, gas, pressure) < molar_gibbs(fluid, liquid, pressure)
    return gas if is_gas else liquid


@compiled
def find_root(fluid: Fluid, ln_x: Vector, pressure: float, which: int) -> Phase:
    """The lowest-density root, the highest, or of those two the one of lower Gibbs energy. Check its `status`."""
    if fluid.outer_only:
        return _find_outer_root(fluid, ln_x, pressure, which)
    volume = mean_volume(fluid, ln_x)
    dense = fluid.liquid_packing / volume if volume > 0 else pressure
    thin = min(pressure, THIN * dense)
    first = make_phase(fluid)
    evaluate_at(fluid, first, ln_x, math.log(thin if which == VAPOR else dense))
    found = solve_density(fluid, first, pressure, LOOSE)
    if not found or (which == STABLE and first.density > _SURELY_GAS * dense):
        second = make_phase(fluid)
        evaluate_at(fluid, second, ln_x, math.log(dense if which == VAPOR else thin))
        if solve_density(fluid, second, pressure, LOOSE):
            strain = LOOSE**2 * (dp_dln_rho(fluid, first) / first.density + dp_dln_rho(fluid, second) / second.density)
            gap = abs(molar_gibbs(fluid, first, pressure) - molar_gibbs(fluid, second, pressure))
            if found and gap < _CLOSE_RACE + strain:
                found = solve_density(fluid, first, pressure, TIGHT)
                is_stiff = found and dp_dln_rho(fluid, first) > first.density
                if is_stiff and abs(second.density / first.density - 1) < 2 * LOOSE:  # so they are one root
                    return first
                solve_density(fluid, second, pressure, TIGHT)
            is_lower = second.status == OK and molar_gibbs(fluid, second, pressure) < molar_gibbs(
                fluid, first, pressure
            )
            if is_lower or not found:
                first = second
    if first.status == OK:
        solve_density(fluid, first, pressure, TIGHT)
    return first


@entry_point
def density_root(model: Model, T: float, p: float, ln_x: Vector, which: int) -> tuple[int, Progress, Vector]:
    """Status, progress, and the logarithms of the densities."""
    fluid = make_fluid(model, T)
    phase = find_root(fluid, ln_x, p / T, which)
    return phase.status, (fluid.solver, fluid.residual), phase.ln_rho


@entry_point
def isotherm_slopes(model: Model, T: float, ln_x: Vector, ln_densities: Vector) -> Vector:
    """dp / d density over kT; inf where the energy is no number, and NaN where the model itself has no solution."""
    fluid = make_fluid(model, T)
    phase, slopes = make_phase(fluid), np.empty(len(ln_densities))
    for k in range(len(slopes)):
        if evaluate_at(fluid, phase, ln_x, ln_densities[k]):
            slopes[k] = dp_dln_rho(fluid, phase) / phase.density
        else:
            slopes[k] = math.inf if phase.status == NOT_FINITE else math.nan
    return slopes


@entry_point
def is_spurious_state(model: Model, T: float, ln_rho: Vector) -> bool:
    fluid = make_fluid(model, T)
    phase = make_phase(fluid)
    return evaluate_at(fluid, phase, ln_rho, 0.0) and is_spurious(fluid, phase)


@entry_point
def molecular_volume(model: Model, T: float, ln_x: Vector) -> float:
    return mean_volume(make_fluid(model, T), ln_x)

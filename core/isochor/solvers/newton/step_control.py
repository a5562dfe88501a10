"""Steps in a phase's densities that keep it neutral and respect how stiff a liquid is."""

import math

import numpy as np

from isochor.jit.dialect import Vector, compiled, optional
from isochor.numerics.tolerances import MOST_ITERATIONS, TINY
from isochor.phase.density_root import THIN
from isochor.phase.records import Fluid, Phase
from isochor.solvers.newton.electroneutrality import neutralize, remove_charge

DISTINCT_PHASES = 1e-3  # a `phase_difference` below which a direct route may have met the trivial solution
FREE_SHARE = 0.5  # of the free volume, the most that one step may fill
_LONGEST_LIQUID_STEP = 0.4  # of ln packing; a liquid's spinodal is about that far
_LONGEST_GAS_STEP = 3.0  # of ln density, in which a gas is nearly linear
_THIN_GAS_STEP = 0.3  # of -ln packing, if that is longer: a polymer's vapor lies hundreds of decades down
MOST_SHRINKAGE = 0.9  # of a phase's volume in one step
VANISHING_STREAK = 6  # so many such steps in a row leave a millionth of it: the phase is leaving
_PLACED = 0.03  # of ln packing: the rest of the way is by one common factor
_DENSEST_GAS_STEP = 1.5 * THIN  # a gas may step just beyond `THIN`, from where it goes on as a liquid


@optional
def _yield_neutrally(fluid: Fluid, phase: Phase, change: float) -> None:
    """Changes the sum of rho times volume so much, to first order. A polyion yields only as fast as its counterions."""
    yields, rate = np.empty(fluid.size), TINY
    for i in range(fluid.size):
        yields[i] = fluid.volumes[i]
    remove_charge(fluid, phase, yields)
    for i in range(fluid.size):
        rate += phase.rho[i] * yields[i] ** 2
    for i in range(fluid.size):
        phase.ln_rho[i] += change / rate * yields[i]
    neutralize(fluid, phase.ln_rho)


@compiled
def place(fluid: Fluid, phase: Phase, packing: float, is_ceiling: bool) -> None:
    """Brings `ln_rho` to this packing fraction, or only down to it, and sets `rho`.

    Each species yields in proportion to its volume, as it does to pressure; that keeps long chains in check.
    """
    ln_rho, rho, volumes = phase.ln_rho, phase.rho, fluid.volumes
    shift, scale = 0.0, 1.0
    if fluid.charged:
        neutralize(fluid, ln_rho)
    for iteration in range(MOST_ITERATIONS):
        top = -1 / TINY
        for i in range(fluid.size):
            top = max(top, ln_rho[i])
        filled = second = 0.0
        for i in range(fluid.size):
            rho[i] = math.exp(ln_rho[i] - top)
            filled += rho[i] * volumes[i]
            second += rho[i] * volumes[i] ** 2
        if is_ceiling or filled == 0:
            shift, scale = 0.0, math.exp(top)
            if filled == 0 or scale * filled <= packing:
                break
        shift, scale = -top - math.log(filled / packing), packing / filled
        if abs(shift) < _PLACED or iteration == MOST_ITERATIONS - 1:
            break
        if fluid.charged:
            _yield_neutrally(fluid, phase, shift * filled)
        for i in range(0 if fluid.charged else fluid.size):
            ln_rho[i] += shift * filled / second * volumes[i]
    for i in range(fluid.size):
        ln_rho[i] += shift
        rho[i] *= scale


@compiled
def packing_growth(fluid: Fluid, rho: Vector, step: Vector) -> tuple[float, float]:
    """The packing fraction, and the first-order change of its logarithm along the step."""
    packing = growth = 0.0
    volumes = fluid.volumes
    for i in range(fluid.size):
        packing += rho[i] * volumes[i]
        growth += rho[i] * volumes[i] * step[i]
    return packing, growth / packing if packing > 0 else 0.0


@compiled
def safe_fraction(fluid: Fluid, packing: float, growth: float) -> float:
    """How much of a step a dense phase may take without leaving its branch or nearing close packing."""
    if packing < THIN * fluid.liquid_packing or growth == 0:
        return 1.0
    room = FREE_SHARE * (fluid.close_packing - packing) / packing if growth > 0 else math.inf
    return min(1.0, min(room, _LONGEST_LIQUID_STEP) / abs(growth))


@compiled
def gas_fraction(packing: float, growth: float) -> float:
    """The same of a gas; above 1 for a short step."""
    return max(_LONGEST_GAS_STEP, -_THIN_GAS_STEP * math.log(packing) if packing > 0 else 0.0) / abs(growth)


@compiled
def advance(fluid: Fluid, phase: Phase, origin: Vector, step: Vector, fraction: float, packing: float) -> None:
    """Moves to origin + fraction step. A dense phase lands on the `packing` that the step predicts to first order."""
    ln_rho = phase.ln_rho
    for i in range(fluid.size):
        ln_rho[i] = origin[i] + fraction * step[i]
    place(fluid, phase, packing if packing > 0 else _DENSEST_GAS_STEP * fluid.liquid_packing, packing <= 0)


@compiled
def landing(fluid: Fluid, packing: float, growth: float) -> float:
    """The `packing` for `advance`: 0 for a gas, whose logarithms are best followed as they are."""
    return packing * math.exp(growth) if packing >= THIN * fluid.liquid_packing else 0.0


@compiled
def phase_difference(fluid: Fluid, ln_rho: Vector, rho: Vector, other: Phase) -> float:
    """About half the mean square, by volume, of the differences in ln rho."""
    volumes, other_rho, other_ln_rho = fluid.volumes, other.rho, other.ln_rho
    apart, total = 0.0, TINY
    for i in range(fluid.size):
        if rho[i] != other_rho[i]:
            apart += (volumes[i] + POINT_VOLUME) * (rho[i] - other_rho[i]) * (ln_rho[i] - other_ln_rho[i])
        total += (volumes[i] + POINT_VOLUME) * (rho[i] + other_rho[i])
    return apart / total


POINT_VOLUME = 1e-3  # cubic angstroms that are added to a molecule, so that points have volume fractions too
SAME_PHASE = 1e-11  # a `phase_difference`

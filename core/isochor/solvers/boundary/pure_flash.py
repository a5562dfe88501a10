"""The `saturation_table` of a pure fluid, and the flashes that start from it."""

import math

import numpy as np

from isochor.jit.dialect import Matrix, Vector, compiled, entry_point, on_stack, optional
from isochor.numerics.tolerances import NEWTON_ITERATIONS
from isochor.phase.density_root import STABLE, dp_dln_rho, find_root, is_spurious
from isochor.phase.evaluate import draws_warning, evaluate, make_fluid, make_phase, set_temperature
from isochor.phase.ideal_gas_table import IdealTable, ideal_values
from isochor.phase.records import OK, Fluid, Model, Phase
from isochor.phase.saturation_table import (
    AT_T,
    LEVEL,
    LN_P,
    LN_RHO,
    MARGIN,
    ROWS,
    SaturationLine,
    interpolate,
    move_to,
    root_from_table,
)
from isochor.solvers.boundary.bubble_dew import saturate
from isochor.solvers.boundary.pure_saturation import follow_pure
from isochor.solvers.newton.phase_table import to_table
from isochor.solvers.newton.specifications import ENTHALPY, INCIPIENT, TEMPERATURE, Specifications
from isochor.solvers.phase_split.multiphase_newton import common_pressure

_SOLVED = 1e-7  # a last step of ln T and ln rho, which leaves about its square
_LONGEST_T_STEP, _LONGEST_LIQUID_STEP = 0.3, 0.2  # of the logarithms; a gas's density may change by e
_SAME_ROOT = 1e-6  # of ln rho


@compiled
def _caloric(fluid: Fluid, phase: Phase, ideal: Matrix, kind: int) -> tuple[float, float, float, float]:
    """dp / dT, and then h or s with its slopes in ln T and ln rho."""
    T, rho, a_T = fluid.T, phase.density, phase.mu[1]
    dp_dT = phase.pressure + T * (rho * phase.curvature[0, 1] - a_T)
    cv = ideal[0, 0] - T * (2 * a_T + T * phase.curvature[1, 1]) / rho
    if kind == ENTHALPY:
        h = T * (ideal[1, 0] + (phase.pressure - T * a_T) / rho)
        return dp_dT, h, T * (cv + dp_dT / rho), T * (dp_dln_rho(fluid, phase) - dp_dT) / rho
    return dp_dT, ideal[2, 0] - phase.ln_rho[0] - (T * a_T + phase.energy) / rho, cv, -dp_dT / rho


@entry_point
def tabulate_line(model: Model, temperatures: Vector, blank: Specifications) -> Matrix:
    """A column for each; NaN where no saturation is found. `blank` has the kind of level, and the gas."""
    fluid, table, ln_feed = make_fluid(model, temperatures[0]), np.empty((ROWS, len(temperatures))), np.empty(1)
    ln_feed[0], phases, known, ratios = 0.0, [make_phase(fluid)], 0, on_stack(2)
    for k in range(len(temperatures)):
        T = temperatures[k]
        set_temperature(fluid, T)
        for a in range(2 if known > 1 else 0):
            ratios[a] = math.exp(table[LN_RHO + a, k - 1] - table[LN_RHO + a, k - 2])
        found = known > 1 and follow_pure(fluid, phases[1], phases[0], ratios[0], ratios[1])
        if not found:
            specs = Specifications(TEMPERATURE, T, INCIPIENT, 1.0, blank.plane, blank.mixing, blank.gas)
            found, phases = saturate(fluid, specs, ln_feed, True)
        known = known + 1 if found and not (is_spurious(fluid, phases[0]) or is_spurious(fluid, phases[1])) else 0
        table[AT_T, k], table[LN_P, k] = T, math.log(common_pressure(phases) * T) if known else math.nan
        for a in range(2):
            phase = phases[1 - a]
            table[LN_RHO + a, k], table[LEVEL + a, k] = phase.ln_rho[0], 0.0
            if len(blank.gas.owners) and evaluate(fluid, phase):
                table[LEVEL + a, k] = _caloric(fluid, phase, ideal_values(blank.gas, T), blank.second_kind)[1]
    return table


@compiled
def _boil(fluid: Fluid, gas: IdealTable, p: float, kind: int, value: float, phases: list[Phase], start: Vector) -> bool:
    """Newton's method on the Gibbs energies at this pressure, and then the lever rule."""
    T, store = start[AT_T], on_stack(12)
    ln_rho, by_p, by_T, levels, level_by_T, level_by_rho = (
        store[:2],
        store[2:4],
        store[4:6],
        store[6:8],
        store[8:10],
        store[10:],
    )
    ln_rho[0], ln_rho[1] = start[LN_RHO], start[LN_RHO + 1]
    for _ in range(NEWTON_ITERATIONS):
        set_temperature(fluid, T)
        ideal, gap, latent = ideal_values(gas, T), 0.0, 0.0
        for a in range(2):
            phase, sign = phases[a], 1 - 2 * a
            if not (move_to(fluid, phase, ln_rho[a]) and dp_dln_rho(fluid, phase) > 0):
                return False
            dp_dT, levels[a], level_by_T[a], level_by_rho[a] = _caloric(fluid, phase, ideal, kind)
            by_p[a], by_T[a] = (p / T - phase.pressure) / dp_dln_rho(fluid, phase), -dp_dT / dp_dln_rho(fluid, phase)
            gap += sign * (ln_rho[a] + (phase.energy + p / T) / phase.density)
            latent += sign * (p / T - T * phase.mu[1]) / phase.density
        d_ln_T = length = gap / latent
        for a in range(2):
            change = by_p[a] + by_T[a] * d_ln_T
            ln_rho[a], length = ln_rho[a] + change, max(abs(length), abs(change))
            levels[a] += level_by_T[a] * d_ln_T + level_by_rho[a] * change
        T *= math.exp(d_ln_T)
        if length < _SOLVED:
            share = (value - levels[1]) / (levels[0] - levels[1])
            set_temperature(fluid, T)
            for a in range(2):
                phases[a].ln_rho[0], phases[a].ln_volume = ln_rho[a], math.log(1 - share if a else share) - ln_rho[a]
            return 0 < share < 1
    return False


@compiled
def _heat(
    fluid: Fluid, gas: IdealTable, p: float, kind: int, value: float, phase: Phase, T: float, ln_rho: float
) -> bool:
    """Newton's method for one phase, in ln T and ln rho at once."""
    for _ in range(NEWTON_ITERATIONS):
        set_temperature(fluid, T)
        if not move_to(fluid, phase, ln_rho):
            return False
        dp_dT, level, by_T, by_rho = _caloric(fluid, phase, ideal_values(gas, T), kind)
        slope, is_gas = dp_dln_rho(fluid, phase), phase.packing < fluid.liquid_packing / 4 and phase.pressure > 0
        miss = phase.pressure * math.log(p / T / phase.pressure) if is_gas else p / T - phase.pressure
        determinant = slope * by_T - dp_dT * by_rho
        d_ln_T = (slope * (value - level) - by_rho * miss) / determinant
        d_ln_rho = (by_T * miss - dp_dT * (value - level)) / determinant
        fraction = 1 / max(1.0, abs(d_ln_T) / _LONGEST_T_STEP, abs(d_ln_rho) / (1 if is_gas else _LONGEST_LIQUID_STEP))
        T, ln_rho = T * math.exp(fraction * d_ln_T), ln_rho + fraction * d_ln_rho
        if max(abs(d_ln_T), abs(d_ln_rho)) < _SOLVED:
            set_temperature(fluid, T)
            phase.ln_rho[0] = ln_rho
            return slope > 0
    return False


@compiled
def _is_stable(fluid: Fluid, line: SaturationLine, p: float, phase: Phase) -> bool:
    saturated, ln_rho = on_stack(ROWS), phase.ln_rho[0]
    if interpolate(line.table, AT_T, fluid.T, saturated) and abs(math.log(p) - saturated[LN_P]) > MARGIN:
        if math.log(p) < saturated[LN_P]:
            return ln_rho < saturated[LN_RHO]
        return ln_rho > saturated[LN_RHO + 1] and not is_spurious(fluid, phase)
    if line.supercritical < fluid.T and phase.packing < fluid.liquid_packing:
        return True
    saturated[0] = 0.0
    root = find_root(fluid, saturated[:1], p / fluid.T, STABLE)
    return line.table[AT_T, 0] < fluid.T and root.status == OK and abs(root.ln_rho[0] - ln_rho) < _SAME_ROOT


@optional
def split_pure(fluid: Fluid, line: SaturationLine, specs: Specifications) -> tuple[bool, list[Phase]]:
    """At the fluid's T and a pressure, or at a pressure and h or s. The phases are exact only in `ln_rho`."""
    phases, start = [make_phase(fluid)], on_stack(ROWS)
    phase, p, kind, value = phases[0], specs.first_value, specs.second_kind, specs.second_value
    if specs.first_kind == TEMPERATURE:
        found = root_from_table(fluid, line, value, phase)
    else:
        can_boil = interpolate(line.table, LN_P, math.log(p), start)
        share = (value - start[LEVEL + 1]) / (start[LEVEL] - start[LEVEL + 1])
        if can_boil and -MARGIN < share < 1 + MARGIN:
            phases.append(make_phase(fluid))
            return _boil(fluid, specs.gas, p, kind, value, phases, start), phases
        T, ln_rho = start[AT_T], start[LN_RHO] + min(math.log(p) - start[LN_P], 0.0)
        if share < 0 and math.log(p) > line.table[LN_P, 0]:  # a liquid's level depends little on the pressure
            interpolate(line.table, LEVEL + 1, value, start)
            T, ln_rho = start[AT_T], start[LN_RHO + 1]
        elif math.log(p) > start[LN_P] + MARGIN:
            T, ln_rho = line.supercritical, start[LN_RHO + 1] if share < 1 else ln_rho
        found = _heat(fluid, specs.gas, p, kind, value, phase, T, ln_rho) and _is_stable(fluid, line, p, phase)
    phase.ln_volume = -phase.ln_rho[0]
    return found, phases


@entry_point
def flash_pure(
    model: Model, line: SaturationLine, kinds: Specifications, first: float, second: float
) -> tuple[float, Matrix]:
    """T and the table of phases, which is empty if the general route has to answer."""
    is_isothermal = kinds.first_kind == TEMPERATURE
    fluid = make_fluid(model, first if is_isothermal else line.supercritical)
    specs = Specifications(kinds.first_kind, first, kinds.second_kind, second, kinds.plane, kinds.mixing, kinds.gas)
    found, phases = split_pure(fluid, line, specs)
    if found and not draws_warning(fluid, phases, second if is_isothermal else first):
        return fluid.T, to_table(fluid, phases)
    return fluid.T, np.empty((0, 0))

"""Many homogeneous states in one compiled loop. A state that fails here is left to the route of a single one."""

import math

import numpy as np

from isochor.jit.dialect import Matrix, Vector, call, compiled, entry_point, on_stack
from isochor.phase.density_root import dp_dln_rho, find_root, is_spurious
from isochor.phase.evaluate import (
    ANY_TEMPERATURE,
    draws_warning,
    evaluate,
    evaluate_at,
    make_fluid,
    make_phase,
    set_temperature,
)
from isochor.phase.ideal_gas_table import IdealTable, ideal_values
from isochor.phase.records import OK, Fluid, Model, Phase
from isochor.phase.saturation_table import SaturationLine, root_from_table

# The columns of `phase_sums`. The three after the first three need a model with derivatives in T.
ENERGY, PACKING, STIFFNESS, ENERGY_T, ENERGY_TT, RHO_MU_T, FIRST_MU = range(7)
NO_SUMS = np.empty((0, 0))


@compiled
def _store_sums(fluid: Fluid, phase: Phase, sums: Vector) -> None:
    """NaN for a phase that has no solution, but for its packing."""
    if phase.status != OK:
        for k in range(len(sums)):
            sums[k] = phase.packing if k == PACKING else math.nan
        return
    sums[ENERGY], sums[PACKING], sums[STIFFNESS] = phase.energy, phase.packing, dp_dln_rho(fluid, phase)
    for i in range(fluid.size):
        sums[FIRST_MU + i] = phase.mu[i]
    if len(fluid.extras):
        rho_mu_T = 0.0
        for row in range(fluid.rank):
            for i in range(fluid.support[row, 0], fluid.support[row, 1]):
                rho_mu_T += phase.basis[row, i] * phase.rho[i] * phase.curvature[row, -1]
        sums[ENERGY_T], sums[ENERGY_TT], sums[RHO_MU_T] = phase.mu[fluid.size], phase.curvature[-1, -1], rho_mu_T


@compiled
def _evaluate_column(fluid: Fluid, phase: Phase, T: Vector, rho: Matrix, k: int) -> bool:
    if T[k] != fluid.T:
        set_temperature(fluid, T[k])
    for i in range(fluid.size):
        phase.rho[i] = rho[i, k]
    for i in range(len(phase.variables)):  # no answer depends on the phase before
        phase.variables[i] = 0.0
    phase.solved_packing = math.nan
    return evaluate(fluid, phase)


@entry_point
def solve_states(model: Model, line: SaturationLine, points: Matrix, ln_rho: Matrix, which: int, sums: Matrix) -> None:
    """A point's row is T and p. Its `ln_rho` comes as ln x and leaves as the root, unless p is NaN: then it is given.

    T is NaN for a point that is to be skipped, and is made so for one that fails or draws a warning. Unless `sums`
    is empty, it gets the `phase_sums` of the states that are given.
    """
    fluid = make_fluid(model, ANY_TEMPERATURE)
    own = make_phase(fluid)
    phases = [own]
    for k in range(len(points)):
        T, p = points[k, 0], points[k, 1]
        if math.isnan(T):
            continue
        if fluid.T != T:
            set_temperature(fluid, T)
        phase, own.solved_packing = own, math.nan  # no answer depends on the point before
        if math.isnan(p):
            is_plain = evaluate_at(fluid, phase, ln_rho[k], 0.0) and not is_spurious(fluid, phase)
            p = phase.pressure * T
            if len(sums):
                _store_sums(fluid, phase, sums[k])
        elif len(line.table) and root_from_table(fluid, line, p, phase):
            is_plain = True
        else:
            phase = find_root(fluid, ln_rho[k], p / T, which)
            is_plain = phase.status == OK
        phases[0] = phase
        if not is_plain or draws_warning(fluid, phases, p):
            points[k, 0] = math.nan
        for i in range(fluid.size):
            ln_rho[k, i] = phase.ln_rho[i]


@entry_point
def phase_sums(model: Model, T: Vector, rho: Matrix, sums: Matrix, first: int, end: int) -> None:
    """Fills these rows, a phase each, of which `rho` has a column each."""
    fluid = make_fluid(model, ANY_TEMPERATURE)
    phase = make_phase(fluid)
    for k in range(first, end):
        _evaluate_column(fluid, phase, T, rho, k)
        _store_sums(fluid, phase, sums[k])


@entry_point
def traced_values(
    model: Model, kernel: int, T: Vector, p: Vector, rho: Matrix, values: Matrix, first: int, end: int
) -> None:
    """Likewise with what a program's `evaluator` gives. A phase that has no solution is left as it was."""
    fluid = make_fluid(model, ANY_TEMPERATURE)
    phase = make_phase(fluid)
    inputs = on_stack(len(phase.variables) + 1)
    for k in range(first, end):
        if _evaluate_column(fluid, phase, T, rho, k):
            for i in range(len(phase.variables)):
                inputs[i] = phase.variables[i]
            inputs[-1] = p[k]
            call(kernel, (fluid.coefficients, inputs, fluid.parameters, values[k]))


@entry_point
def ideal_means(gas: IdealTable, T: Vector, x: Matrix) -> Matrix:
    """The rows of `ideal_values`, averaged over each phase's mole fractions, which are a column of `x`."""
    means = np.empty((3, len(T)))
    values, last_T = means, math.nan
    for k in range(len(T)):
        if T[k] != last_T:
            values, last_T = ideal_values(gas, T[k]), T[k]
        for row in range(3):
            total = 0.0
            for i in range(len(x)):
                total += x[i, k] * values[row, i] if x[i, k] > 0 else 0.0
            means[row, k] = total
    return means


@entry_point
def phase_hessians(model: Model, T: Vector, rho: Matrix, sums: Matrix) -> tuple[int, Matrix]:
    """The side of C, and C flattened to a column for each phase; NaN if it has none. It fills `phase_sums` too."""
    fluid = make_fluid(model, ANY_TEMPERATURE)
    phase = make_phase(fluid)
    side = len(phase.curvature)
    curvatures = np.empty((side * side, len(T)))
    for k in range(len(T)):
        exists = _evaluate_column(fluid, phase, T, rho, k)
        _store_sums(fluid, phase, sums[k])
        for row in range(side):
            for column in range(side):
                curvatures[row * side + column, k] = phase.curvature[row, column] if exists else math.nan
    return side, curvatures


@entry_point
def ideal_columns(gas: IdealTable, T: Vector) -> Matrix:
    """`ideal_values`, flattened to a column for each temperature."""
    size = len(gas.owners)
    columns = np.empty((3 * size, len(T)))
    for k in range(len(T)):
        values = ideal_values(gas, T[k])
        for row in range(3):
            for i in range(size):
                columns[row * size + i, k] = values[row, i]
    return columns

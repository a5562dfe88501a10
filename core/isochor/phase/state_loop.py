"""Many homogeneous states in one compiled loop. A state that fails here is left to the route of a single one."""

import math

import numpy as np

from isochor.jit.dialect import Matrix, Vector, entry_point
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
from isochor.phase.records import OK, Model
from isochor.phase.saturation_table import SaturationLine, root_from_table

# The rows of `phase_sums`. The three after the first three need a model with derivatives in T.
ENERGY, PACKING, STIFFNESS, ENERGY_T, ENERGY_TT, RHO_MU_T, FIRST_MU = range(7)


@entry_point
def solve_states(model: Model, line: SaturationLine, points: Matrix, ln_rho: Matrix, which: int) -> None:
    """A point's row is T and p. Its `ln_rho` comes as ln x and leaves as the root, unless p is NaN: then it is given.

    T is NaN for a point that is to be skipped, and is made so for one that fails or draws a warning.
    """
    fluid = make_fluid(model, ANY_TEMPERATURE)
    own = make_phase(fluid)
    phases = [own]
    for k in range(len(points)):
        T, p = points[k, 0], points[k, 1]
        if math.isnan(T):
            continue
        set_temperature(fluid, T)
        phase, own.solved_packing = own, math.nan  # no answer depends on the point before
        if math.isnan(p):
            is_plain = evaluate_at(fluid, phase, ln_rho[k], 0.0) and not is_spurious(fluid, phase)
            p = phase.pressure * T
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
    """Fills these columns, a phase each, as `rho` has them. A phase that has no solution is left as it was."""
    fluid = make_fluid(model, ANY_TEMPERATURE)
    phase = make_phase(fluid)
    for k in range(first, end):
        if T[k] != fluid.T:
            set_temperature(fluid, T[k])
        for i in range(fluid.size):
            phase.rho[i] = rho[i, k]
        phase.solved_packing = math.nan  # no answer depends on the phase before
        if not evaluate(fluid, phase):
            continue
        sums[ENERGY, k], sums[PACKING, k], sums[STIFFNESS, k] = phase.energy, phase.packing, dp_dln_rho(fluid, phase)
        for i in range(fluid.size):
            sums[FIRST_MU + i, k] = phase.mu[i]
        if len(fluid.extras):
            rho_mu_T = 0.0
            for row in range(fluid.rank):
                for i in range(fluid.support[row, 0], fluid.support[row, 1]):
                    rho_mu_T += phase.basis[row, i] * phase.rho[i] * phase.curvature[row, -1]
            sums[ENERGY_T, k], sums[ENERGY_TT, k] = phase.mu[fluid.size], phase.curvature[-1, -1]
            sums[RHO_MU_T, k] = rho_mu_T


@entry_point
def ideal_means(gas: IdealTable, T: Vector, x: Matrix) -> Matrix:
    """The rows of `ideal_values`, averaged over each phase's mole fractions, which are a column of `x`."""
    means = np.empty((3, len(T)))
    for k in range(len(T)):
        values = ideal_values(gas, T[k])
        for row in range(3):
            means[row, k] = 0.0
            for i in range(len(x)):
                means[row, k] += x[i, k] * values[row, i] if x[i, k] > 0 else 0.0
    return means


@entry_point
def phase_hessians(model: Model, T: Vector, ln_rho: Matrix) -> tuple[int, Matrix, Matrix]:
    """The rank; and C and B as `evaluate_state` has them, flattened to a column for each phase. NaN if it has none."""
    fluid = make_fluid(model, ANY_TEMPERATURE)
    phase, own = make_phase(fluid), np.empty(fluid.size)
    side = len(phase.curvature)
    curvatures, bases = np.empty((side * side, len(T))), np.empty((fluid.rank * fluid.size, len(T)))
    for row in range(fluid.rank):
        for i in range(fluid.size):
            phase.basis[row, i] = row == i and row < fluid.discrete
    for k in range(len(T)):
        set_temperature(fluid, T[k])
        for i in range(fluid.size):
            own[i] = ln_rho[i, k]
        phase.solved_packing = math.nan  # no answer depends on the phase before
        exists = evaluate_at(fluid, phase, own, 0.0)
        for row in range(side):
            for column in range(side):
                curvatures[row * side + column, k] = phase.curvature[row, column] if exists else math.nan
        for row in range(fluid.rank):
            for i in range(fluid.size):
                bases[row * fluid.size + i, k] = phase.basis[row, i]
    return fluid.rank, curvatures, bases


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

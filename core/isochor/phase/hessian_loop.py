"""The second derivatives of many phases, in one compiled loop."""

import math

import numpy as np

from isochor.jit.dialect import Matrix, Vector, entry_point
from isochor.phase.evaluate import ANY_TEMPERATURE, evaluate_at, make_fluid, make_phase, set_temperature
from isochor.phase.ideal_gas_table import IdealTable, ideal_values
from isochor.phase.records import Model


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

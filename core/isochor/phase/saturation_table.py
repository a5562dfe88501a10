"""A table of the saturation line of a pure fluid that has only a gas's and a liquid's branch.

It tells which of the two is stable, so no search is needed. Where that is not clear, the answer is declined.
"""

import math
from typing import NamedTuple

import numpy as np

from isochor.jit.dialect import Matrix, Vector, compiled, on_stack, optional
from isochor.numerics.tolerances import LAST_STEP
from isochor.phase.density_root import dp_dln_rho, follow_branch
from isochor.phase.evaluate import evaluate
from isochor.phase.records import Fluid, Phase

# Rows of the table. Of the last two each is the vapor's, and is followed by the liquid's; a "level" is h or s.
AT_T, LN_P, LN_RHO, LEVEL, ROWS = 0, 1, 2, 4, 6
MARGIN = 1e-4  # of ln p, and of a vapor fraction: well above the error of interpolation


class SaturationLine(NamedTuple):
    table: Matrix  # a column for each temperature, rising; empty where there is no such shortcut
    supercritical: float  # a T that is surely above the critical one


NO_LINE = SaturationLine(np.empty((0, 0)), 0.0)


@compiled
def interpolate(table: Matrix, row: int, value: float, found: Vector) -> bool:
    """The cubic through four columns, where this rising row has the value. Beyond the table False, and its end."""
    low, high = 0, table.shape[1] - 1
    if not table[row, low] <= value <= table[row, high]:
        for k in range(len(table)):
            found[k] = table[k, low if value < table[row, low] else high]
        return False
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if table[row, middle] <= value else (low, middle)
    first = min(max(low - 1, 0), table.shape[1] - 4)
    for k in range(len(table)):
        found[k] = 0.0
    for a in range(first, first + 4):
        above = below = 1.0
        for b in range(first, first + 4):
            if b != a:
                above, below = above * (value - table[row, b]), below * (table[row, a] - table[row, b])
        for k in range(len(table)):
            found[k] += above / below * table[k, a]
    return True


@compiled
def move_to(fluid: Fluid, phase: Phase, ln_rho: float) -> bool:
    phase.ln_rho[0], phase.rho[0] = ln_rho, math.exp(ln_rho)
    return evaluate(fluid, phase)


@optional
def root_from_table(fluid: Fluid, line: SaturationLine, p: float, phase: Phase) -> bool:
    """The stable phase at the fluid's T. It is exact only in `ln_rho`."""
    saturated, pressure = on_stack(ROWS), p / fluid.T
    start = math.log(pressure)
    if interpolate(line.table, AT_T, fluid.T, saturated):
        excess = math.log(p) - saturated[LN_P]
        if abs(excess) <= MARGIN:
            return False
        # A gas's ln Z is about in proportion to the pressure.
        start = saturated[LN_RHO + 1] if excess > 0 else start + math.exp(excess) * (saturated[LN_RHO] - start + excess)
    elif line.supercritical < fluid.T:
        start = min(start, saturated[LN_RHO + 1])
    else:
        return False
    if not (move_to(fluid, phase, start) and follow_branch(fluid, phase, pressure, LAST_STEP)):
        return False
    phase.ln_rho[0] += math.log1p((pressure - phase.pressure) / dp_dln_rho(fluid, phase))
    return True

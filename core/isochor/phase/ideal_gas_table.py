"""The ideal gas's enthalpy, entropy and heat capacity for compiled code.

Between closely spaced temperatures the heat capacity is the parabola that joins their enthalpies, so the three agree.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from isochor.jit.dialect import Indices, Matrix, Vector, compiled, entry_point
from isochor.numerics.tolerances import STALLED

_REFERENCE_T = 298.15
REFERENCE_P = 1e-25 / 1.380649e-23  # 1 bar in J/angstrom^3 over k, without units.py, which is slow to import
_SPACING, _BELOW, _ABOVE = 0.002, 3000, 2000  # of ln T: from 0.74 K to 16,000 K, with errors below 1e-6
TEMPERATURES = _REFERENCE_T * np.exp(_SPACING * np.arange(-_BELOW, _ABOVE + 1))


class IdealTable(NamedTuple):
    table: Matrix  # for each component a row each of cp / k, h / k and s / k
    owners: Indices
    scales: Vector  # of each node's values: 1, or its mass
    offsets: Vector  # of each node's entropy


NO_IDEAL_GAS = IdealTable(np.empty((0, 0)), np.empty(0, np.int64), np.empty(0), np.empty(0))


def integrated(cp: Vector) -> Matrix:
    """cp / k, h / k and s / k at the `TEMPERATURES`, for a heat capacity that is straight between them."""
    T = TEMPERATURES
    slopes = np.diff(cp) / np.diff(T)
    enthalpy = np.cumsum([0, *((cp[1:] + cp[:-1]) / 2 * np.diff(T))])
    entropy = np.cumsum([0, *((cp[:-1] - slopes * T[:-1]) * _SPACING + np.diff(cp))])
    return from_reference(np.array([cp, enthalpy, entropy]))


def from_reference(rows: Matrix) -> Matrix:
    """With h and s zero at 298.15 K."""
    return rows - rows[:, _BELOW, None] * [[0], [1], [1]]


def tabulate(rows: Sequence[Matrix], owners: Indices, scales: Vector, ln_weights: Vector) -> IdealTable:
    """A family's entropy of mixing is counted from its parent, which makes it independent of the nodes."""
    return IdealTable(np.concatenate(rows), owners, scales, ln_weights + math.log(REFERENCE_P))


@compiled
def ideal_values(gas: IdealTable, T: float) -> Matrix:
    """Rows by node: cv / k, u / kT, and s / k + ln rho."""
    place = min(max(math.floor(math.log(T / _REFERENCE_T) / _SPACING), -_BELOW), _ABOVE)
    base, column = _REFERENCE_T * math.exp(place * _SPACING), place + _BELOW
    is_inside, rise, width = place < _ABOVE and base * (1 - STALLED) < T, T - base, base * math.expm1(_SPACING)
    values, share = np.empty((3, len(gas.owners))), rise / width
    for i in range(len(gas.owners)):
        row = 3 * gas.owners[i]
        cp, slope, bulge = gas.table[row, column], 0.0, 0.0
        if is_inside:  # the bulge is the enthalpy that a straight line would miss
            slope = (gas.table[row, column + 1] - cp) / width
            bulge = gas.table[row + 1, column + 1] - gas.table[row + 1, column] - width * (cp + slope * width / 2)
        gained = bulge * share**2 * (3 - 2 * share)
        enthalpy = gas.table[row + 1, column] + rise * (cp + slope * rise / 2) + gained
        entropy = gas.table[row + 2, column] + (cp - slope * base) * math.log(T / base) + slope * rise
        values[0, i] = gas.scales[i] * (cp + slope * rise + 6 * bulge / width * share * (1 - share)) - 1
        values[1, i] = gas.scales[i] * enthalpy / T - 1
        values[2, i] = gas.scales[i] * (entropy + gained / (base + rise / 2)) + gas.offsets[i] - math.log(T)
    return values


@entry_point
def ideal_state(gas: IdealTable, T: float) -> Matrix:
    return ideal_values(gas, T)

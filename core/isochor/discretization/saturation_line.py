"""The table from which the flashes and many states of a pure fluid with only outer branches start."""

import numpy as np

from isochor.discretization.grid import Grid
from isochor.phase.density_root import STABLE
from isochor.phase.saturation_table import NO_LINE, SaturationLine
from isochor.phase.shortcuts import Shortcut
from isochor.solvers.boundary.pure_flash import tabulate_line
from isochor.solvers.boundary.temperature_scale import LIQUID_LOOP, feed_loop_temperature
from isochor.solvers.newton.specifications import ENTHALPY, ENTROPY, PRESSURE, TEMPERATURE, Specifications

_COLUMNS, _FEWEST = 160, 20  # so many make the cubics between them exact to about 1e-8
_COLDEST, _HOTTEST, _SUPERCRITICAL = 0.15, 0.995, 1.02  # times the loop's T, which is known to about 2%
_MANY_STATES = 500  # from which the table saves more than it costs
_KINDS = (TEMPERATURE, PRESSURE), (PRESSURE, ENTHALPY), (PRESSURE, ENTROPY)


def saturation_line(grid: Grid, kinds: Specifications) -> SaturationLine:
    """For specifications of these kinds, with their `gas`; empty unless the shortcut applies."""
    applies = grid.outer_branches_only and len(grid.x) == 1 and Shortcut.SATURATION_TABLE in grid.system.shortcuts
    if not applies or (kinds.first_kind, kinds.second_kind) not in _KINDS:
        return NO_LINE
    if (key := f"saturation line {kinds.second_kind}") not in grid.notes:
        grid.notes[key] = _tabulated(grid, kinds)
    line: SaturationLine = grid.notes[key]
    return line


def line_for_states(grid: Grid, count: int, which: int) -> SaturationLine:
    """For so many states at given pressure, on `which` root."""
    is_worthwhile = which == STABLE and count >= _MANY_STATES
    return saturation_line(grid, Specifications(TEMPERATURE, 0.0, PRESSURE, 0.0)) if is_worthwhile else NO_LINE


def _tabulated(grid: Grid, kinds: Specifications) -> SaturationLine:
    pure = np.zeros(1)
    critical = feed_loop_temperature(grid.model(), pure, LIQUID_LOOP)
    coldest = max(_COLDEST * critical, grid.stated_temperatures(pure)[0])
    if not coldest < _HOTTEST * critical:
        return NO_LINE
    # Closer toward the critical point, where the densities bend.
    temperatures = critical * _HOTTEST - (critical * _HOTTEST - coldest) * np.linspace(1, 0, _COLUMNS) ** 1.5
    table = tabulate_line(grid.model(("T",) if len(kinds.gas.owners) else ()), temperatures, kinds)
    ends = np.flatnonzero(np.isnan([np.nan, *table.sum(axis=0), np.nan]))
    longest = np.diff(ends).argmax()
    table = np.ascontiguousarray(table[:, ends[longest] : ends[longest + 1] - 1])
    return SaturationLine(table, _SUPERCRITICAL * critical) if table.shape[1] >= _FEWEST else NO_LINE

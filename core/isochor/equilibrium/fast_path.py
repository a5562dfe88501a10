"""The usual calls, one state of listed neutral species, by a route whose Python costs less than the solving.

Each gives None for any other call, and for a bad or a hard one, which the general route then takes.
"""

from array import array
from typing import Any

import numpy as np

from isochor.discretization.grid import Grid
from isochor.discretization.saturation_line import saturation_line
from isochor.eos import EOS, system_of
from isochor.equilibrium.arguments import converted
from isochor.equilibrium.results import CloudPoint, Equilibrium
from isochor.errors import InputError
from isochor.phase.saturation_table import NO_LINE
from isochor.solvers.boundary.pure_flash import flash_pure
from isochor.solvers.newton import specifications as kinds
from isochor.solvers.newton.specifications import Specifications
from isochor.solvers.single_point import boundary_of_amounts, flash_of_amounts
from isochor.units import positive

_BLANK = Specifications(0, 0.0, 0, 0.0)
_PURE = np.ones(1)
_UNUSUAL = (InputError, TypeError, ValueError, OverflowError)


def direct_flash(eos: EOS, T: Any, p: Any, z: Any) -> Equilibrium | None:
    if type(eos) is not EOS or (grid := system_of(eos).fast_grid) is None:
        return None
    try:
        kelvin, pressure = positive(T, "temperature", "T"), positive(p, "pressure", "p")
        if grid.outer_branches_only and _is_pure(z) and (found := _from_line(grid, kinds.PRESSURE, kelvin, pressure)):
            return found
        amounts = _amounts(z)
    except _UNUSUAL:
        return None
    table = flash_of_amounts(grid.model(), kelvin, pressure, amounts)
    return Equilibrium(grid, kelvin, pressure, table) if len(table) else None


def direct_isobaric_flash(eos: EOS, p: Any, h: Any, s: Any, z: Any) -> Equilibrium | None:
    if type(eos) is not EOS or (grid := system_of(eos).fast_grid) is None:
        return None
    if not grid.outer_branches_only or (h is None) == (s is None) or not _is_pure(z) or grid.reservations:
        return None
    try:
        pressure = positive(p, "pressure", "p")
        level, per_mass = converted("s", s) if h is None else converted("h", h)
        if type(level) is not float:
            return None
        level = level * float(grid.molar_masses[0]) if per_mass else level
    except _UNUSUAL:
        return None
    return _from_line(grid, kinds.ENTROPY if h is None else kinds.ENTHALPY, pressure, level)


def _is_pure(z: Any) -> bool:
    return z is None or (type(z) is list and len(z) == 1 and type(z[0]) in (int, float) and z[0] == 1)


def _from_line(grid: Grid, second_kind: int, first: float, second: float) -> Equilibrium | None:
    is_isothermal = second_kind == kinds.PRESSURE
    if (known := grid.notes.get(second_kind)) is None:
        specs = Specifications(kinds.TEMPERATURE if is_isothermal else kinds.PRESSURE, 0.0, second_kind, 0.0)
        specs = specs if is_isothermal or len(grid.x) > 1 else specs._replace(gas=grid.ideal_table)
        known = grid.notes[second_kind] = saturation_line(grid, specs), specs
    line, specs = known
    if line is NO_LINE:
        return None
    T, table = flash_pure(grid.model(() if is_isothermal else ("T",)), line, specs, first, second)
    return Equilibrium(grid, T, second if is_isothermal else first, table) if len(table) else None


def direct_boundary(eos: EOS, T: Any, z: Any, is_bubble: bool) -> CloudPoint | None:
    if type(eos) is not EOS or (grid := system_of(eos).fast_grid) is None:
        return None
    try:
        kelvin, amounts = positive(T, "temperature", "T"), _amounts(z)
    except _UNUSUAL:
        return None
    pressure, table = boundary_of_amounts(grid.model(), kelvin, amounts, is_bubble, _BLANK)
    return CloudPoint(grid, kelvin, pressure, table) if len(table) else None


def _amounts(z: Any) -> Any:
    if z is None:  # a mixture declines this
        return _PURE
    if type(z) is list or type(z) is tuple:
        return np.frombuffer(array("d", z))  # unlike np.array, it refuses text and units
    if type(z) is np.ndarray and z.ndim == 1 and z.dtype.kind == "f":
        return z
    raise TypeError

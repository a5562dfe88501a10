"""Arrays of states: solved in a compiled loop, kept as bare numbers, and read a property at a time."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from types import SimpleNamespace
from typing import Any, TypeAlias

import numpy as np
import pint

from isochor.batch import Batch, Points
from isochor.discretization.composition import amounts, ln_mole_fractions, neutrality_tolerance
from isochor.discretization.grid import Grid
from isochor.discretization.phase_array import PhaseArray
from isochor.discretization.phase_point import PhasePoint
from isochor.discretization.saturation_line import line_for_states
from isochor.errors import InputError, NoSolutionError
from isochor.jit.dialect import Indices, Matrix, Vector
from isochor.phase.state_loop import solve_states
from isochor.state import PER_MASS, PerMass, State, point_of, state_of
from isochor.threads import in_chunks
from isochor.units import Q, to_internal

Feed: TypeAlias = Callable[[Grid, Any, Any], Vector]  # from z and w to ln of the nodes' mole fractions

_BY_FORMULA = (
    *("T", "p", "density", "densities", "mass_density", "molar_mass", "z", "w", "packing_fraction"),
    *("compressibility_factor", "a_res", "u_res", "mu_res", "ln_phi", "isothermal_compressibility"),
    *("thermal_expansion", "u", "h", "s", "cv", "cp", "speed_of_sound", "joule_thomson"),
)


class PackedStates(Sequence[State]):
    """`places` gives each item's phase in the array, or -1 if it has none; rows of it are a point's phases."""

    def __init__(self, phases: PhaseArray, places: Any) -> None:
        self.phases, self.places = phases, places

    def __len__(self) -> int:
        return int(self.places.size)

    def __getitem__(self, place: Any) -> Any:
        own = self.places.flat[place]
        return state_of(self.phases.one(own)) if own >= 0 else None

    def take(self, items: Indices) -> "PackedStates":
        own = self.places.ravel()[items]
        return PackedStates(self.phases.take(own[own >= 0]), _counted(own >= 0))

    @property
    def columns(self) -> dict[str, Callable[[], Any]]:
        return {name: partial(self._column, name) for name in _BY_FORMULA} | {"per_mass": lambda: PackedPerMass(self)}

    def _column(self, name: str) -> Any:
        values = property_of_each(self.phases, name)
        return None if values is None else with_numbers(values, lambda numbers: numbers.T[self.places.ravel()])


class PackedPerMass(Sequence[PerMass]):
    """Of packed states or equilibria."""

    def __init__(self, molar: Any) -> None:
        self._molar = molar

    def __len__(self) -> int:
        return len(self._molar)

    def __getitem__(self, place: Any) -> Any:
        return PerMass(self._molar[place])

    @property
    def columns(self) -> dict[str, Callable[[], Any]]:
        return {name: partial(self._column, name) for name in PER_MASS if name in self._molar.columns}

    def _column(self, name: str) -> Any:
        molar = {key: self._molar.columns[key]() for key in (name, "molar_mass")}
        return None if any(v is None for v in molar.values()) else getattr(PerMass(SimpleNamespace(**molar)), name)


def property_of_each(phases: PhaseArray, name: str) -> Any:
    """With the phases on the last axis. None if one of them has no such value, and so must say why by itself."""
    try:
        with np.errstate(invalid="ignore", divide="ignore"):
            values = getattr(state_of(phases), name) if len(phases.T) else math.nan
    except NoSolutionError:
        return None
    return values if np.isfinite(getattr(values, "magnitude", values)).all() else None


def with_numbers(values: Any, function: Callable[[Any], Any]) -> Any:
    """The function of an array, which keeps its unit if it has one."""
    return Q(function(values.magnitude), values.units) if isinstance(values, pint.Quantity) else function(values)


def _counted(exists: Any) -> Indices:
    return np.where(exists, np.cumsum(exists) - 1, -1)


def states_at(grid: Grid, points: Points, which: int, solve_one: Callable[..., State]) -> Batch[State]:
    """`solve_one` takes each point that the loop leaves: it raises that point's error, or gives its warning."""
    values, ln_rho = np.full((points.size, 2), math.nan), np.zeros((points.size, len(grid.x)))
    has_p = _is_given(points, "p")
    try:
        values, ln_rho = _conditions(grid, points)
    except InputError:
        pass  # each point then names it
    else:
        model = grid.model() if has_p else grid.phase_model()
        line = line_for_states(grid, points.size if has_p else 0, which)
        in_chunks(lambda chunk: solve_states(model, line, values[chunk], ln_rho[chunk], which), points.size)
    if grid.trace.warnings and grid.system.levels > 1:  # which the loop does not know of
        for place in np.flatnonzero(~np.isnan(values[:, 0])).tolist():
            PhasePoint(grid, float(values[place, 0]), ln_rho[place], values[place, 1] if has_p else None).announce()
    others, errors = points.solve_each(solve_one, np.flatnonzero(np.isnan(values[:, 0])).tolist())
    for place, point in ((place, point_of(state)) for place, state in others.items()):
        values[place], ln_rho[place] = (point.T, point.given_p or math.nan), point.ln_rho
    exists = ~np.isnan(values[:, 0])
    phases = PhaseArray(grid, values[exists, 0], ln_rho[exists].T, values[exists, 1] if has_p else None)
    return Batch(PackedStates(phases, _counted(exists)), points.shape, errors)


def _is_given(points: Points, name: str) -> bool:
    return name in points.fixed or name in points.arrays


def _conditions(grid: Grid, points: Points) -> tuple[Matrix, Matrix]:
    """The arguments of `solve_states`."""
    values, everything = np.full((points.size, 2), math.nan), np.arange(points.size)
    values[:, 0] = _positive(points, "T", "temperature")
    if _is_given(points, "densities"):
        if _is_given(points, "z") or _is_given(points, "w"):
            raise InputError("densities= gives the composition already.")
        ln_rho, is_bad = _spread(grid, _amounts(grid, points, "densities", "density", everything))
    else:
        ln_rho, is_bad = feeds_of(grid, points, ln_mole_fractions, everything)
    if _is_given(points, "p"):
        values[:, 1] = _positive(points, "p", "pressure")
        is_bad |= np.isnan(values[:, 1])
    elif _is_given(points, "density"):
        try:
            density = _positive(points, "density", "density")
        except InputError:
            density = _positive(points, "density", "kg/m**3") / (np.exp(ln_rho) @ grid.molar_masses)
        ln_rho += np.log(density)[:, None]
        is_bad |= np.isnan(density)
    values[is_bad, 0] = math.nan
    return values, ln_rho


def _positive(points: Points, name: str, dimension: str) -> Vector:
    """NaN where it is not."""
    given, is_bad = points.column(name)
    numbers = to_internal(given, dimension, name)
    return np.where(is_bad | ~(np.asarray(numbers) > 0), math.nan, numbers)


def feeds_of(grid: Grid, points: Points, feed_of: Feed, places: Indices) -> tuple[Matrix, Any]:
    """ln of the nodes' mole fractions at these points, and which points' compositions are not valid."""
    ln_feeds, is_bad = np.zeros((len(places), len(grid.x))), np.zeros(len(places), bool)
    if not {"z", "w"} & points.arrays.keys():
        ln_feeds[:] = feed_of(grid, points.fixed.get("z"), points.fixed.get("w"))
    elif feed_of is ln_mole_fractions and not (_is_given(points, "z") and _is_given(points, "w")):
        try:
            if "z" in points.arrays:
                moles = _amounts(grid, points, "z", "mol", places)
            else:
                masses = grid.by_component(np.exp(grid.ln_weights) * grid.molar_masses)
                moles = _amounts(grid, points, "w", "kg", places) / masses
        except InputError:  # each point then names it
            return ln_feeds, ~is_bad
        with np.errstate(all="ignore"):
            ln_feeds, is_bad = _spread(grid, moles / moles.sum(axis=1, keepdims=True))
        if grid.charged:
            ln_feeds -= np.logaddexp.reduce(ln_feeds, axis=1, keepdims=True)
    else:
        for k, place in enumerate(places.tolist()):
            try:
                ln_feeds[k] = feed_of(grid, *(points.one(name, place) for name in "zw"))
            except InputError:
                is_bad[k] = True
    return ln_feeds, is_bad


def _amounts(grid: Grid, points: Points, name: str, dimension: str, places: Indices) -> Matrix:
    """`composition.amounts` at each point; NaN where an entry is negative."""
    if name in points.fixed:
        return np.tile(amounts(grid, points.fixed[name], dimension, name), (len(places), 1))
    rows, unit = points.arrays[name][places], points.units[name]
    rows = np.where(rows >= 0, rows, math.nan)
    if not len(rows):
        return np.empty((0, len(grid.names)))
    one = 1.0 if unit is None else Q(1.0, unit)
    if not isinstance(first := points.one(name, 0), dict):
        return np.asarray(rows * amounts(grid, one * np.ones(rows.shape[1]), dimension, name))
    amounts(grid, dict.fromkeys(first, one), dimension, name)  # refuses two names for one component
    with np.errstate(invalid="ignore"):
        return np.asarray(rows @ np.array([amounts(grid, {label: one}, dimension, name) for label in first]))


def _spread(grid: Grid, by_component: Matrix) -> tuple[Matrix, Any]:
    """`composition.spread` of each row, and which are not surely valid."""
    with np.errstate(all="ignore"):
        ln_amounts = np.log(by_component)[:, grid.owners] + grid.ln_weights
        is_bad = ~np.isfinite(largest := ln_amounts.max(axis=1))
        if grid.charged:
            charge = np.exp(ln_amounts - largest[:, None]) * grid.charges
            net, strength = charge.sum(axis=1), charge @ grid.charges
            is_bad |= abs(net) > neutrality_tolerance(grid) * abs(charge).sum(axis=1)
            ln_amounts -= np.outer(np.where(strength > 0, net / strength, 0.0), grid.charges)
    ln_amounts[is_bad] = 0.0
    return np.ascontiguousarray(ln_amounts), is_bad

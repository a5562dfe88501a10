"""Arrays of states: solved in a compiled loop, kept as bare numbers, and read a property at a time."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from inspect import ismethod
from typing import Any, TypeAlias

import numpy as np
import pint

from isochor.activity import Activity
from isochor.batch import Batch, Packed, Points, Step, with_numbers
from isochor.discretization.composition import amounts, ln_mole_fractions, spread
from isochor.discretization.grid import Grid
from isochor.discretization.phase_array import PhaseArray
from isochor.discretization.phase_point import PhasePoint
from isochor.discretization.saturation_line import line_for_states
from isochor.errors import InputError
from isochor.jit.dialect import Indices, Matrix, Vector
from isochor.phase.state_loop import FIRST_MU, NO_SUMS, solve_states
from isochor.state import PerMass, State, point_of, state_of
from isochor.threads import in_chunks
from isochor.units import Q, to_internal

Feed: TypeAlias = Callable[[Grid, Any, Any], Vector]  # from z and w to ln of the nodes' mole fractions

_METHODS_OF_ARRAYS = State.activity, Activity.gamma, Activity.mean


class PackedStates(Packed):
    """States, or what a `path` of steps leads to from each, such as its `terms`.

    `places` gives each item's phase in the array, or -1 if it has none; rows of it are a point's phases. All items are
    read as one `State` on the whole array, so every property of that class must hold for a `PhaseArray` too. `whole`
    is what the path leads to from there.
    """

    def __init__(self, phases: PhaseArray, places: Any, path: tuple[Step, ...] = (), whole: Any = None) -> None:
        self.phases, self.places, self._path, self._whole = phases, places, path, whole
        self.phase_places = places if places.ndim > 1 else None

    @classmethod
    def of(cls, points: Sequence[PhasePoint]) -> "PackedStates":
        """One or more on one grid, all with a given pressure or none."""
        T, ln_rho = np.array([point.T for point in points]), np.array([point.ln_rho for point in points])
        given_p = None if points[0].given_p is None else np.array([point.given_p for point in points])
        return cls(PhaseArray(points[0].grid, T, ln_rho.T, given_p), np.arange(len(points)))

    def __reduce__(self) -> tuple[object, ...]:
        return PackedStates, (self.phases, self.places, self._path)

    def __len__(self) -> int:
        return int(self.places.size)

    def __getitem__(self, place: Any) -> Any:
        own = self.places.flat[place]
        return self._along_path(state_of(self.phases.one(own))) if own >= 0 else None

    def _along_path(self, state: State) -> Any:
        return reduce(lambda value, step: step(value), self._path, state)

    def take(self, items: Indices) -> "PackedStates":
        own = self.places.ravel()[items]
        return PackedStates(self.phases.take(own[own >= 0]), _counted(own >= 0), self._path)

    def read(self, step: Step) -> Any:
        places = self.places.ravel()
        if len(places) and not len(self.phases.T):
            return None
        if self._whole is None:
            self._whole = self._along_path(state_of(self.phases))
        found = step(self._whole)
        if isinstance(found, np.ndarray | pint.Quantity):
            return with_numbers(found, lambda numbers: numbers.T.take(places, axis=0))
        if isinstance(found, PerMass | Mapping | Activity) or (
            ismethod(found) and found.__func__ in _METHODS_OF_ARRAYS
        ):
            return PackedStates(self.phases, places, (*self._path, step), found)
        return None

    def refused(self) -> list[int]:
        if not isinstance(self._whole, Activity):
            return []
        return np.flatnonzero(np.isnan(self._whole.ln_gamma[0])[self.places]).tolist()


def _counted(exists: Any) -> Indices:
    return np.where(exists, np.cumsum(exists) - 1, -1)


def states_at(grid: Grid, points: Points, which: int, solve_one: Callable[..., State]) -> Batch[State]:
    """`solve_one` takes each point that the loop leaves: it raises that point's error, or gives its warning."""
    has_p = _is_given(points, "p")
    try:
        values, ln_rho = _conditions(grid, points)
    except InputError:  # each point then names it
        if not points.size:
            raise
        values, ln_rho = np.full((points.size, 2), math.nan), np.zeros((points.size, len(grid.x)))
    model = grid.model() if has_p else grid.phase_model()
    line = line_for_states(grid, points.size if has_p else 0, which)
    sums = NO_SUMS if has_p else np.empty((points.size, FIRST_MU + len(grid.x)))
    in_chunks(lambda own: solve_states(model, line, values[own], ln_rho[own], which, sums[own]), points.size)
    others, errors = points.solve_each(solve_one, np.flatnonzero(np.isnan(values[:, 0])).tolist())
    for place, point in ((place, point_of(state)) for place, state in others.items()):
        values[place], ln_rho[place] = (point.T, point.given_p or math.nan), point.ln_rho
    T, p = values.T.copy()
    phases = PhaseArray(grid, T, ln_rho.T, p if has_p else None, None if has_p or others else sums)
    if errors:
        phases = phases.take(np.flatnonzero(~np.isnan(T)))
    if grid.system.levels > 1:  # whose warnings the loop does not know of
        phases.announce()
    return Batch(PackedStates(phases, _counted(~np.isnan(T))), points.shape, errors)


def _is_given(points: Points, name: str) -> bool:
    return name in points.fixed or name in points.arrays


def _conditions(grid: Grid, points: Points) -> tuple[Matrix, Matrix]:
    """The arguments of `solve_states`."""
    values, everything = np.full((points.size, 2), math.nan), np.arange(points.size)
    values[:, 0] = _positive(points, "T", "temperature")
    if _is_given(points, "densities"):
        if _is_given(points, "z") or _is_given(points, "w"):
            raise InputError("densities= gives the composition already.")
        ln_rho, is_bad = _marked(spread(grid, _amounts(grid, points, "densities", "density", everything), "densities"))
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
            ln_feeds, is_bad = _marked(spread(grid, moles / moles.sum(axis=1, keepdims=True), "z"))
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


def _marked(ln_amounts: Matrix) -> tuple[Matrix, Any]:
    """With zeros for each row that is no valid composition; and which those are."""
    is_bad = ~np.isfinite(ln_amounts.max(axis=1))
    ln_amounts[is_bad] = 0.0
    return ln_amounts, is_bad

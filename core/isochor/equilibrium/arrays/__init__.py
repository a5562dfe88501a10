"""Equilibria at arrays of points, in compiled loops on all cores."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from isochor.batch import Batch, Points
from isochor.discretization.grid import Grid
from isochor.discretization.saturation_line import saturation_line
from isochor.eos import EOS, system_of
from isochor.equilibrium.arguments import ARGUMENTS, HIGHEST_PRESSURE, converted, in_range, per_molecule
from isochor.equilibrium.arrays.levels import refined_points
from isochor.equilibrium.arrays.packed import Gathered, PackedEquilibria
from isochor.equilibrium.results import CloudPoint, Equilibrium, split_of
from isochor.equilibrium.search.feed_paths import HOT_START, starting_temperature
from isochor.jit.dialect import Indices, Matrix, Vector
from isochor.phase.shortcuts import Shortcut
from isochor.solvers.array_loop import solve_many
from isochor.solvers.newton import specifications as kinds
from isochor.solvers.newton.specifications import Specifications
from isochor.state_arrays import Feed, feeds_of
from isochor.threads import chunk_length, in_chunks

_CALORIC = {"h", "s", "u"}
_Packed = PackedEquilibria  # its name in the pickles of earlier releases


def solve_points(
    eos: EOS,
    points: Points,
    solve_one: Callable[..., Any],
    feed_of: Feed,
    is_bubble: bool | None,
) -> Batch[Any]:
    """Two specifications make a flash; one, a bubble or dew point, which `is_bubble=None` leaves to `solve_one`."""
    system = system_of(eos)
    names = [name for name in ARGUMENTS if name in points.fixed or name in points.arrays]
    is_ambiguous = names in (["T", "h"], ["T", "u"])
    needs_search = is_ambiguous or (len(names) == 1 and is_bubble is None)
    if points.size and (needs_search or Shortcut.ARRAY_LOOP not in system.shortcuts):
        return points.each(solve_one)
    loop = partial(_loop, points, *_specified(points, names), feed_of, bool(is_bubble))
    kind = CloudPoint if len(names) == 1 else Equilibrium
    is_caloric = bool(_CALORIC.intersection(names))
    if system.levels == 1:
        values, chunks, failed = loop(system.coarsest, np.arange(points.size))
        if is_caloric:
            solved = np.delete(np.arange(points.size), failed)
            _announce_ideal_gas(system.coarsest, points, feed_of, solved, values[solved, 0])
        others, errors = points.solve_each(solve_one, failed)
        return Batch(PackedEquilibria(kind, system.coarsest, values, chunks, others), points.shape, errors)

    def solve(grid: Grid, places: Indices) -> PackedEquilibria:
        return PackedEquilibria(kind, grid, *loop(grid, places)[:2], {})

    parts, is_left = refined_points(system, solve, points.size), np.ones(points.size, bool)
    for places, part in parts:
        is_left[places] = False
        if is_caloric:
            _announce_ideal_gas(part.grid, points, feed_of, places, part.temperatures)
        part.phases.announce()
    others, errors = points.solve_each(solve_one, np.flatnonzero(is_left).tolist())
    for grid in dict.fromkeys(split_of(result).grid for result in others.values()):
        own = {place: result for place, result in others.items() if split_of(result).grid is grid}
        parts.append((np.array(list(own)), PackedEquilibria.of(kind, grid, list(own.values()))))
    parts = parts or [(np.arange(0), PackedEquilibria.of(kind, system.coarsest, []))]
    return Batch(Gathered(parts, points.size), points.shape, errors)


def _announce_ideal_gas(grid: Grid, points: Points, feed_of: Feed, places: Indices, T: Vector) -> None:
    if len(T) and any(own.low > T.min() or own.high < T.max() for own in grid.reservations):
        grid.announce_ideal_gas(T, np.exp(feeds_of(grid, points, feed_of, places)[0].T))


def _specified(points: Points, names: list[str]) -> tuple[Matrix, dict[str, bool]]:
    """The points' rows for `solve_many`, as far as they do not depend on the feeds; and which names are per mass."""
    values, per_mass = np.ones((points.size, 3)), {}
    for column, name in enumerate(names):
        quantity, is_bad = points.column(name)
        numbers, per_mass[name] = converted(name, quantity)
        values[:, column] = numbers
        if np.any(is_bad := is_bad | np.logical_not(in_range(name, numbers))):
            values[is_bad, :2] = math.nan, 1.0
    return values, per_mass


def _loop(
    points: Points,
    specified: Matrix,
    per_mass: dict[str, bool],
    feed_of: Feed,
    is_bubble: bool,
    grid: Grid,
    places: Indices,
) -> tuple[Matrix, list[tuple[Indices, Matrix]], list[int]]:
    """T and p of these points, the chunks of `PackedEquilibria`, and which of them failed."""
    varies = "z" in points.arrays or "w" in points.arrays
    common = None if varies else feed_of(grid, points.fixed.get("z"), points.fixed.get("w"))[None]
    values, names = specified.take(places, axis=0), list(per_mass)
    first, second = [*(ARGUMENTS[name][0] for name in names), kinds.INCIPIENT][:2]
    specs = Specifications(first, 0.0, second, 0.0)
    if _CALORIC.intersection(names):
        specs = specs._replace(gas=grid.ideal_table)
    model = grid.model(() if first == kinds.TEMPERATURE and not len(specs.gas.owners) else ("T",))

    def complete(own: Matrix, ln_feeds: Matrix) -> None:
        """What of the points' rows depends on their feeds."""
        for column, name in enumerate(names):
            if name not in ("T", "p"):
                mass = np.exp(ln_feeds) @ grid.molar_masses if per_mass[name] else 1.0
                own[:, column] = per_molecule(name, own[:, column], mass)
        if first != kinds.TEMPERATURE:
            own[:, 2] = [starting_temperature(grid, ln_feed) for ln_feed in ln_feeds]
            own[:, 2] *= 1.0 if second in (kinds.INCIPIENT, kinds.SHARE) else HOT_START

    failed: list[int] = []
    line = saturation_line(grid, specs)

    def run(chunk: slice) -> tuple[Indices, Matrix]:
        own, ln_feeds = values[chunk], common
        if ln_feeds is None:
            ln_feeds, is_bad = feeds_of(grid, points, feed_of, places[chunk])
            complete(own, ln_feeds)
            own[is_bad, 0] = math.nan
        counts, rows, failures = solve_many(model, specs, line, own, ln_feeds, is_bubble, HIGHEST_PRESSURE)
        if len(failures):
            failed.extend((chunk.start + failures).tolist())
        return counts, rows

    if common is not None:  # at once, since Python in a chunk holds up the other threads
        complete(values, common)
    return values, in_chunks(run, len(places), chunk_length(len(grid.x))), sorted(failed)

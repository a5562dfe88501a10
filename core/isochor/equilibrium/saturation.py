"""Saturation, bubble, dew and cloud points: the edges of the two-phase region.

Each function returns a `CloudPoint`, or for arrays a `Batch` of them.
"""

import math
from functools import partial
from typing import Any, Unpack, overload

from isochor.batch import Batch, Points, is_array
from isochor.discretization.composition import ln_mole_fractions, number_density
from isochor.discretization.grid import Grid
from isochor.discretization.phase_point import Split
from isochor.eos import EOS, check_packing
from isochor.equilibrium.arguments import flag
from isochor.equilibrium.arrays import solve_points
from isochor.equilibrium.fast_path import direct_boundary
from isochor.equilibrium.refinement import solved
from isochor.equilibrium.results import CloudPoint
from isochor.equilibrium.search.boundary_selection import (
    BUBBLE,
    DEW,
    RETROGRADE_BUBBLE,
    RETROGRADE_DEW,
    SATURATION,
    Parent,
    Shadow,
    Wanted,
    all_boundaries,
    cloud,
    find_boundary,
    first_boundary,
    has_direct_route,
    path_at,
)
from isochor.equilibrium.search.feed_paths import Isochore
from isochor.errors import InputError
from isochor.jit.dialect import Vector
from isochor.signatures import Composition, FeedAtDensity, FeedAtTOrP, Value
from isochor.units import Quantity, positive


@overload
def saturation(eos: EOS, **given: Unpack[FeedAtTOrP[Value, Composition]]) -> CloudPoint: ...
@overload
def saturation(eos: EOS, **given: Unpack[FeedAtTOrP[Any, Any]]) -> Batch[CloudPoint]: ...
def saturation(
    eos: EOS, *, T: Quantity = None, p: Quantity = None, z: Any = None, w: Any = None
) -> CloudPoint | Batch[CloudPoint]:
    """Coexisting vapor and liquid of a pure fluid or a single salt.

    Args:
        eos: The model.
        T: Temperature, such as "300 K". Give this or `p`.
        p: Pressure, such as "1 bar".
        z: Mole fractions that pick the substance out of a mixture's EOS.
        w: Mass fractions, in place of `z`.
    """
    return _at_T_or_p(eos, SATURATION, T, p, z, w)


@overload
def bubble_point(
    eos: EOS, *, retrograde: bool = False, **given: Unpack[FeedAtTOrP[Value, Composition]]
) -> CloudPoint: ...
@overload
def bubble_point(eos: EOS, *, retrograde: bool = False, **given: Unpack[FeedAtTOrP[Any, Any]]) -> Batch[CloudPoint]: ...
def bubble_point(
    eos: EOS, *, T: Quantity = None, p: Quantity = None, z: Any = None, w: Any = None, retrograde: bool = False
) -> CloudPoint | Batch[CloudPoint]:
    """Where a liquid first gives off a lighter phase.

    Args:
        eos: The model.
        T: Temperature, such as "300 K". Give this or `p`.
        p: Pressure, such as "1 bar".
        z: Mole fractions, as in `flash`.
        w: Mass fractions, in place of `z`.
        retrograde: Of two at one `p`, take the one that is met on cooling.
    """
    return _at_T_or_p(eos, RETROGRADE_BUBBLE if flag(retrograde, "retrograde") else BUBBLE, T, p, z, w)


@overload
def dew_point(eos: EOS, *, retrograde: bool = False, **given: Unpack[FeedAtTOrP[Value, Composition]]) -> CloudPoint: ...
@overload
def dew_point(eos: EOS, *, retrograde: bool = False, **given: Unpack[FeedAtTOrP[Any, Any]]) -> Batch[CloudPoint]: ...
def dew_point(
    eos: EOS, *, T: Quantity = None, p: Quantity = None, z: Any = None, w: Any = None, retrograde: bool = False
) -> CloudPoint | Batch[CloudPoint]:
    """Where a vapor first condenses.

    Args:
        eos: The model.
        T: Temperature, such as "300 K". Give this or `p`.
        p: Pressure, such as "1 bar".
        z: Mole fractions, as in `flash`.
        w: Mass fractions, in place of `z`.
        retrograde: Of two, take the one of higher pressure, or lower temperature.
    """
    return _at_T_or_p(eos, RETROGRADE_DEW if flag(retrograde, "retrograde") else DEW, T, p, z, w)


@overload
def cloud_point(
    eos: EOS,
    *,
    parent: Parent = "dense",
    shadow: Shadow | None = None,
    **given: Unpack[FeedAtDensity[Value, Composition]],
) -> CloudPoint: ...
@overload
def cloud_point(
    eos: EOS, *, parent: Parent = "dense", shadow: Shadow | None = None, **given: Unpack[FeedAtDensity[Any, Any]]
) -> Batch[CloudPoint]: ...
def cloud_point(
    eos: EOS,
    *,
    T: Quantity = None,
    p: Quantity = None,
    density: Quantity = None,
    z: Any = None,
    w: Any = None,
    parent: Parent = "dense",
    shadow: Shadow | None = None,
) -> CloudPoint | Batch[CloudPoint]:
    """Where the feed first splits off any other phase, its shadow.

    Args:
        eos: The model.
        T: Temperature, such as "300 K". Give one of `T`, `p` and `density`.
        p: Pressure, such as "1 bar".
        density: The parent's, such as "5 mol/L" or "400 kg/m**3". The highest temperature of a split is given.
        z: Mole fractions, as in `flash`.
        w: Mass fractions, in place of `z`.
        parent: At given `T` or `p`, whether the feed is the "dense" fluid or the "vapor".
        shadow: Whether the new phase is a "liquid" or a "vapor"; None takes either.
    """
    wanted = _wanted_cloud("cloud_point", T, p, density, parent, shadow, ("dense", "vapor"))
    if density is None:
        return _at_T_or_p(eos, wanted, T, p, z, w)
    if is_array(density) or is_array(z, 1) or is_array(w, 1):
        return Points({"density": density, "z": z, "w": w}).each(partial(cloud_point, eos, shadow=shadow))
    wanted = cloud(None, shadow)
    return CloudPoint(*solved(eos, lambda grid: first_boundary(_isochore(grid, density, z, w, not shadow), wanted)))


@overload
def cloud_points(
    eos: EOS,
    *,
    parent: Parent | None = None,
    shadow: Shadow | None = None,
    **given: Unpack[FeedAtDensity[Value, Composition]],
) -> tuple[CloudPoint, ...]: ...
@overload
def cloud_points(
    eos: EOS, *, parent: Parent | None = None, shadow: Shadow | None = None, **given: Unpack[FeedAtDensity[Any, Any]]
) -> Batch[tuple[CloudPoint, ...]]: ...
def cloud_points(
    eos: EOS,
    *,
    T: Quantity = None,
    p: Quantity = None,
    density: Quantity = None,
    z: Any = None,
    w: Any = None,
    parent: Parent | None = None,
    shadow: Shadow | None = None,
) -> tuple[CloudPoint, ...] | Batch[tuple[CloudPoint, ...]]:
    """Every edge of the one-phase region on an isotherm, isobar or isochore, by rising pressure or temperature.

    Args:
        eos: The model.
        T: Temperature, such as "300 K". Give one of `T`, `p` and `density`.
        p: Pressure, such as "1 bar".
        density: The parent's, such as "5 mol/L" or "400 kg/m**3".
        z: Mole fractions, as in `flash`.
        w: Mass fractions, in place of `z`.
        parent: At given `T` or `p`, whether the feed is the "dense" fluid or the "vapor"; None takes either.
        shadow: Whether the new phase is a "liquid" or a "vapor"; None takes either.
    """
    wanted = _wanted_cloud("cloud_points", T, p, density, parent, shadow, ("dense", "vapor", None))
    if is_array(T) or is_array(p) or is_array(density) or is_array(z, 1) or is_array(w, 1):
        points = Points({"T": T, "p": p, "density": density, "z": z, "w": w})
        return points.each(partial(cloud_points, eos, parent=parent, shadow=shadow))

    def solve(grid: Grid) -> tuple[Split, ...]:
        if density is not None:
            return all_boundaries(_isochore(grid, density, z, w, False), cloud(None, shadow))
        return all_boundaries(path_at(grid, ln_mole_fractions(grid, z, w), *_T_and_p(T, p)), wanted)

    return tuple(CloudPoint(*split) for split in solved(eos, solve))


def _wanted_cloud(
    function: str,
    T: Quantity,
    p: Quantity,
    density: Quantity,
    parent: Parent | None,
    shadow: Shadow | None,
    parents: tuple[str | None, ...],
) -> Wanted:
    if sum(value is not None for value in (T, p, density)) != 1:
        raise InputError(f"{function} takes exactly one of T=, p= and density=.")
    if not isinstance(parent, str | None) or parent not in parents:
        raise InputError(f"parent must be 'dense' or 'vapor', not {parent!r}.")
    if not isinstance(shadow, str | None) or shadow not in ("liquid", "vapor", None):
        raise InputError(f"shadow must be 'liquid', 'vapor' or None, not {shadow!r}.")
    return cloud(parent, shadow)


def _isochore(grid: Grid, density: Quantity, z: Any, w: Any, ends_at_first_split: bool) -> Isochore:
    ln_feed = ln_mole_fractions(grid, z, w)
    volume = 1 / number_density(grid, ln_feed, density)
    check_packing(grid, 1.0, ln_feed - math.log(volume), "density")
    return Isochore(grid, ln_feed, volume, ends_at_first_split)


def _T_and_p(T: Quantity, p: Quantity) -> tuple[float, float]:
    """Zero for the one that is not given."""
    return 0.0 if T is None else positive(T, "temperature", "T"), 0.0 if p is None else positive(p, "pressure", "p")


def _at_T_or_p(
    eos: EOS, wanted: Wanted, T: Quantity = None, p: Quantity = None, z: Any = None, w: Any = None
) -> CloudPoint | Batch[CloudPoint]:
    is_direct = p is None and w is None and (wanted is BUBBLE or wanted is DEW or (wanted is SATURATION and z is None))
    if is_direct and (result := direct_boundary(eos, T, z, wanted is not DEW)) is not None:
        return result
    if (T is None) == (p is None):
        raise InputError(f"A {wanted.name} takes exactly one of T= and p=.")
    feed_of = _pure_feed if wanted is SATURATION else ln_mole_fractions
    if is_array(T) or is_array(p) or is_array(z, 1) or is_array(w, 1):
        is_bubble = wanted.stable_when_denser if has_direct_route(wanted) else None
        points = Points({"T": T, "p": p, "z": z, "w": w})
        return solve_points(eos, points, partial(_at_T_or_p, eos, wanted), feed_of, is_bubble)
    kelvin, pressure = _T_and_p(T, p)

    return CloudPoint(*solved(eos, lambda grid: find_boundary(grid, feed_of(grid, z, w), wanted, kelvin, pressure)))


def _pure_feed(grid: Grid, z: Any, w: Any) -> Vector:
    if len(grid.x) == 1 and not grid.charged:
        return ln_mole_fractions(grid, z, w)
    if z is None and w is None and grid.has_no_families and len(grid.names) == 2 and grid.charges.prod() < 0:
        z = abs(grid.charges[::-1])
    if z is not None or w is not None or len(grid.names) == 1:
        ln_feed = ln_mole_fractions(grid, z, w)
        present = ln_feed > -math.inf
        if present.sum() - grid.charges[present].any() == 1:
            return ln_feed
    raise InputError(
        "saturation is for one substance: pick it with z=, or for a mixture use bubble_point, dew_point or cloud_point."
    )

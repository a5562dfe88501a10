"""Whole phase diagrams in one call."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from isochor.batch import Batch, numbers_of
from isochor.discretization.composition import ln_mole_fractions, number_density
from isochor.discretization.grid import Grid
from isochor.discretization.phase_point import Split
from isochor.eos import EOS, check_packing, system_of
from isochor.equilibrium.curves import PhaseDiagram, landmarks, locus_of, parts_of, result_at, warn_of_gaps
from isochor.equilibrium.refinement import solved
from isochor.equilibrium.results import CloudPoint, Equilibrium, split_of
from isochor.equilibrium.search.boundary_selection import BUBBLE, SATURATION, cloud, find_boundary, first_boundary
from isochor.equilibrium.search.feed_paths import Isochore
from isochor.equilibrium.tracing.corners import corners_of, ln_nodes
from isochor.equilibrium.tracing.following import progress
from isochor.equilibrium.tracing.outline import outliner
from isochor.equilibrium.tracing.points import UNDERFLOW
from isochor.equilibrium.tracing.section import (
    T_MIN,
    TRACE,
    Section,
    by_volume,
    corner_scales,
    pressure_limit,
    scales_of,
    temperature_limits,
)
from isochor.equilibrium.tracing.splits import binodal_points, vapor_fraction_lines
from isochor.errors import ConvergenceError, InputError, NoSolutionError
from isochor.jit.dialect import Matrix
from isochor.phase.evaluate import ANY_TEMPERATURE
from isochor.units import Quantity, positive, to_internal

_TXY_T_MIN = 0.42, 0.25, 0.97  # times the lower and the higher critical T; and at most this times a boiling point
_BINODAL_T_MIN = 0.7  # of the cloud point's T


def phase_envelope(
    eos: EOS,
    *,
    z: Any = None,
    w: Any = None,
    T_min: Quantity = None,
    T_max: Quantity = None,
    p_max: Quantity = None,
    vapor_fractions: Sequence[float] = (),
) -> PhaseDiagram:
    """The edge of the one-phase region of one composition, with the phase that appears there.

    That is a pure fluid's dome, a mixture's PT envelope, and a polydisperse fluid's cloud and shadow curves. The
    result's `inner_curves` are the boundaries of three phases and more.

    Args:
        eos: The model.
        z: Mole fractions, as in `flash`.
        w: Mass fractions, in place of `z`.
        T_min: The lowest temperature, such as "200 K"; by default about 0.6 of the feed's critical temperature.
        T_max: The highest temperature.
        p_max: The highest pressure, such as "500 bar"; by default some 25 critical pressures.
        vapor_fractions: The vapor's shares of the moles at which to trace lines, such as [0.1, 0.5, 0.9].
    """
    shares = [] if type(vapor_fractions) is tuple and not vapor_fractions else _vapor_fractions(vapor_fractions)

    def section_on(grid: Grid) -> Section:
        ln_feed = ln_mole_fractions(grid, z, w)
        scales = scales_of(grid, ln_feed)
        limits = temperature_limits(T_min, T_max, max(T_MIN * scales.T, scales.T_stated), scales.T_max)
        return Section(grid, ln_feed[None], 0.0, 0.0, *limits, pressure_limit(p_max, scales.p_max))

    with progress() as advance:
        found = solved(eos, outliner(section_on, advance), landmarks)
        parts, section = parts_of(found), found.network.section
        lines = {share: vapor_fraction_lines(section, share, found.network.lines, advance) for share in shares}
    traced = [*found.network.lines, *(line for own in lines.values() for line in own)]
    warn_of_gaps(found, [line.ends for line in traced], (UNDERFLOW,) if T_min is None else ())
    loci = {share: tuple(locus_of(Equilibrium, section.grid, line) for line in own) for share, own in lines.items()}
    return PhaseDiagram(**parts, vapor_fraction_lines=loci)


def _vapor_fractions(given: Any) -> list[float]:
    plain = to_internal(given, "dimensionless", "vapor_fractions") if hasattr(given, "units") else given
    shares = np.atleast_1d(numbers_of(plain, "vapor_fractions"))
    if shares.ndim > 1 or not ((shares > 0) & (shares < 1)).all():
        raise InputError(f"vapor_fractions must be a list of numbers between 0 and 1, not {given!r}.")
    return list(shares.tolist())


def binary_diagram(
    eos: EOS,
    *,
    T: Quantity = None,
    p: Quantity = None,
    T_min: Quantity = None,
    T_max: Quantity = None,
    p_max: Quantity = None,
    between: Any = None,
) -> PhaseDiagram:
    """The Pxy diagram at `T`, or the Txy diagram at `p`, of two components or between two mixtures.

    With a family or a mixture the curves are cloud curves, and the result has `inner_curves`.

    Args:
        eos: The model; of two neutral components, unless `between` is given.
        T: Temperature, such as "300 K". Give this or `p`.
        p: Pressure, such as "1 bar".
        T_min: The lowest temperature, such as "200 K", of a Txy diagram; by default below both boiling points.
        T_max: The highest temperature.
        p_max: The highest pressure, such as "500 bar", of a Pxy diagram.
        between: The two ends, in a list or by label, as in {"oil": z_oil, "gas": "CO2"}. Each is a component's name, a
            salt such as ("Na+", "Cl-"), or mole fractions as in `flash`.
    """
    if (T is None) == (p is None):
        raise InputError("binary_diagram takes exactly one of T= and p=.")
    if between is None and (len(system_of(eos).components) != 2 or system_of(eos).coarsest.charged):
        raise InputError(
            f"binary_diagram needs an EOS of two neutral components, not of {', '.join(eos.names)}; "
            "or two mixtures, in between=."
        )
    fixed = (positive(T, "temperature", "T"), 0.0) if p is None else (0.0, positive(p, "pressure", "p"))

    def corners(grid: Grid) -> dict[str, Any]:
        return corners_of(grid, eos.names if between is None else between, 2, "between")

    def section_on(grid: Grid) -> Section:
        ln_corners = by_volume(grid, ln_nodes(grid, corners(grid)))
        scales = corner_scales(grid, ln_corners)
        colder, warmer = sorted(scale.T for scale in scales)
        coldest = max(_TXY_T_MIN[0] * colder, _TXY_T_MIN[1] * warmer)
        coldest = max(coldest, min(scale.T_stated for scale in scales))
        if p is not None and T_min is None:
            coldest = min([coldest, *(_TXY_T_MIN[2] * T for T in _boiling_points(grid, ln_corners, fixed[1]))])
        limits = temperature_limits(T_min, T_max, coldest, max(scale.T_max for scale in scales))
        highest = pressure_limit(p_max, max(scale.p_max for scale in scales))
        bounds = (0.0, math.inf, highest) if p is None else (*limits, max(highest, fixed[1]))
        return Section(grid, ln_corners, *fixed, *bounds, TRACE)

    with progress() as advance:
        found = solved(eos, outliner(section_on, advance), landmarks)
    diagram = PhaseDiagram(**parts_of(found), corners=corners(found.network.section.grid))
    warn_of_gaps(found, [curve.ends for curve in diagram.curves])
    return diagram


def _boiling_points(grid: Grid, ln_corners: Matrix, p: float) -> list[float]:
    """Of the corners that are listed species, and boil at this pressure."""
    points = []
    for corner in ln_corners:
        owners = set(grid.owners[corner > -math.inf].tolist())
        if len(owners) == (corner > -math.inf).sum():
            with suppress(NoSolutionError, ConvergenceError):
                wanted = SATURATION if len(owners) == 1 else BUBBLE
                points.append(find_boundary(grid, corner - np.logaddexp.reduce(corner), wanted, 0.0, p).T)
    return points


def binodal(eos: EOS, *, density: Quantity, z: Any = None, w: Any = None, T_min: Quantity = None) -> Batch[Equilibrium]:
    """The phases into which a parent of this overall density splits, from its cloud point down to `T_min`.

    Args:
        eos: The model.
        density: The parent's, such as "5 mol/L" or "400 kg/m**3".
        z: Mole fractions, as in `flash`.
        w: Mass fractions, in place of `z`.
        T_min: The lowest temperature, such as "200 K"; by default 0.7 of the cloud point's.
    """

    def solve(grid: Grid) -> list[Split]:
        ln_feed = ln_mole_fractions(grid, z, w)
        volume = 1 / number_density(grid, ln_feed, density)
        check_packing(grid, ANY_TEMPERATURE, ln_feed - math.log(volume), "density")
        top = first_boundary(Isochore(grid, ln_feed, volume), cloud(None, None))
        bottom = _BINODAL_T_MIN * top.T if T_min is None else positive(T_min, "temperature", "T_min")
        if bottom >= top.T:
            raise NoSolutionError(f"This parent splits only below {top.T:.6g} K, which is under T_min.")
        top, *splits = binodal_points(Section(grid, ln_feed[None], T_min=bottom), volume, top, advance)
        return [top, *(split_of(result_at(Equilibrium, grid, split)) for split in splits)]

    with progress() as advance:
        cloud_point, *splits = solved(eos, solve, lambda splits: (splits[0], splits[-1]))
    return Batch([CloudPoint(*cloud_point), *(Equilibrium(*split) for split in splits)])

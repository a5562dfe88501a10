"""The spinodal of one composition, and the critical points on it (docs/theory/critical.md)."""

import math
from typing import NamedTuple

import numpy as np

from isochor.discretization.grid import Grid
from isochor.discretization.phase_point import PhasePoint
from isochor.equilibrium.arguments import described
from isochor.equilibrium.search.feed_paths import sample_densities, temperature_range
from isochor.errors import NoSolutionError
from isochor.jit.dialect import Vector
from isochor.numerics.eigen import eigensolver
from isochor.phase.diagnostics import CRITICAL_CONDITIONS, unconverged
from isochor.solvers.critical_conditions import conditions
from isochor.solvers.critical_search import EVERY_ONE, HOTTEST_STABLE, STABLE_ONES, search_spinodal
from isochor.solvers.newton.specifications import TEMPERATURE, VOLUME
from isochor.solvers.spinodal_contour import STARTS, T_SPACING, trace_spinodal

_COLDEST = 0.02  # the map ends at this share of its top


class Criticality(NamedTuple):
    eigenvalue: float
    cubic: float
    direction: Vector  # of ln rho; its sign is that of `cubic`


def criticality(grid: Grid, T: float, ln_rho: Vector) -> Criticality:
    return Criticality(*conditions(grid.third_order_model, eigensolver(), T, ln_rho))


def find_critical_points(grid: Grid, ln_feed: Vector, stable_only: bool) -> tuple[PhasePoint, ...]:
    """By falling temperature."""
    return tuple(_critical_points(grid, ln_feed, math.inf, STABLE_ONES if stable_only else EVERY_ONE))


def hottest_critical_point(grid: Grid, ln_feed: Vector, ln_ceiling: float = math.inf) -> PhasePoint:
    """Of the stable ones below this ln T."""
    if found := _critical_points(grid, ln_feed, ln_ceiling, HOTTEST_STABLE):
        return found[0]
    raise NoSolutionError("This composition has no stable critical point.")


def spinodal_lines(grid: Grid, ln_feed: Vector) -> list[list[tuple[float, float]]]:
    """Lines of (T, ln density) on which the least eigenvalue is zero, each from its thinner end."""
    lines: list[list[tuple[float, float]]] = []
    for T, ln_density, kind in trace_spinodal(grid.model(), eigensolver(), ln_feed, *_axes(grid, ln_feed, 2)).tolist():
        if kind == STARTS:
            lines.append([])
        lines[-1].append((T, ln_density))
    return [line[:: 1 if line[0][1] <= line[-1][1] else -1] for line in lines]


def _critical_points(grid: Grid, ln_feed: Vector, ln_ceiling: float, wanted: int) -> list[PhasePoint]:
    (ln_T, ln_densities, thin_T), model = _axes(grid, ln_feed, 1), grid.third_order_model
    ln_T = ln_T if ln_ceiling == math.inf else ln_T[ln_T < ln_ceiling]
    is_solved, rows = search_spinodal(model, eigensolver(), ln_feed, ln_T, ln_densities, thin_T, wanted)
    points = [PhasePoint(grid, T, ln_feed + ln_density, p) for T, ln_density, p in sorted(rows.tolist(), reverse=True)]
    if not is_solved:
        T, ln_rho = points[0].T, points[0].ln_rho
        near = described(grid, ln_feed, (TEMPERATURE, T), (VOLUME, 1 / points[0].density))
        raise unconverged(near, (CRITICAL_CONDITIONS, abs(criticality(grid, T, ln_rho).cubic)), "a critical point")
    return points


def _axes(grid: Grid, ln_feed: Vector, fineness: int) -> tuple[Vector, Vector, float]:
    """ln T, falling; ln density; and the T at which the thinnest density is to be an ideal gas's."""
    hottest, coldest = temperature_range(grid, ln_feed)
    coldest = max(coldest, _COLDEST * hottest, grid.stated_temperatures(ln_feed)[0])
    ln_T = np.arange(math.log(hottest), math.log(coldest), -T_SPACING / fineness)
    return ln_T, sample_densities(grid, ln_feed, hottest / 2, fineness), hottest / 2

"""The spinodal of one composition, and the critical points on it (docs/theory/critical.md)."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from isochor.discretization.grid import Grid
from isochor.discretization.phase_point import PhasePoint
from isochor.equilibrium.arguments import described
from isochor.equilibrium.search.feed_paths import probe_at, sample_densities, temperature_range
from isochor.errors import NoSolutionError
from isochor.jit.dialect import Matrix, Vector
from isochor.numerics.eigen import eigensolver
from isochor.numerics.tolerances import CORRECTOR_ITERATIONS
from isochor.phase.diagnostics import CRITICAL_CONDITIONS, unconverged
from isochor.phase.records import Model
from isochor.solvers.critical_conditions import conditions, least_eigenvalues, solve_critical
from isochor.solvers.newton.specifications import NOTHING, TEMPERATURE, VOLUME
from isochor.solvers.spinodal_contour import PASSED_CRITICAL, STARTS, trace_spinodal
from isochor.solvers.stability.descent import UNSTABLE

_T_SPACING = 0.03  # of ln T
_IDEAL, _MOST_THINNER = 0.5, 50  # the map starts where the eigenvalue is this near to 1, within so many more columns
_DEEP_INSIDE = -1e-4  # a tangent-plane distance that no stable critical point is near
_FAR_INSIDE = -1e-2  # and one that none is within a cell of
_COLDEST, _DENSITY_SPACING = 0.02, 0.1  # the map ends at this share of its top; a cell's usual width in ln density
_ACROSS = 0.7  # of a chord's length: how far the spinodal may bulge from it
SAME_POINT = 1e-6  # special points this near in T and in density or p are one


class Criticality(NamedTuple):
    eigenvalue: float
    cubic: float
    direction: Vector  # of ln rho; its sign is that of `cubic`


def _eigenvalues(grid: Grid, T: float, ln_feed: Vector, ln_densities: Vector) -> Vector:
    return least_eigenvalues(grid.model(), eigensolver(), T, ln_feed, ln_densities)


def criticality(grid: Grid, T: float, ln_rho: Vector, orientation: Vector = NOTHING) -> Criticality:
    return Criticality(*conditions(grid.third_order_model, eigensolver(), T, ln_rho, orientation))


def find_critical_points(grid: Grid, ln_feed: Vector, stable_only: bool) -> tuple[PhasePoint, ...]:
    found = _critical_points(grid, ln_feed, math.inf, True)
    return tuple(state for state in found if not stable_only or _is_stable(state))


def hottest_critical_point(grid: Grid, ln_feed: Vector, ln_ceiling: float = math.inf) -> PhasePoint:
    """Of the stable ones below this ln T."""
    for state in filter(_is_stable, _critical_points(grid, ln_feed, ln_ceiling, False)):
        return state
    raise NoSolutionError("This composition has no stable critical point.")


def spinodal_lines(grid: Grid, ln_feed: Vector) -> list[list[tuple[float, float]]]:
    """Lines of (T, ln density) on which the least eigenvalue is zero, each from its thinner end."""
    lines: list[list[tuple[float, float]]] = []
    for points in _contour(grid.model(), ln_feed, *_axes(grid, ln_feed, 2), True):
        for T, ln_density, kind in points.tolist():
            if kind == STARTS:
                lines.append([])
            lines[-1].append((T, ln_density))
    return [line[:: 1 if line[0][1] <= line[-1][1] else -1] for line in lines]


def _contour(model: Model, ln_feed: Vector, ln_T: Vector, ln_densities: Vector, is_whole: bool) -> Iterator[Matrix]:
    """The points of `trace_spinodal`, piece by piece from the top."""
    shape, row = (len(ln_T), len(ln_densities)), 0 if len(ln_T) > 1 else -1
    margins, walked = np.full(shape, math.nan), np.zeros(shape, np.int64)
    while row >= 0:
        points, row = trace_spinodal(model, eigensolver(), ln_feed, ln_T, ln_densities, margins, walked, row, is_whole)
        yield points


def _critical_points(grid: Grid, ln_feed: Vector, ln_ceiling: float, is_whole: bool) -> Iterator[PhasePoint]:
    """By falling temperature."""
    ln_T, ln_densities = _axes(grid, ln_feed, 1)
    ln_T, known = ln_T if ln_ceiling == math.inf else ln_T[ln_T < ln_ceiling], list[PhasePoint]()
    for points in _contour(grid.third_order_model, ln_feed, ln_T, ln_densities, is_whole):
        steps = [(start, end) for start, end in pairwise(points.tolist()) if end[2] == PASSED_CRITICAL]
        for state in sorted(filter(None, (_between(grid, ln_feed, *step) for step in steps)), key=lambda at: -at.T):
            if all(abs(state.density / at.density - 1) + abs(state.T / at.T - 1) > SAME_POINT for at in known):
                known.append(state)
                yield state


def _is_stable(critical: PhasePoint) -> bool:
    return probe_at(critical.grid, 0.0, critical.T, critical.ln_rho).tpd >= UNSTABLE


def _near_chord(grid: Grid, ln_feed: Vector, first: Sequence[float], last: Sequence[float]) -> PhasePoint | None:
    """The critical point within a chord's length of its middle. Its ends are `_scaled`."""
    middle, size = [(a + b) / 2 for a, b in zip(first, last, strict=True)], math.dist(first, last)
    axes = np.zeros((2, len(ln_feed) + 1))
    axes[0, :-1], axes[1, -1] = size * _DENSITY_SPACING, size * _T_SPACING
    T, ln_rho = math.exp(middle[0] * _T_SPACING), ln_feed + middle[1] * _DENSITY_SPACING
    found, T, p, ln_rho = solve_critical(grid.third_order_model, eigensolver(), T, ln_rho, axes, math.nan)
    state = PhasePoint(grid, T, ln_rho, p)
    return state if found and math.dist(_scaled(T, math.log(state.density)), middle) < size else None


def _scaled(T: float, ln_density: float) -> tuple[float, float]:
    return math.log(T) / _T_SPACING, ln_density / _DENSITY_SPACING


def _between(grid: Grid, ln_feed: Vector, start: list[float], end: list[float]) -> PhasePoint | None:
    """Solves for a critical point between two of the spinodal's points, halving the interval if need be."""
    ends = _scaled(start[0], start[1]), _scaled(end[0], end[1])
    if state := _near_chord(grid, ln_feed, *ends):
        return state
    from scipy.optimize import brentq

    def place(x: Vector) -> tuple[float, Vector]:
        return math.exp(x[0] * _T_SPACING), ln_feed + x[1] * _DENSITY_SPACING

    (first, last), orientation = np.array(ends), criticality(grid, start[0], ln_feed + start[1]).direction
    for _ in range(CORRECTOR_ITERATIONS):
        middle = (first + last) / 2
        across = (last - first)[::-1] * [1, -1]

        def eigenvalue(t: float) -> float:
            return float(_eigenvalues(grid, *place(middle + t * across), np.zeros(1))[0])  # noqa: B023

        if eigenvalue(-_ACROSS) * eigenvalue(_ACROSS) > 0:
            break
        middle = middle + brentq(eigenvalue, -_ACROSS, _ACROSS) * across
        signs = [criticality(grid, *place(x), orientation).cubic > 0 for x in (first, middle)]
        first, last = (middle, last) if signs[0] == signs[1] else (first, middle)
        if state := _near_chord(grid, ln_feed, first.tolist(), last.tolist()):
            return state
    # The sign also changes where two eigenvalues cross, which only happens deep inside a split.
    T, ln_rho = place(middle)
    if grid.outer_branches_only and probe_at(grid, 0.0, start[0], ln_feed + start[1]).tpd < _FAR_INSIDE:
        return None  # where such a spinodal jumps to another loop, the middle may be no phase at all
    if probe_at(grid, 0.0, T, ln_rho).tpd > _DEEP_INSIDE:
        near = described(grid, ln_feed, (TEMPERATURE, T), (VOLUME, 1 / np.exp(ln_rho).sum()))
        raise unconverged(near, (CRITICAL_CONDITIONS, abs(criticality(grid, T, ln_rho).cubic)), "a critical point")
    return None


def _axes(grid: Grid, ln_feed: Vector, fineness: int) -> tuple[Vector, Vector]:
    """ln T, falling, and ln density."""
    hottest, coldest = temperature_range(grid, ln_feed)
    coldest = max(coldest, _COLDEST * hottest, grid.stated_temperatures(ln_feed)[0])
    ln_T = np.arange(math.log(hottest), math.log(coldest), -_T_SPACING / fineness)
    ln_densities = sample_densities(grid, ln_feed, hottest / 2, fineness)
    # A long chain's hottest critical point is thinner than any small molecule's.
    spacing = ln_densities[1] - ln_densities[0]
    for _ in range(_MOST_THINNER * fineness):
        if all(
            abs(least - 1) < _IDEAL for least in _eigenvalues(grid, hottest / 2, ln_feed, ln_densities[:3]).tolist()
        ):
            break
        ln_densities = np.insert(ln_densities, 0, ln_densities[0] - spacing)
    return ln_T, ln_densities

"""Chooses a family's quadrature for each point of an array, by the rule that `refinement` has for one."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from isochor.discretization.grid import Grid, Refinable
from isochor.equilibrium.arrays.packed import PackedEquilibria
from isochor.equilibrium.refinement import ABSENT, FAR, NEAR_CRITICAL, PATIENCE, STALLING, TOLERANCE
from isochor.jit.dialect import Indices, Vector
from isochor.solvers.newton.step_control import POINT_VOLUME
from isochor.species import Family


def refined_points(
    system: Refinable, solve: Callable[[Grid, Indices], PackedEquilibria], size: int
) -> list[tuple[Indices, PackedEquilibria]]:
    """The points that settle at each level. Any that fails or stalls is left out."""
    parts, places = [], np.arange(size)
    previous, change = np.empty((size, 0, 0)), np.full(size, math.inf)
    for level in range(system.levels):
        if not len(places):
            break
        result = solve(system.grid(level), places)
        summaries, before = _summaries(result), change
        change = _changes(previous, summaries) if level else change
        is_usable = (result.counts > 0) & ~_may_be_critical(result)
        if len(settled := np.flatnonzero(is_usable & (change < TOLERANCE))):
            parts.append((places[settled], result.take(settled)))
        is_stalled = (level >= PATIENCE) & (change > np.maximum(STALLING * before, FAR))
        goes_on = is_usable & (change >= TOLERANCE) & ~is_stalled
        places, previous, change = places[goes_on], summaries[goes_on], change[goes_on]
    return parts


def _summaries(result: PackedEquilibria) -> Any:
    """The numbers of `refinement._summary` by point and phase; NaN for those that it leaves out."""
    grid, phases, means = result.grid, result.phases, []
    if not len(phases.T):
        return np.empty((len(result), 0, 0))
    with np.errstate(all="ignore"):
        for component, span in zip(grid.components, grid.spans, strict=True):
            if isinstance(component, Family):
                share = phases.x[span].sum(axis=0)
                mean = grid.members[span].T @ phases.x[span] / share
                means += [*np.where((share > ABSENT) & (mean > 0), mean, math.nan)]
        rows = np.vstack([result.volumes, np.log([phases.T, phases.density, *means]), grid.by_component(phases.x)])
        summaries = np.where(result.places[..., None] >= 0, rows.T[result.places], math.nan)
        summaries[..., 0] /= np.nansum(summaries[..., 0], axis=1, keepdims=True)
    return summaries


def _changes(previous: Any, summaries: Any) -> Vector:
    both = np.full((2, *np.maximum(previous.shape, summaries.shape)), math.nan)
    for padded, own in zip(both, (previous, summaries), strict=True):
        padded[:, : own.shape[1], : own.shape[2]] = own
    steps = np.where(np.isnan(both).all(axis=0), 0.0, np.nan_to_num(abs(both[0] - both[1]), nan=math.inf))
    return np.asarray(steps.max(axis=(1, 2), initial=0.0))


def _may_be_critical(result: PackedEquilibria) -> Any:
    """True of every shadow that `refinement._summary` might pass over."""
    if not (result.volumes == 0).any():
        return np.zeros(len(result), bool)
    filled = (result.phases.packing + POINT_VOLUME * result.phases.density)[result.places[:, :2]]
    return ~(np.ptp(filled, axis=1) >= NEAR_CRITICAL * filled.max(axis=1))

"""Chooses a family's quadrature for each point of an array, by the rule that `refinement` has for one."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from isochor.discretization.grid import Grid, Refinable
from isochor.equilibrium.arrays.packed import PackedEquilibria
from isochor.equilibrium.refinement import NEAR_CRITICAL, TOLERANCE, change_between, has_stalled, phase_summary
from isochor.jit.dialect import Indices, Matrix
from isochor.solvers.newton.step_control import POINT_VOLUME


def refined_points(
    system: Refinable, solve: Callable[[Grid, Indices], PackedEquilibria], size: int
) -> list[tuple[Indices, PackedEquilibria]]:
    """The points that settle at each level. Any that fails or stalls is left out."""
    parts, places = [], np.arange(size)
    previous, change = np.empty((size, 0)), np.full(size, math.inf)
    for level in range(system.levels):
        if not len(places):
            break
        result = solve(system.grid(level), places)
        summaries, before = _summaries(result), change
        change = change_between(previous, summaries) if level else change
        is_usable = (result.counts > 0) & ~_may_be_critical(result)
        if len(settled := np.flatnonzero(is_usable & (change < TOLERANCE))):
            parts.append((places[settled], result.take(settled)))
        goes_on = is_usable & (change >= TOLERANCE) & ~has_stalled(level, before, change)
        places, previous, change = places[goes_on], summaries[goes_on], change[goes_on]
    return parts


def _summaries(result: PackedEquilibria) -> Matrix:
    """A row for each point: every phase's share of the volume and its summary, and NaN past the last."""
    if not len(result.phases.T):
        return np.empty((len(result), 0))
    rows = np.vstack([result.volumes, phase_summary(result.phases)]).T
    summaries = np.where(result.places[..., None] >= 0, rows[result.places], math.nan)
    summaries[..., 0] /= np.nansum(summaries[..., 0], axis=1, keepdims=True)
    return summaries.reshape(len(result), -1)


def _may_be_critical(result: PackedEquilibria) -> Any:
    """True of every shadow that `refinement._summary` might pass over."""
    if not (result.volumes == 0).any():
        return np.zeros(len(result), bool)
    filled = (result.phases.packing + POINT_VOLUME * result.phases.density)[result.places[:, :2]]
    return ~(np.ptp(filled, axis=1) >= NEAR_CRITICAL * filled.max(axis=1))

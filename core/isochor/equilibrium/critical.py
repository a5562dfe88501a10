"""Spinodals and critical points, with no guess.

The least eigenvalue of the Hessian is mapped over temperature and density. Its zero contour is the spinodal, and
critical points lie where the third derivative along the eigenvector changes sign on it.
"""

import math
from typing import Any

from isochor.batch import Batch
from isochor.discretization.composition import ln_mole_fractions
from isochor.discretization.grid import Grid
from isochor.discretization.phase_point import PhasePoint
from isochor.eos import EOS, system_of
from isochor.equilibrium.arguments import flag
from isochor.equilibrium.refinement import is_endless, reaching_the_cut, solved, tail_error
from isochor.equilibrium.search.feed_paths import probe_at
from isochor.equilibrium.search.spinodal_map import find_critical_points, hottest_critical_point, spinodal_lines
from isochor.errors import NoSolutionError
from isochor.state import State, state_of
from isochor.state_arrays import PackedStates

_ABOVE_COARSER = 0.12  # of ln T: how far above a coarser quadrature's answer a finer one starts to search


def critical_points(eos: EOS, *, z: Any = None, w: Any = None, stable_only: bool = True) -> tuple[State, ...]:
    """Every critical point of this composition, by falling temperature.

    Args:
        eos: The model.
        z: Mole fractions, as in `flash`.
        w: Mass fractions, in place of `z`.
        stable_only: False adds those that lie inside a region of other phases.
    """
    stable_only = flag(stable_only, "stable_only")
    found = solved(eos, lambda grid: find_critical_points(grid, ln_mole_fractions(grid, z, w), stable_only))
    if stable_only and not found:
        _blame_tails(eos, z, w)
    return tuple(map(state_of, found))


def critical_point(eos: EOS, *, z: Any = None, w: Any = None) -> State:
    """The stable critical point of highest temperature.

    Args:
        eos: The model.
        z: Mole fractions, as in `flash`.
        w: Mass fractions, in place of `z`.
    """
    ceiling = math.inf

    def solve(grid: Grid) -> PhasePoint:
        nonlocal ceiling
        below, ceiling = ceiling, math.inf
        state = hottest_critical_point(grid, ln_mole_fractions(grid, z, w), below)
        ceiling = math.log(state.T) + _ABOVE_COARSER
        return state

    try:
        return state_of(solved(eos, solve))
    except NoSolutionError:
        _blame_tails(eos, z, w)
        raise


def _blame_tails(eos: EOS, z: Any, w: Any) -> None:
    """Raises if a critical point is unstable only against a phase that piles up where an endless tail is cut."""
    system = system_of(eos)
    if any(map(is_endless, system.components)):
        grid = system.grid(1)
        hidden = find_critical_points(grid, ln_mole_fractions(grid, z, w), False)
        rivals = tuple(PhasePoint(grid, at.T, probe_at(grid, 0.0, at.T, at.ln_rho).other) for at in hidden)
        if families := reaching_the_cut(rivals):
            raise tail_error(families) from None


def spinodal(eos: EOS, *, z: Any = None, w: Any = None) -> tuple[Batch[State], ...]:
    """The limit of local stability of this composition: its branches, the hottest first, as batches of states.

    Args:
        eos: The model.
        z: Mole fractions, as in `flash`.
        w: Mass fractions, in place of `z`.
    """

    def solve(grid: Grid) -> list[list[PhasePoint]]:
        ln_feed = ln_mole_fractions(grid, z, w)
        lines = sorted(spinodal_lines(grid, ln_feed), key=lambda line: -max(line)[0])
        return [[PhasePoint(grid, T, ln_feed + y) for T, y in line] for line in lines]

    branches = solved(eos, solve, lambda found: tuple(max(line, key=lambda point: point.T) for line in found[:1]))
    return tuple(Batch(PackedStates.of(line)) for line in branches)

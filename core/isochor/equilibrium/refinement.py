"""Chooses a family's quadrature: a problem is solved on ever finer grids until its answer stops moving."""

import math
import warnings
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import numpy as np

from isochor.discretization.composition import spread
from isochor.discretization.grid import Grid, Refinable
from isochor.discretization.phase_point import PhasePoint, Split
from isochor.eos import EOS, system_of
from isochor.errors import ConvergenceError, IsochorWarning, NoSolutionError
from isochor.solvers.newton.step_control import POINT_VOLUME
from isochor.species import Family, Species
from isochor.species.family import marginals_of

Result = TypeVar("Result")

# Between two levels. Gauss rules converge so fast that the finer one's error is then far smaller.
TOLERANCE = 2e-6
_AT_THE_CUT = 1e-9  # the last node's share of a family, by weight
_ABSENT = 1e-12  # a family this scarce in a phase has no mean that matters
NEAR_CRITICAL = 5e-3  # a shadow this like its parent has lost its digits to round-off, not to the nodes
# After so many levels, a tail's change that is this large and falls so little will not end.
_PATIENCE, _STALLING, _FAR = 3, 0.2, 1e-3


def solved(eos: EOS, solve: Callable[[Grid], Result], landmarks: Callable[[Result], object] | None = None) -> Result:
    """The answer, or its `landmarks` if given, is a `Split`, a `PhasePoint`, or a tuple of them."""
    system = system_of(eos)
    result = refined(system, solve, landmarks)
    if system.coarsest.trace.warnings:
        for state in _states(landmarks(result) if landmarks else result):
            state.announce()
    return result


def on_grid(state: PhasePoint, grid: Grid) -> PhasePoint:
    """A state whose families have been fractionated is known only on its own nodes, and stays there."""
    own = state.grid
    if own is grid or own.has_no_families:
        return state
    totals = own.by_component(state.rho)
    if not np.allclose(spread(own, totals, "state"), state.ln_rho, rtol=0, atol=TOLERANCE / 2):
        return state
    return PhasePoint(grid, state.T, spread(grid, totals, "state"), state.given_p)


def refined(system: Refinable, solve: Callable[[Grid], Result], landmarks: Callable[[Result], object] | None) -> Result:
    if system.levels == 1:
        return solve(system.grid(0))
    previous: Any = None
    cut: list[str] = []
    changes: list[float] = []
    failures = 0
    for level in range(system.levels):
        is_last = level == system.levels - 1
        try:
            result = solve(system.grid(level))
        except (NoSolutionError, ConvergenceError):
            previous, failures = None, failures + 1
            if failures < 2 and not is_last:
                continue
            if cut:
                break
            raise
        marks = landmarks(result) if landmarks else result
        summary, cut, failures = np.array(_summary(marks)), reaching_the_cut(marks), 0
        changes.append(math.inf if previous is None else float(change_between(previous, summary)))
        if changes[-1] < TOLERANCE:
            return result
        if system.pseudo and is_last and math.isfinite(changes[-1]):
            warnings.warn(
                f"The answer still moved by {changes[-1]:.1g} when the pseudo-components were doubled to their "
                "limit; that is about its relative error.",
                IsochorWarning,
                stacklevel=4,
            )
            return result
        if cut and len(changes) > 1 and has_stalled(len(changes) - 1, *changes[-2:]):
            break
        previous = summary
    if cut:
        raise tail_error(cut)
    raise ConvergenceError(
        f"The answer kept moving as the quadrature was refined to its limit, last by {changes[-1]:.1g}. "
        "A Tabulated distribution is solved on its own values, without this check."
    )


def tail_error(families: list[str]) -> ConvergenceError:
    return ConvergenceError(
        f"The answer depends on where the tail of {' and '.join(map(repr, families))} is cut: it keeps moving as "
        "the cut is pushed out. Give the distribution a maximum=, the largest member that the sample holds."
    )


def _endless_variables(family: Family) -> list[bool]:
    return [math.isinf(marginal.support[1]) for marginal in marginals_of(family.distribution)]


def is_endless(component: Species | Family) -> bool:
    return isinstance(component, Family) and any(_endless_variables(component))


def reaching_the_cut(result: object) -> list[str]:
    """The families with an endless tail whose last node counts in some phase."""
    names = set()
    for state in _states(result):
        for component, span in zip(state.grid.components, state.grid.spans, strict=True):
            for variable in np.flatnonzero(_endless_variables(component) if isinstance(component, Family) else []):
                x = state.grid.members[span, variable]
                ln_amounts = state.ln_rho[span] + np.log(x)
                if np.logaddexp.reduce(ln_amounts[x == x.max()]) > np.logaddexp.reduce(ln_amounts) + math.log(
                    _AT_THE_CUT
                ):
                    names.add(component.name)
    return sorted(names)


def _states(result: object) -> Iterable[PhasePoint]:
    if isinstance(result, PhasePoint | Split):
        return result.phases if isinstance(result, Split) else [result]
    assert isinstance(result, tuple)
    return [state for item in result for state in _states(item)]


def phase_summary(phase: PhasePoint) -> Any:
    """Numbers whose absolute changes measure the phase's relative change; NaN for a mean that does not matter."""
    grid, x, means = phase.grid, phase.x, []
    with np.errstate(all="ignore"):
        for span in (span for c, span in zip(grid.components, grid.spans, strict=True) if isinstance(c, Family)):
            share = x[span].sum(axis=0)
            mean = grid.members[span].T @ x[span] / share
            means += [*np.where((share > _ABSENT) & (mean > 0), mean, math.nan)]
    sizes: list[Any] = [phase.T, np.where(phase.density > 0, phase.density, 1.0), *means]
    return np.concatenate([np.log(sizes), grid.by_component(x)])


def _summary(result: object) -> list[float]:
    if isinstance(result, PhasePoint):
        return list(phase_summary(result))
    if not isinstance(result, Split):
        assert isinstance(result, tuple)
        return [number for item in result for number in _summary(item)]
    phases, volumes = result.phases, np.exp(result.table[:, -1])
    if len(phases) == 2 and result.table[:, -1].min() == -math.inf:
        parent, sizes = phases[volumes.argmax()], result.grid.volumes(result.T) + POINT_VOLUME
        if abs(phases[0].rho - phases[1].rho) @ sizes < NEAR_CRITICAL * parent.rho @ sizes:
            return _summary(parent)
    return [*(volumes / volumes.sum()), *_summary(tuple(phases))]


def change_between(previous: Any, summary: Any) -> Any:
    """The largest along the last axis. It is infinite where only one of the two has a number."""
    both = np.full((2, *summary.shape[:-1], max(previous.shape[-1], summary.shape[-1])), math.nan)
    both[0, ..., : previous.shape[-1]], both[1, ..., : summary.shape[-1]] = previous, summary
    steps = abs(both[0] - both[1])
    return np.where(np.isnan(both).all(axis=0), 0.0, np.where(steps >= 0, steps, math.inf)).max(axis=-1, initial=0.0)


def has_stalled(refinements: int, before: Any, change: Any) -> Any:
    return (refinements >= _PATIENCE) & (change > np.maximum(_STALLING * before, _FAR))

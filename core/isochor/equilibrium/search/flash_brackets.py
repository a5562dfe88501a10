"""Flashes under other specifications than T and p.

Newton's method gets there in a few steps from the right set of phases. A bracketed search over simpler flashes, which
cannot go wrong, supplies ever better starts until it does.
"""

import math
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from isochor.discretization.grid import Grid
from isochor.discretization.phase_point import Split
from isochor.equilibrium.arguments import HIGHEST_PRESSURE
from isochor.equilibrium.search.feed_paths import HOT_START, probe_at, starting_temperature
from isochor.equilibrium.search.flash_problem import NO_START, FlashProblem, flash_at_T_and_p, mixed
from isochor.equilibrium.search.vapor_fraction import flash_at_vapor_fraction
from isochor.errors import ConvergenceError, NoSolutionError
from isochor.jit.dialect import Vector
from isochor.phase.diagnostics import logger
from isochor.solvers.newton.specifications import (
    ENERGY,
    ENTHALPY,
    ENTROPY,
    PRESSURE,
    SHARE,
    TEMPERATURE,
    VOLUME,
    Specifications,
    is_unique,
)

_CALORIC = {ENTROPY, ENERGY, ENTHALPY}
_TEMPERATURES, _PRESSURES = (1e-2, 1e7), (1e-290, HIGHEST_PRESSURE)  # searched, in molecular units
_LOW_PRESSURE, _USUAL_PRESSURE = 1e-6, 1e-2  # 14 Pa, from where the lowest root is met first; and 1.4 bar
_LN_T_STRIDE, _LN_P_STRIDE, _STRIDE_GROWTH = 0.1, 0.4, 1.6  # short at first, so that Newton's method starts near
_MOST_FLASHES, _MOST_BLIND_FLASHES = 120, 12  # in all, and before one has succeeded
_AT_THE_LIMIT = 1e-3  # of ln T or ln p: so near to the end of the range, or to where flashes fail, the search ends
_SIDESTEP = 0.5  # of the last step: well clear of a failure, and still inside a bracket
_NARROWEST_BRACKET = 1e-14  # round-off of a logarithm
_TWO_PHASE_Z = 0.1  # the compressibility factor that gives a first pressure where the feed's own is negative


class _End(NamedTuple):
    """One end of a bracket."""

    y: float
    shortfall: float
    split: Split


def solve(grid: Grid, ln_feed: Vector, specs: Specifications, start: Split | None = None) -> Split:
    """Any pair of specifications. `start` must be on this grid."""
    split = _solve(grid, ln_feed, specs, start)
    if {specs.first_kind, specs.second_kind} & _CALORIC:
        grid.announce_ideal_gas(split.T, np.exp(ln_feed))
    return split


def _solve(grid: Grid, ln_feed: Vector, specs: Specifications, start: Split | None = None) -> Split:
    if specs.second_kind == PRESSURE:
        return flash_at_T_and_p(
            grid, ln_feed, specs.first_value, specs.second_value, start.table if start else NO_START
        )
    if {specs.first_kind, specs.second_kind} & _CALORIC:
        specs = specs._replace(gas=grid.ideal_table)
    problem = FlashProblem(grid, ln_feed, specs)
    is_usable = start is not None and is_unique(specs) and np.isfinite(start.table[:, -1]).all()
    if start and is_usable and (result := problem.newton(start.T, start.table)):
        return result
    if specs.second_kind == SHARE:
        return flash_at_vapor_fraction(problem)
    if specs.first_kind == TEMPERATURE:
        return _search_pressure(problem)

    def at_temperature(T: float) -> Split:
        return _solve(grid, ln_feed, Specifications(TEMPERATURE, T, specs.first_kind, specs.first_value))

    def at_pressure(p: float) -> Split:
        return _solve(grid, ln_feed, Specifications(PRESSURE, p, specs.first_kind, specs.first_value))

    if specs.first_kind == ENTROPY:  # a liquid's isentrope spans every pressure, but few temperatures
        return _search(problem, at_pressure, _USUAL_PRESSURE, _PRESSURES, _LN_P_STRIDE)
    return _search(
        problem, at_temperature, HOT_START * starting_temperature(grid, ln_feed), _TEMPERATURES, _LN_T_STRIDE
    )


def _search_pressure(problem: FlashProblem) -> Split:
    grid, ln_feed, specs = problem.grid, problem.ln_feed, problem.specs
    T, pressure = specs.first_value, _USUAL_PRESSURE if is_unique(specs) else _LOW_PRESSURE
    if specs.second_kind == VOLUME:
        feed = probe_at(grid, 0.0, T, ln_feed - math.log(specs.second_value))
        if feed.is_stable:
            return Split(grid, T, feed.p, np.array([[*feed.ln_rho, math.log(specs.second_value)]]))
        is_telling = feed.p > 0 and (feed.least_eigenvalue_estimate > 0 or not grid.outer_branches_only)
        pressure = feed.p if is_telling else _TWO_PHASE_Z * T / specs.second_value
    # Volume, entropy and energy fall as the pressure rises.
    return _search(problem, lambda p: flash_at_T_and_p(grid, ln_feed, T, p), pressure, _PRESSURES, -_LN_P_STRIDE)


def _search(
    problem: FlashProblem,
    flash_at: Callable[[float], Split],
    first: float,
    limits: tuple[float, float],
    stride: float,
) -> Split:
    """Over the logarithm y of T or p, in which the second specification grows in the direction of `stride`."""
    specs, ends = problem.specs, dict[bool, _End]()  # by whether the specification falls short there
    y, (low, high), failure = math.log(first), map(math.log, limits), None
    stated = problem.grid.stated_temperatures(problem.ln_feed) if limits is _TEMPERATURES else ()
    stops = [math.log(T) for T in stated if T]
    aside: Split | None = None  # a root outside the bracket, which serves if there is none inside
    skipped: deque[tuple[_End, float]] = deque()  # the start and the middle of each stride
    is_retracing = False
    for attempt in range(_MOST_FLASHES):
        try:
            split = flash_at(math.exp(y))
        except (NoSolutionError, ConvergenceError) as error:
            is_first, failure = failure is None, error
            if is_first and ends:  # one failure may be an accident of the place, and no limit of the model
                y = min(max(y + _SIDESTEP * (y - next(iter(ends.values())).y), low), high)
                continue
            if len(ends) == 2 or (not ends and attempt > _MOST_BLIND_FLASHES):
                raise
            if not ends:
                y += abs(stride) * (attempt + 1) * (-1) ** attempt
                continue
            (reached,) = ends.values()
            low, high = (y, high) if y < reached.y else (low, y)
        else:
            latest = _End(y, problem.shortfall(split), split)
            logger.getChild("search").debug("flash %d at %.10g: residual %.3e", attempt, math.exp(y), latest.shortfall)
            ends[latest.shortfall > 0] = latest
            result = problem.newton_from(split, latest.shortfall)
            if result is None and len(ends) == 2:
                lever = ends[True].shortfall / (ends[True].shortfall - ends[False].shortfall)
                result = problem.newton(split.T, mixed(ends[True].split, ends[False].split, lever))
            if result and (is_unique(specs) or result.p <= max(end.split.p for end in ends.values())):
                # Newton's method may leap to a root of the model's far side, such as where a permittivity vanishes.
                place = math.log(result.T if limits is _TEMPERATURES else max(result.p, limits[0]))
                ahead = [(place - end.y) * math.copysign(1, stride * end.shortfall) for end in ends.values()]
                if not is_unique(specs) or min(ahead) > -_AT_THE_LIMIT:
                    return result
                aside = result
        if len(ends) == 2:
            y = (ends[False].y + ends[True].y) / 2
            if abs(ends[False].y - ends[True].y) < _NARROWEST_BRACKET:
                raise problem.failure()
            continue
        ((is_short, reached),) = ends.items()
        stride = _STRIDE_GROWTH * stride if is_unique(specs) else stride
        y = min(max(reached.y + (stride if is_short else -stride), (reached.y + low) / 2), (reached.y + high) / 2)
        is_retracing |= abs(y - reached.y) < _AT_THE_LIMIT
        if is_retracing:  # a stride may have passed both the answer and a turn of the model beyond it
            if not skipped:
                break
            ends[is_short], y = skipped.popleft()
            continue
        for stop in stops:  # a fitted equation may be nonsense beyond them
            y = stop if min(reached.y, y) < stop < max(reached.y, y) else y
        skipped.append((reached, (reached.y + y) / 2))
    if aside:
        return aside
    raise NoSolutionError(
        f"No state of this feed has {problem.place}; one of the two is out of the model's range."
    ) from failure

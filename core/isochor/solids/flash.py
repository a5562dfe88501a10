"""The flash with solids. Other specifications than T and p are met by a search over T or p."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from isochor.batch import Batch, Points, is_array
from isochor.discretization.composition import ln_mole_fractions
from isochor.discretization.grid import Grid
from isochor.discretization.phase_point import PhasePoint
from isochor.eos import EOS
from isochor.equilibrium.arguments import ARGUMENTS, HIGHEST_PRESSURE, described, in_molecular_units
from isochor.equilibrium.refinement import solved
from isochor.errors import ConvergenceError, InputError, NoSolutionError
from isochor.jit.dialect import Matrix, Vector
from isochor.solids.candidates import Candidates, candidates_on
from isochor.solids.lookup import Solids, listed
from isochor.solids.precipitation import SolidSplit, precipitate
from isochor.solids.results import SolidEquilibrium, announce_volumes, present_in, total_of, volume_of

__all__ = ["SolidEquilibrium", "Solids", "at_points", "flash_with_solids", "solved_with_solids"]

# Those that fix a state with solids too. Ice floats, so p and density do not.
_PAIRS = [
    ("T", "p"), ("T", "density"), ("p", "h"), ("p", "s"), ("p", "u"), ("density", "u"), ("density", "h"),
    ("density", "s"),
]  # fmt: skip
_TEMPERATURES, _PRESSURES = (1.0, 1e4), (1e-100, HIGHEST_PRESSURE)  # searched, in molecular units
_USUAL_PRESSURE = 1e-2  # 1.4 bar
_LN_T_STRIDE, _LN_P_STRIDE, _STRIDE_GROWTH = 0.05, 1.0, 1.6
_SHORTEST_STRIDE = 1e-3  # so near to where flashes fail, the search ends
_NARROWEST_BRACKET = 1e-12  # of ln T or ln p; across it the lever rule takes over
_TRACE = 1e-4  # mole fraction: above it, a fugacity moves by less than 1e-7 across that bracket
_SAME_PHASE = 1e-4  # relative change of the densities across that bracket


def flash_with_solids(
    eos: EOS, solids: Solids, given: dict[str, Any], z: Any, w: Any
) -> SolidEquilibrium | Batch[SolidEquilibrium]:
    items = listed(solids)
    if not any(given.keys() == set(pair) for pair in _PAIRS):
        pairs = "; ".join(" and ".join(pair) for pair in _PAIRS)
        raise InputError(f"With solids=, flash takes {pairs}. It got {' and '.join(given)}.")

    def at_point(z: Any = None, w: Any = None, **point: Any) -> SolidEquilibrium:
        def on_grid(grid: Grid) -> SolidSplit:
            ln_feed = ln_mole_fractions(grid, z, w)
            return _solve(candidates_on(grid, items), ln_feed, in_molecular_units(grid, ln_feed, point))

        split = solved_with_solids(eos, on_grid)
        if "density" in point:
            announce_volumes(split)
        return SolidEquilibrium(split)

    return at_points(at_point, **given, z=z, w=w)


def at_points(solve: Callable[..., Any], **arguments: Any) -> Any:
    """One result, or a batch if any argument is an array."""
    if any(is_array(value, int(name in ("z", "w"))) for name, value in arguments.items()):
        return Points(arguments).each(solve)
    return solve(**arguments)


def solved_with_solids(eos: EOS, on_grid: Callable[[Grid], SolidSplit]) -> SolidSplit:
    split = solved(eos, on_grid, lambda found: found.landmarks)
    split.candidates.announce(split.T, split.p, present_in(split))
    return split


def _solve(candidates: Candidates, ln_feed: Vector, numbers: dict[str, float]) -> SolidSplit:
    """`numbers` has a volume under "density"."""
    if numbers.keys() == {"T", "p"}:
        return precipitate(candidates, ln_feed, numbers["T"], numbers["p"])
    held, met = next(pair for pair in _PAIRS if numbers.keys() == set(pair))
    free = "p" if held == "T" else "T"

    def split_at(y: float) -> SolidSplit:
        return _solve(candidates, ln_feed, {held: numbers[held], free: math.exp(y)})

    def excess(split: SolidSplit) -> float:
        """It grows with the free variable, and is linear in the amounts."""
        return 1 - volume_of(split) / numbers[met] if free == "p" else total_of(split, met) - numbers[met]

    if free == "p":
        found = _search(split_at, excess, _USUAL_PRESSURE, _PRESSURES, _LN_P_STRIDE)
    else:
        found = _search(split_at, excess, float(candidates.temperatures.max()), _TEMPERATURES, _LN_T_STRIDE)
    if found is None:
        place = described(candidates.grid, ln_feed, *((ARGUMENTS[name][0], value) for name, value in numbers.items()))
        raise NoSolutionError(f"No state of this feed and its solids has {place}; one of the two is out of range.")
    return found


def _search(
    split_at: Callable[[float], SolidSplit],
    excess: Callable[[SolidSplit], float],
    first: float,
    limits: tuple[float, float],
    stride: float,
) -> SolidSplit | None:
    """Over the logarithm y of T or p. Melting makes the excess jump, so the bracket's two ends are mixed."""
    from scipy.optimize import brentq

    known: dict[float, float] = {}
    ends: dict[bool, tuple[float, SolidSplit]] = {}

    def excess_at(y: float) -> float:
        if y not in known:
            split = split_at(y)
            known[y] = excess(split)
            ends[known[y] > 0] = known[y], split
        return known[y]

    y, (low, high) = math.log(first), map(math.log, limits)
    stride = -stride if excess_at(y) > 0 else stride
    while True:
        following = min(max(y + stride, low), high)
        try:
            excess_at(following)
        except (NoSolutionError, ConvergenceError) as error:
            if abs(stride := stride / 4) > _SHORTEST_STRIDE:
                continue
            if isinstance(error, ConvergenceError):
                raise
            return None
        if len(ends) == 2:
            break
        if following == y:
            return None
        y, stride = following, stride * _STRIDE_GROWTH
    brentq(excess_at, y, following, xtol=_NARROWEST_BRACKET, maxiter=300)
    (short, below), (beyond, above) = ends[False], ends[True]
    return below if short == 0 else _mixed(below, above, short / (short - beyond))


def _mixed(first: SolidSplit, second: SolidSplit, share: float) -> SolidSplit:
    """Two states at nearly one T and p, with this `share` of the second."""
    if share == 1:
        return second
    rows: list[Vector] = []
    for split, weight in ((first, 1 - share), (second, share)):
        for row in split.table.copy():
            row[-1] += math.log(weight)
            like = next((old for old in rows if _are_alike(np.exp(old[:-1]), np.exp(row[:-1]))), None)
            if like is None:
                rows.append(row)
            else:
                ln_volume = np.logaddexp(like[-1], row[-1])
                like[:] = *(np.logaddexp(like[:-1] + like[-1], row[:-1] + row[-1]) - ln_volume), ln_volume
    volumes = first.candidates.grid.volumes(first.T)
    rows.sort(key=lambda row: float(np.exp(row[:-1]) @ volumes))
    return first._replace(
        T=first.T + share * (second.T - first.T),
        p=first.p + share * (second.p - first.p),
        table=_with_traces_shared(first, np.array(rows).reshape(-1, first.table.shape[1])),
        amounts=(1 - share) * first.amounts + share * second.amounts,
        drives=first.drives if len(first.table) else second.drives,
    )


def _with_traces_shared(split: SolidSplit, table: Matrix) -> Matrix:
    """A trace's fugacity differs across even the narrowest bracket, so Henry's law shares it out again.

    One phase may be rich in it.
    """
    grid = split.candidates.grid
    if len(table) < 2:
        return table
    phases = [PhasePoint(grid, split.T, row[:-1].copy()) for row in table]
    *_, second, largest = np.sort([phase.x for phase in phases], axis=0)
    traces = np.flatnonzero((largest > 0) & (second < _TRACE) & (grid.charges == 0))
    ln_shares, ln_volumes = -np.array([phase.values.mu[traces] for phase in phases]), table[:, -1:]
    ln_amounts = np.logaddexp.reduce(table[:, traces] + ln_volumes)
    table[:, traces] = ln_shares + ln_amounts - np.logaddexp.reduce(ln_shares + ln_volumes)
    return table


def _are_alike(rho: Vector, other: Vector) -> bool:
    """Traces do not count: while a nearly pure fluid freezes, they change many times over."""
    return bool(np.abs(rho - other).sum() < _SAME_PHASE * rho.sum())

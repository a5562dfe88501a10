"""All boundaries of a section: seeds from scans and from critical points, and then the check against flashes."""

import math
from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from isochor.discretization.grid import Grid
from isochor.discretization.phase_point import Split
from isochor.equilibrium.search.boundary_brackets import crossings, resolve
from isochor.equilibrium.search.feed_paths import Isobar, Isotherm, Path, Probe
from isochor.equilibrium.search.spinodal_map import find_critical_points
from isochor.equilibrium.tracing.check import check, inner_flashes
from isochor.equilibrium.tracing.corrector import Corrector
from isochor.equilibrium.tracing.critical_curve import CriticalCorrector
from isochor.equilibrium.tracing.dilute_ends import extend_into_corners
from isochor.equilibrium.tracing.following import Advance, follow
from isochor.equilibrium.tracing.network import Network
from isochor.equilibrium.tracing.points import COLLAPSE, CRITICAL, Line, Point, points_of
from isochor.equilibrium.tracing.section import T_MIN, TRACE, Section, corner_scales, padded
from isochor.errors import ConvergenceError
from isochor.jit.dialect import Vector
from isochor.numerics.tolerances import TINY
from isochor.solvers.continuation.curve_point import AT_T
from isochor.solvers.continuation.polylines import passes_between
from isochor.solvers.phase_split.multiphase_newton import stability_of

_SEED_ISOTHERMS = 5
_SEED_STRIDE, _MIXING_STRIDE = 3, 2  # every so many of a scan's densities: for an envelope, and for a Pxy diagram
_FAR_ABOVE = 3  # a crossing this far above p_max is not solved
_SEED_SHARES = 10 * TRACE, 1 - 10 * TRACE, 0.5, 0.1, 0.9, 0.3, 0.7, 0.01, 0.99  # of the volume: the ends first
_SALT_SHARES = 0.9, 0.5, 0.1, 0.99, 0.01
_SAME_CRITICAL_T = 1e-3  # more than a trace shifts it
_PURE_FEED = np.zeros(3)


class Outline(NamedTuple):
    network: Network
    missed: list[Split]  # a flash beside each boundary that could not be traced


def outliner(section_on: Callable[[Grid], Section], advance: Advance, most: int = 2) -> Callable[[Grid], Outline]:
    """For ever finer grids, each of which starts from the curves of the last."""
    last: Outline | None = None

    def solve(grid: Grid) -> Outline:
        nonlocal last
        last = outline(section_on(grid), advance, most, last and last.network)
        return last

    return solve


def outline(section: Section, advance: Advance, most: int = 2, coarser: Network | None = None) -> Outline:
    """With `most` above 2 also the boundaries inside the edge of the one-phase region, of so many phases."""
    network = Network(Corrector(section), advance, most)
    seeds = [_on_finer_grid(network, line) for line in (coarser.lines if coarser else ()) if len(line.first.table) == 2]
    network.grow(seeds)
    is_quick = most == 2 and len(section.ln_corners) == 1 if seeds and all(seeds) else _scan(network, advance)
    missed = check(network, is_quick)
    if collapses := [at.T for line in network.lines for at in line.ends_at(COLLAPSE) if len(section.ln_corners) == 1]:
        # What lies wholly below is stable only by the test's oversight.
        network.lines = [line for line in network.lines if line.places[:, AT_T].max() > max(collapses)] or network.lines
    # So dilute a feed's shadow lies in a tail, for which a quadrature is not refined.
    if len(section.ln_corners) == most == 2 and section.grid.system.levels == 1:
        extend_into_corners(network, advance)
    if len(section.ln_corners) == 3 or not network.lines:
        return _with_interior(Outline(network, missed), advance)
    return Outline(network, missed)


def _scan(network: Network, advance: Advance) -> bool:
    """Traces what scans and critical points lead to. Returns whether that is one plain envelope."""
    section = network.section
    if len(section.ln_corners) == 1:
        network.grow(_crossings(network, _isotherms(section, [section.T_min]), _PURE_FEED))
        if network.most == 2 and [line.ends for line in network.lines] == [("T_min", "T_min")]:
            return True
        warmer = np.geomspace(section.T_min, section.T_max, _SEED_ISOTHERMS + 1)[1:-1].tolist()
        network.grow(_crossings(network, _isotherms(section, warmer), _PURE_FEED))
        network.grow(_beside(network, _critical_points(network)))
    elif len(section.ln_corners) == 2:
        # With ions a scan costs as much as the check, so they stop at the first curve.
        scan_compositions(network, _SALT_SHARES if section.grid.charged else _SEED_SHARES, section.grid.charged)
        is_cheap = section.grid.has_no_families and not section.grid.charged
        if not network.corrector.setup.overlap and (is_cheap or not network.lines):
            network.grow(_beside(network, _critical_line_crossings(network, advance)))
    return False


def _on_finer_grid(network: Network, line: Line) -> Point | None:
    """A point of the line from its parent alone, whose shadow the stability test finds."""
    corrector, points = network.corrector, line.points
    for old in (points[len(points) * k // 6] for k in (3, 1, 5, 2, 4)):
        ln_density = np.logaddexp.reduce(old.table[0, :-1])
        parent = [*(network.section.ln_feed(old.feed) + ln_density), -ln_density]
        distance, shadow = stability_of(corrector.grid.model(), old.T, np.array([parent]))
        point = (
            corrector.start(old.T, old.feed, np.array([parent, [*shadow, -math.inf]])) if distance < math.inf else None
        )
        if point and not corrector.crossed_limit(point) and corrector.newcomer(point) is None:
            return point
    return None


def _with_interior(found: Outline, advance: Advance) -> Outline:
    """Phases may be so pure that their boundaries lie beyond the least share. Flashes inside still show them."""
    network, section = found.network, found.network.section
    splits = [split for split in inner_flashes(section) if len(split.table) > 1]
    if not section.holds_tie_lines or len(section.ln_corners) == 1:
        return Outline(network, found.missed if network.lines else found.missed or splits)
    points = [
        network.corrector.as_parent(network.corrector.point(*split[1:3], _PURE_FEED, split.table), 0)
        for split in splits
    ]
    if points and not network.lines:
        least = min(network.corrector.ln_shares_of(row[:-1]).min() for split in splits for row in split.table)
        network = Network(Corrector(section._replace(trace=min(TRACE * math.exp(least), TRACE) or TINY)), advance)
    for point in points:
        if len(point.table) > 2:
            network.add_node(point)
        else:
            twins = (point, network.corrector.as_parent(point, 1))
            network.grow(network.corrector.start(at.T, at.feed, at.table) for at in twins if not network.holds(at))
    network.explore()
    return Outline(network, found.missed if network.lines or network.nodes else found.missed or splits)


def scan_compositions(network: Network, shares: Iterable[float] = _SEED_SHARES, is_brief: bool = False) -> None:
    """Traces what feeds of a few compositions cross, of which the first two boil as the pure corners do."""
    section = network.section
    for share in shares:
        if is_brief and network.lines:
            return
        ln_shares = padded(np.log([share, 1 - share]))
        ln_feed, grid = section.ln_feed(ln_shares), section.grid
        highest = section.p_max if grid.charged else math.inf  # beside close packing, tests of ions crawl
        path = (
            Isotherm(grid, ln_feed, section.T, _MIXING_STRIDE, highest)
            if section.T
            else Isobar(grid, ln_feed, section.p)
        )
        network.grow(_crossings(network, [path], ln_shares))


def _isotherms(section: Section, temperatures: list[float]) -> Iterator[Path]:
    return (Isotherm(section.grid, section.ln_corners[0], T, _SEED_STRIDE) for T in temperatures)


def _crossings(network: Network, paths: Iterable[Path], ln_shares: Vector) -> Iterator[Point | None]:
    section, corrector, is_fixed = network.section, network.corrector, len(network.section.ln_corners) == 1
    for path in paths:
        for crossing in crossings(path, with_windows=False):
            stable, unstable, _ = crossing
            low, high = min(stable.T, unstable.T), max(stable.T, unstable.T)
            if high < section.T_min or low > section.T_max or min(stable.p, unstable.p) > _FAR_ABOVE * section.p_max:
                continue
            if np.logaddexp.reduce(unstable.other) > section.ln_collapse:
                continue
            if _is_traced(network, path, stable, unstable, ln_shares):
                continue
            if boundary := resolve(path, crossing)[0]:
                yield (corrector.on_isotherm if is_fixed else corrector.start)(boundary.T, ln_shares, boundary.table)


def _is_traced(network: Network, path: Path, stable: Probe, unstable: Probe, ln_shares: Vector) -> bool:
    """Whether an edge of the one-phase region that is known already passes between two probes of a path."""
    ends = np.array([[at.T, *at.ln_rho] for at in (stable, unstable)])
    if isinstance(path, Isotherm):  # across a jump both probes have the stable one's densities
        ends[1, 1:] = path.ln_feed + unstable.s
    ratio = ln_shares[0] - ln_shares[1] if len(network.section.ln_corners) > 1 else math.nan
    edges = (line for line in network.lines if len(line.first.table) == 2)
    return any(passes_between(path.grid.model(), line.places, ends, ratio) for line in edges)


def _critical_points(network: Network) -> Iterator[Point]:
    """Of a fixed feed, unless a curve has passed one."""
    section = network.section
    if not any(line.marked(CRITICAL) for line in network.lines):
        try:
            found = find_critical_points(section.grid, section.ln_corners[0], True)
        except ConvergenceError:  # The check is still to come.
            return
        for state in found:
            yield network.corrector.point(state.T, state.p, _PURE_FEED, np.array([[*state.ln_rho, 0.0]]))


def _critical_line_crossings(network: Network, advance: Advance) -> Iterator[Point]:
    """Where the critical lines from the pure corners pass the diagram's T or p. An island has nothing else."""
    section = network.section
    scales = corner_scales(section.grid, section.ln_corners)
    coldest = min(T_MIN * min(scale.T for scale in scales), section.T or math.inf)
    name, value = "T" if section.T else "p", section.T or section.p
    limits = Section(section.grid, section.ln_corners, T_min=coldest, p_max=_FAR_ABOVE * section.p_max)
    # Only the crossings need a stability test, and beyond an unstable stretch there may be more of them.
    corrector, reached = CriticalCorrector(limits, [name], tests_stability=False), None
    for _, start in corrector.from_pure_fluids():
        if start and not (reached and _is_same_pure_point(reached, start)):
            points = points_of(follow(corrector, start, advance, may_close=False).pieces, start.size)
            for here, there in pairwise(points):
                is_crossed = (getattr(here, name) - value) * (getattr(there, name) - value) <= 0
                if is_crossed and (point := corrector.where(here, there, name, value)):
                    yield point
            reached = points[-1]


def _is_same_pure_point(one: Point, other: Point) -> bool:
    is_pure = one.feed[other.feed[:2].argmin()] < math.log(TRACE)
    return bool(is_pure and abs(one.T / other.T - 1) < _SAME_CRITICAL_T)


def _beside(network: Network, critical_points: Iterable[Point]) -> Iterator[Point | None]:
    corrector = network.corrector
    for point in critical_points:
        known = (at for line in network.lines for at in line.marked(CRITICAL))
        if not corrector.crossed_limit(point) and not any(at.is_at(point) for at in known):
            yield corrector.beside_critical(point.T, point.feed, point.table[0, :-1])

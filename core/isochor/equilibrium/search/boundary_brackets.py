"""Finds every place along a path where the feed starts to split, with no guess."""

import math
from collections.abc import Iterator
from itertools import pairwise
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from isochor.discretization.phase_point import PhasePoint
from isochor.equilibrium.search.feed_paths import Isobar, Isochore, Path, Probe
from isochor.equilibrium.search.near_critical import BESIDE, FAITHFUL, Boundary, boundaries_beside, residual_of
from isochor.numerics.tolerances import NEWTON_ITERATIONS
from isochor.solvers.boundary.bubble_dew import is_boundary
from isochor.solvers.continuation.predictor_corrector import contrast_of
from isochor.solvers.newton.specifications import INCIPIENT, TEMPERATURE, Specifications
from isochor.solvers.newton.step_control import POINT_VOLUME
from isochor.solvers.phase_split.multiphase_newton import solve_phases, stability_of
from isochor.solvers.stability.descent import UNSTABLE

_GOLDEN = (3 - math.sqrt(5)) / 2
_JUMP_WIDTH = 1e-8  # along the path: a rise within this is a jump
_NARROWEST_WINDOW = 1e-5  # of ln T or ln density
# Twelve halvings reach that width. Deep in a split the trial phase flickers among many minima, and each flicker looks
# like a window, so a round follows only so many.
_WINDOW_ROUNDS, _MOST_WINDOWS = 20, 12
_CHANGE_OF_PHASE = 0.2  # of ln density, or of packing over a liquid's: a larger change between probes may be a jump
_RESOLVED = 0.01  # the contrast below which round-off shows in the answer of Newton's method
_DISTINCT = 1e-4  # a smaller contrast is the trivial solution
_SOFT_EDGE, _EDGE_PARTS = 0.1, 8  # a least eigenvalue at an edge; and the parts, of 0.5% in T, that it is then cut into
_SOFT = 1e-3  # a feed whose least eigenvalue is below this is nearly critical
# Rises of ln density: the least jump; more than a gas's in one step; and smooth.
_JUMP, _STEEP, _GENTLE = 3e-3, 0.05, 0.03
# The search for a dip ends at this width, or when its three margins are within this factor.
_DIP_WIDTH, _FLAT = 1e-7, 1.02
_LATE = 1e-4  # along the path: a weak instability is detected this much too late
_ROUNDS, _BISECTIONS = 16, 3  # of Newton's method, with so many between; together they reach round-off
_OTHER_ROOT = 0.5  # a rise of ln density that means the unstable probe is on the other root
_BARELY_RESOLVED = 0.2 * _RESOLVED  # an answer of this contrast serves if no better is found


class Crossing(NamedTuple):
    """Two probes with a boundary between them."""

    stable: Probe
    unstable: Probe
    boundary: Boundary | None = None  # if it is known already

    @property
    def stable_when_denser(self) -> bool:
        return self.stable.s > self.unstable.s


def crossings(path: Path, with_windows: bool = True) -> Iterator[Crossing]:
    """In the order of the path. `with_windows` also looks for narrow stable stretches between unstable probes."""
    probes = path.samples()
    if with_windows:
        probes = _with_windows(path, _with(probes, _probe_soft_edges(path, probes)))
    if isinstance(path, Isobar):
        probes = _with(probes, _chase_jumps(path, probes))
    probes = _with(probes, _search_minima(path, probes))
    softest, faint = _faint_crossings(path, probes)
    for before, after in pairwise(probes):
        if faint is not None and before is softest:
            yield from faint
        if before.is_stable != after.is_stable:
            yield Crossing(before, after) if before.is_stable else Crossing(after, before)
        elif before.is_stable and _is_jump(before, after) and (faint is None or _rise(before, after) > BESIDE):
            # A pure fluid or an azeotrope: each side is the other's shadow.
            yield Crossing(before, before._replace(s=after.s, other=after.ln_rho))
            yield Crossing(after, after._replace(s=before.s, other=before.ln_rho))


def _faint_crossings(path: Path, probes: list[Probe]) -> tuple[Probe, list[Crossing] | None]:
    """The softest probe, and the two crossings or none beside it if it is all but critical.

    Just below a pure fluid's critical point the dome is too faint for the probes, and its jump looks like a steep rise.
    """
    softest = min(
        filter(attrgetter("is_stable"), probes), key=attrgetter("least_eigenvalue_estimate"), default=probes[0]
    )
    near = (probe for probe in probes if _rise(probe, softest) < BESIDE)
    if (
        isinstance(path, Isochore)
        or softest.least_eigenvalue_estimate > _SOFT
        or not all(probe.is_stable for probe in near)
    ):
        return softest, None
    found = boundaries_beside(path, softest, (-1, 1))
    if found is None:
        return softest, None
    thin, dense = (softest._replace(s=softest.s + side * _JUMP_WIDTH) for side in (-1, 1))
    return softest, [Crossing(thin, dense, found[0]), Crossing(dense, thin, found[1])] if found else []


def _with(probes: list[Probe], more: Iterator[Probe]) -> list[Probe]:
    return sorted(probes + added, key=attrgetter("s")) if (added := list(more)) else probes


def _rise(before: Probe, after: Probe) -> float:
    return abs(after.ln_density - before.ln_density)


def _is_jump(before: Probe, after: Probe) -> bool:
    return after.s - before.s < _JUMP_WIDTH and _rise(before, after) > _JUMP


def _probe_soft_edges(path: Path, probes: list[Probe]) -> Iterator[Probe]:
    """Beside a critical point, several boundaries may lie between a stable probe of an isobar and an unstable one."""
    for before, after in pairwise(probes if isinstance(path, Isobar) else ()):
        stable = before if before.is_stable else after
        if before.is_stable != after.is_stable and stable.least_eigenvalue_estimate < _SOFT_EDGE:
            yield from map(path.at, np.linspace(before.s, after.s, _EDGE_PARTS + 1)[1:-1].tolist())


def _chase_jumps(path: Path, probes: list[Probe]) -> Iterator[Probe]:
    """Bisects where the density rises faster than a gas's: a narrow two-phase region hides there."""
    pending = [pair for pair in pairwise(probes) if _rise(*pair) > _STEEP]
    while pending:
        before, after = pending.pop()
        if before.is_stable and after.is_stable and _rise(before, after) > _JUMP and not _is_jump(before, after):
            yield (middle := path.at((before.s + after.s) / 2))
            gentler, steeper = sorted([(before, middle), (middle, after)], key=lambda pair: _rise(*pair))
            # A jump may also lie beside a stretch that is steep but smooth.
            pending += [steeper, gentler] if _rise(*gentler) > _GENTLE else [steeper]


def _search_minima(path: Path, probes: list[Probe]) -> Iterator[Probe]:
    """Golden-section search wherever the feed comes closest to splitting between stable probes."""
    for left, best, right in zip(probes, probes[1:], probes[2:], strict=False):
        if not (left.margin > best.margin < right.margin and left.is_stable and best.is_stable and right.is_stable):
            continue
        if _is_jump(left, best) or _is_jump(best, right):
            continue
        while best.is_stable and right.s - left.s > _DIP_WIDTH and _may_dip(left, best, right):
            far = left if best.s - left.s > right.s - best.s else right
            yield (new := path.at(best.s + _GOLDEN * (far.s - best.s)))
            if new.margin < best.margin or not new.is_stable:
                left, right = (left, best) if far is left else (best, right)
                best = new
            else:
                left, right = (new, right) if far is left else (left, new)


def _with_windows(path: Path, probes: list[Probe]) -> list[Probe]:
    """Probes for a stable stretch where one instability gives way to another, or is about to fade."""
    verdicts: dict[tuple[float, float], bool] = {}  # most neighbors stay so from round to round
    for _ in range(_WINDOW_ROUNDS):
        pairs = []
        for before, after in pairwise(probes):
            if (before.s, after.s) not in verdicts:
                verdicts[before.s, after.s] = _may_hide_window(path, before, after)
            pairs += [(before, after)] if verdicts[before.s, after.s] else []
        for left, peak, right in zip(probes, probes[1:], probes[2:], strict=False):
            is_peak = left.tpd < peak.tpd > right.tpd and all(map(_is_split, (left, peak, right)))
            if is_peak and min(left.tpd, right.tpd) < 2 * peak.tpd and peak.least_eigenvalue_estimate > 0:
                pairs += [(left, peak), (peak, right)]
        wide = [(before, after) for before, after in pairs if after.s - before.s > _NARROWEST_WINDOW]
        if not wide:
            break
        nearest_to_stable = sorted(wide, key=lambda pair: -max(pair[0].tpd, pair[1].tpd))[:_MOST_WINDOWS]
        probes = _with(probes, map(path.at, {(before.s + after.s) / 2 for before, after in nearest_to_stable}))
    return probes


def _is_split(probe: Probe) -> bool:
    return probe.tpd < UNSTABLE and probe.exists


def _may_hide_window(path: Path, before: Probe, after: Probe) -> bool:
    splits = _is_split(before) + _is_split(after)
    if splits and _rise(before, after) > _CHANGE_OF_PHASE and isinstance(path, Isobar):
        return True
    # A feed that is inside its spinodal on both sides is not stable between.
    if splits < 2 or max(before.least_eigenvalue_estimate, after.least_eigenvalue_estimate) <= 0:
        return False
    change = np.abs(np.exp(before.other) - np.exp(after.other)) @ (path.grid.volumes(before.T) + POINT_VOLUME)
    return bool(change > _CHANGE_OF_PHASE * path.grid.model().liquid_packing)


def _may_dip(left: Probe, best: Probe, right: Probe) -> bool:
    """False once the three margins are so alike that zero is out of reach."""
    kind, lowest = best.margin
    return any(probe.margin[0] != kind or probe.margin[1] > _FLAT * lowest for probe in (left, right))


def resolve(path: Path, crossing: Crossing) -> tuple[Boundary | None, float]:
    """Newton's method from the unstable side, with bisection until it reaches the right boundary; its residual."""
    stable, unstable, known = crossing
    if known is not None:
        return known, 0.0
    low, high = sorted((stable.s, unstable.s))
    slack = _LATE + (high - low)
    model = path.grid.model(() if path.kind == TEMPERATURE else ("T",))
    specs = Specifications(path.kind, path.value, INCIPIENT, 1.0)
    rough, residual = None, math.inf
    for _ in range(_ROUNDS):
        if unstable.exists and unstable.tpd < math.inf:
            parent = stable if _rise(stable, unstable) > _OTHER_ROOT and isinstance(path, Isobar) else unstable
            start = np.array([[*parent.ln_rho, -parent.ln_density], [*unstable.other, -math.inf]])
            if unstable.tpd < UNSTABLE:  # the scan stopped at the first instability; Newton needs the worst
                alone = np.array([[*unstable.ln_rho, 0.0]])
                start[1, :-1] = stability_of(path.grid.model(), unstable.T, alone)[1]
            found, residual, T, p, table, _ = solve_phases(
                model, unstable.T, start, path.ln_feed, specs, NEWTON_ITERATIONS
            )
            is_near = found and low - slack < path.place_of(T, table[0, :-1]) < high + slack
            if is_near and is_boundary(model, T, table, path.kind, crossing.stable_when_denser):
                if (unlikeness := contrast_of(model, T, table)) > _RESOLVED:
                    return Boundary(T, p, table), residual
                rough = Boundary(T, p, table) if unlikeness > _BARELY_RESOLVED else rough
        for _ in range(_BISECTIONS):
            middle = path.at((stable.s + unstable.s) / 2)
            stable, unstable = (middle, unstable) if middle.is_stable else (stable, middle)
    side = 1 if crossing.stable_when_denser else -1
    faint = boundaries_beside(path, stable, (side,)) if stable.least_eigenvalue_estimate < _SOFT else None
    return (faint[0] if faint else rough or _bisected(path, unstable)), residual


def _bisected(path: Path, unstable: Probe) -> Boundary | None:
    """The probe at which bisection ended and its trial phase, if that touches the plane.

    They meet the equations as well as Newton's method would, where round-off keeps that from settling.
    """
    if not unstable.exists:
        return None
    model, parent = path.grid.model(), [*unstable.ln_rho, -unstable.ln_density]
    tpd, shadow = stability_of(model, unstable.T, np.array([parent]))
    table = np.array([parent, [*shadow, -math.inf]])
    thinner = min(unstable.ln_rho, shadow, key=np.logaddexp.reduce)  # whose pressure has the more digits
    boundary = Boundary(unstable.T, PhasePoint(path.grid, unstable.T, thinner).p, table)
    is_met = tpd < math.inf and residual_of(path.grid, boundary) < FAITHFUL
    return boundary if is_met and contrast_of(model, unstable.T, table) > _DISTINCT else None

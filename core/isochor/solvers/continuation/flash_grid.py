"""Flashes along lines across a diagram, in search of changes of the phases that its curves do not account for.

A site is ln T, ln p, and ln of the three corners' shares. See "The check" in docs/theory/continuation.md.
"""

import math

import numpy as np

from isochor.jit.dialect import Matrix, Vector, compiled, entry_point
from isochor.phase.density_root import STABLE, find_root
from isochor.phase.evaluate import make_fluid, set_temperature
from isochor.phase.records import OK, Fluid, Model, Phase
from isochor.solvers.continuation.curve_point import mix
from isochor.solvers.newton.phase_table import to_table
from isochor.solvers.phase_split.gibbs_minimization import split_afresh
from isochor.solvers.stability.descent import UNSTABLE
from isochor.solvers.stability.tangent_plane import minimize_tpd

_HALVINGS = 24  # of the way between two sites, to 1e-7 of it: what still differs then is a boundary
_LOOKS_BESIDE = 4  # halvings of a stretch that a curve does cross, for a narrow region that may lie beside that
_MARGIN = 0.1  # of the way between two sites: how far the chords of a curve may stray from it
_UNLIKE = 0.15  # of a liquid's packing, summed over the nodes: a phase that changes more may have become another
_MOST_FOUND = 8  # between two sites


@compiled
def _flash(fluid: Fluid, ln_corners: Matrix, start: Vector, end: Vector, share: float, most: int) -> list[Phase]:
    """The phases at this share of the way; none if the flash fails.

    Where only the edge of the one-phase region matters, the flash stops at the feed and the phase that upsets it.
    """
    site, ln_feed = np.empty(len(start)), np.empty(fluid.size)
    for k in range(len(start)):
        site[k] = start[k] + share * (end[k] - start[k])
    mix(ln_corners, site[2:], ln_feed)
    if math.exp(site[0]) != fluid.T:
        set_temperature(fluid, math.exp(site[0]))
    pressure = math.exp(site[1] - site[0])
    if most > 2:
        status, phases = split_afresh(fluid, pressure, ln_feed)
        return phases if status == OK else phases[:0]
    phases = [find_root(fluid, ln_feed, pressure, STABLE)]
    if phases[0].status != OK:
        return phases[:0]
    lowest, trial = minimize_tpd(fluid, phases, pressure, False)
    phases[0].ln_volume = -math.log(phases[0].density)
    if lowest < UNSTABLE:
        trial.ln_volume = -math.inf
        phases.append(trial)
    return phases


@entry_point
def flash_between(model: Model, ln_corners: Matrix, start: Vector, end: Vector, share: float, most: int) -> Matrix:
    """The table of what `unexplained_changes` saw at this share of the way."""
    fluid = make_fluid(model, math.exp(start[0]))
    return to_table(fluid, _flash(fluid, ln_corners, start, end, share, most))


@compiled
def _densities(fluid: Fluid, phases: list[Phase]) -> Matrix:
    """A row for each phase: all that is compared."""
    rho = np.empty((len(phases), fluid.size))
    for a in range(len(phases)):
        for i in range(fluid.size):
            rho[a, i] = phases[a].rho[i]
    return rho


@compiled
def _first_visit(lines: Matrix, site: int) -> int:
    """Lines that cross share their sites."""
    for earlier in range(site):
        k = 0
        while k < len(lines[0]) and lines[earlier, k] == lines[site, k]:
            k += 1
        if k == len(lines[0]):
            return earlier
    return site


@compiled
def _counts(rho: Matrix, densest: float) -> bool:
    counts = len(rho) > 0
    for a in range(len(rho)):
        density = 0.0
        for i in range(len(rho[a])):
            density += rho[a, i]
        counts &= density < densest
    return counts


@compiled
def _has_stranger(fluid: Fluid, rho: Matrix, others: Matrix) -> bool:
    """Whether one of the phases is unlike all the others."""
    for a in range(len(rho)):
        nearest = math.inf
        for b in range(len(others)):
            apart = 0.0
            for i in range(fluid.size):
                apart += abs(rho[a, i] - others[b, i]) * fluid.volumes[i]
            nearest = min(nearest, apart)
        if nearest > _UNLIKE * fluid.liquid_packing:
            return True
    return False


@compiled
def _find_crossings(chart: Matrix, start: Vector, end: Vector, curves: Matrix, crossings: Matrix) -> Matrix:
    """The share of the way at which each chord of the curves crosses it, and that curve's fewer phases."""
    u = v = du = dv = 0.0
    for k in range(len(start)):
        u, du = u + chart[0, k] * start[k], du + chart[0, k] * (end[k] - start[k])
        v, dv = v + chart[1, k] * start[k], dv + chart[1, k] * (end[k] - start[k])
    count, side, along = 0, math.nan, math.nan
    for k in range(len(curves)):
        was_side, was_along = side, along
        side = (curves[k, 0] - u) * dv - (curves[k, 1] - v) * du
        along = ((curves[k, 0] - u) * du + (curves[k, 1] - v) * dv) / (du * du + dv * dv)
        if side * was_side <= 0 and side != was_side:
            crossings[count, 0] = was_along + (along - was_along) * was_side / (was_side - side)
            crossings[count, 1], count = curves[k, 2], count + 1
    return crossings[:count]


@compiled
def _is_accounted_for(crossings: Matrix, low: float, high: float, first: int, second: int) -> bool:
    """Whether a curve passes for each phase that one side has more; with equal counts, where one is replaced."""
    for fewer in range(min(first, second), max(first, second) + (first == second)):
        passes = False
        for k in range(len(crossings)):
            passes |= crossings[k, 1] == fewer and low - _MARGIN < crossings[k, 0] < high + _MARGIN
        if not passes:
            return False
    return True


@entry_point
def unexplained_changes(
    model: Model, ln_corners: Matrix, lines: Matrix, chart: Matrix, curves: Matrix, most: int, densest: float
) -> Matrix:
    """For each change: the number of the site before it, and the shares of the way to the next that enclose it.

    `lines` are sites, with a row of NaN after each line. `chart` takes a site to two coordinates. `curves` holds those
    and the fewer phases of the two sides, likewise. Sites with `most` phases or more are all alike, and those with
    a phase above the `densest` number density are left out.
    """
    fluid, count = make_fluid(model, math.exp(lines[0, 0])), 0
    found, crossings = np.empty((_MOST_FOUND * len(lines), 3)), np.empty((len(curves), 2))
    shares = np.empty(_HALVINGS + 2)
    splits = [_densities(fluid, _flash(fluid, ln_corners, lines[0], lines[0], 0.0, most))]  # at each site
    for site in range(len(lines) - 1):
        start, end, visit = lines[site], lines[site + 1], _first_visit(lines, site + 1)
        if math.isnan(end[0]) or visit <= site:
            splits.append(splits[min(visit, site)])
        else:
            splits.append(_densities(fluid, _flash(fluid, ln_corners, end, end, 0.0, most)))
        if math.isnan(start[0]) or math.isnan(end[0]):
            continue
        left, pending = splits[site], [splits[site + 1]]  # the splits ahead, the nearest last
        passing, low, shares[0], limit = (
            _find_crossings(chart, start, end, curves, crossings),
            0.0,
            1.0,
            count + _MOST_FOUND,
        )
        while len(pending):
            right, high = pending[len(pending) - 1], shares[len(pending) - 1]
            first, second = min(len(left), most), min(len(right), most)
            differ = first != second or (
                first < most and (_has_stranger(fluid, left, right) or _has_stranger(fluid, right, left))
            )
            if differ and count < limit and _counts(left, densest) and _counts(right, densest):
                is_known = _is_accounted_for(passing, low, high, first, second)
                if high - low > 0.5 ** ((_LOOKS_BESIDE if most > 2 else 0) if is_known else _HALVINGS):
                    shares[len(pending)] = (low + high) / 2
                    middle = _densities(fluid, _flash(fluid, ln_corners, start, end, (low + high) / 2, most))
                    if len(middle):
                        pending.append(middle)
                        continue
                if not is_known:
                    found[count, 0], found[count, 1], found[count, 2], count = site, low, high, count + 1
            left, low = right, high
            pending.pop()
    return found[:count]

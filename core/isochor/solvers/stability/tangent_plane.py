"""The tangent-plane test: descents from a gas, from each pure liquid, and around and between all minima that are known.

The search runs over densities rather than mole fractions. So it serves a feed at given volume, where the pressure may
be negative, as well as one at given pressure. docs/theory/stability.md has the equations and the reasons.
"""

import math

import numpy as np

from isochor.jit.dialect import Indices, Vector, compiled, optional
from isochor.phase.density_root import dp_dln_rho, is_spurious
from isochor.phase.evaluate import evaluate_at, make_phase
from isochor.phase.records import OK, Fluid, Phase
from isochor.solvers.newton.reduced_hessian import Convexity, convexify, least_eigenvalue_estimate
from isochor.solvers.stability.descent import (
    DISTANCE,
    NEW_MINIMUM,
    NO_MINIMUM,
    RADIUS,
    SOFTNESS,
    UNSTABLE,
    Search,
    descend,
    make_search,
    separation,
    tpd_per_volume,
)
from isochor.solvers.stability.trial_phases import (
    approach_pressure,
    has_twin,
    seed_between,
    seed_brine,
    seed_condensed,
    seed_gas,
    seed_gel,
    seed_liquid,
    seed_nodes,
)
from isochor.solvers.stability.valley import find_softest_direction, follow_valley

ROUGH, FINE = 0.02, 1e-9  # of a minimum's depth: enough for its sign, and enough to start Newton's method or to report
_SEED_DENSITY = 0.01  # error in a seed's ln density: long chains dissolve or not according to the last percent
_FEWEST_WITH_TWINS = 6  # species; among fewer, looking for twins saves no time
_THIN_BRINE = 0.2  # of a liquid's packing: well below a critical point's
# Likewise: a gas at half of its critical pressure, or a liquid of ions alone; and a liquid at 0.9 of its critical T.
_DENSE_GAS, _LIGHT_LIQUID = 0.05, 0.65
_BISECTIONS = 2  # between two minima; a third that lies below the plane has a basin of about half of the way
_RIDGE = 0.3  # kT for each small molecule: so high a midpoint leaves no room for a minimum below the plane beside it
_SOFT = 0.3  # a least eigenvalue above which no other minimum lies close by
_FLAT = 1e-6  # one so near to zero is a critical point's, toward which Newton's method gains only a third in a step
_INSIDE = 1e-6  # a least eigenvalue below minus this is no critical point's round-off
_FIRST_STRIDE = 0.15  # along that eigenvector, as a `separation` in a liquid, times the eigenvalue
_NEAREST = 3e-4  # a minimum that is nearer than this is not deeper than round-off
_VALLEY_LENGTH = 0.5  # further barriers are the descents' to find
_ALONE, _RESOLUTION = 0.01, 3e-7  # no other minimum is within this times the least eigenvalue, or can be told apart
_AMONG_JUMPS = 0.05  # a minimum this near to an annealed phase is that phase, with its unknowns in another of theirs


@compiled
def remember(fluid: Fluid, search: Search, phase: Phase, tpd: float, located: float) -> None:
    """A phase inside its spinodal is no minimum, and its radius is negated."""
    is_convex = convexify(fluid, phase, search.convexity) == 0
    eigenvalue = least_eigenvalue_estimate(fluid, search.convexity)
    radius = (_ALONE * max(0.0, eigenvalue) + _RESOLUTION) * math.sqrt(phase.packing / fluid.liquid_packing) + located
    radius = max(radius, _AMONG_JUMPS) if phase.is_annealed else radius
    own = search.findings[len(search.known)]
    own[DISTANCE], own[RADIUS], own[SOFTNESS] = tpd, radius if is_convex else -radius, eigenvalue
    search.known.append(phase)


@compiled
def is_inside_spinodal(fluid: Fluid, phase: Phase, convexity: Convexity) -> bool:
    return convexify(fluid, phase, convexity) > _INSIDE


@compiled
def _is_decided(search: Search) -> bool:
    """A rough search ends at the first instability."""
    is_full = len(search.known) == len(search.findings)
    return is_full or (search.accuracy == ROUGH and search.findings[len(search.known) - 1, DISTANCE] < UNSTABLE)


@compiled
def try_start(fluid: Fluid, search: Search) -> int:
    """Descends from the trial phase. Returns the place among the known of the minimum reached; negative if none."""
    if search.trial.status != OK or _is_decided(search):
        return NEW_MINIMUM
    first = search.trail_length
    place, tpd, located = descend(fluid, search)
    if place != NEW_MINIMUM:
        for k in range(first, search.trail_length):
            search.trail[k, -1] = place
        return place
    search.trail_length = first  # its steps were not limited by a minimum that was unknown, and may have leapt another
    if fluid.outer_only and (dp_dln_rho(fluid, search.trial) <= 0 or is_spurious(fluid, search.trial)):
        return NO_MINIMUM
    if tpd < -UNSTABLE and search.given == 1 and is_inside_spinodal(fluid, search.known[0], search.convexity):
        tpd += 2 * UNSTABLE  # it is unstable for sure, however shallow the minimum
    remember(fluid, search, search.trial, tpd, located)
    search.trial = make_phase(fluid)
    return len(search.known) - 1


@compiled
def _thinnest_given(search: Search) -> Phase:
    """Seeds take their impurities from it, so that the test does not depend on the order of the phases."""
    thinnest = search.known[0]
    for k in range(1, search.given):
        thinnest = search.known[k] if search.known[k].packing < thinnest.packing else thinnest
    return thinnest


@compiled
def _try_liquids(fluid: Fluid, search: Search, packing: float) -> Indices:
    """Each species nearly pure, and some members of each family. Returns those that had no twin before them.

    The largest comes first, as likeliest to condense.
    """
    reference = _thinnest_given(search)
    seeds = seed_nodes(fluid, reference.ln_rho)
    for k in range(1, len(seeds)):
        if seeds[k] < fluid.discrete and fluid.volumes[seeds[k]] > fluid.volumes[seeds[0]]:
            seeds[0], seeds[k] = seeds[k], seeds[0]
    may_skip = fluid.is_discrete_and_neutral and len(seeds) >= _FEWEST_WITH_TWINS and search.step_scale == 1
    solvents, started = np.empty((len(seeds) if may_skip else 0, fluid.size)), 0
    for k in range(len(seeds)):
        for attempt in range(2):  # again if it found a minimum, toward which its steps were not yet limited
            count = len(search.known)
            if _is_decided(search):
                break
            is_seeded = seed_liquid(fluid, search.trial, reference, seeds[k], packing)
            if is_seeded:
                approach_pressure(fluid, search.trial, max(search.pressure, 0.0), _SEED_DENSITY)
            if attempt == 0:
                if may_skip and has_twin(fluid, search.trial, solvents, started):
                    break
                seeds[started], started = seeds[k], started + 1
            if not is_seeded or try_start(fluid, search) < count:
                break
    return seeds[:started]


@optional
def _try_gels(fluid: Fluid, search: Search, seeds: Indices, packing: float) -> None:
    """Each kind of chain, swollen in each known minimum: another kind floods its melt, or is slow to enter it."""
    for k in range(len(search.known)):
        for i in seeds:
            if i >= fluid.discrete or search.bulk[i] == 0 or _is_decided(search):
                continue
            if seed_gel(fluid, search.trial, search.known[k], int(i), search.bulk, packing):
                approach_pressure(fluid, search.trial, max(search.pressure, 0.0), _SEED_DENSITY)
                try_start(fluid, search)


@optional
def _try_brines(fluid: Fluid, search: Search, seeds: Indices, packing: float) -> None:
    """Salt in each solvent, dense and thin; and thin in all of them together.

    Salt keeps a solvent liquid far above its critical point, and solvation walls a thin brine off from the ideal gas.
    """
    around, thin = _thinnest_given(search), _THIN_BRINE * fluid.liquid_packing
    solvents, count = np.empty(len(seeds), np.int64), 0
    for i in seeds:
        if fluid.charges[i] == 0:
            solvents[count], count = i, count + 1
    for k in range(count):
        if not _is_decided(search) and seed_brine(fluid, search.trial, around, solvents[k : k + 1], packing):
            approach_pressure(fluid, search.trial, max(search.pressure, 0.0), _SEED_DENSITY)
            try_start(fluid, search)
        if not _is_decided(search) and seed_brine(fluid, search.trial, around, solvents[k : k + 1], thin):
            try_start(fluid, search)
    if count > 1 and not _is_decided(search) and seed_brine(fluid, search.trial, around, solvents[:count], thin):
        try_start(fluid, search)


@compiled
def _is_mixed_molten_salt(fluid: Fluid, search: Search) -> bool:
    is_salt = fluid.charged and fluid.size > 2 and not len(search.bulk)
    for i in range(fluid.size if is_salt else 0):
        is_salt = is_salt and (fluid.charges[i] != 0 or search.potentials[i] == -math.inf)
    return is_salt


@optional
def _try_thin_salts(fluid: Fluid, search: Search, seeds: Indices, packing: float) -> None:
    """Each listed ion with its counterions, too thin to be flooded by a salt of higher charges."""
    trial, around = search.trial, _thinnest_given(search)
    for i in seeds:
        if i >= fluid.discrete or fluid.charges[i] == 0 or _is_decided(search):
            continue
        seed_liquid(fluid, trial, around, int(i), packing)
        seed_condensed(fluid, trial, trial, _DENSE_GAS * fluid.liquid_packing)
        try_start(fluid, search)


@compiled
def _try_liquid_root(fluid: Fluid, search: Search, phase: Phase, packing: float) -> None:
    """Of a gas's composition. A dense gas, or one of ions, may be near to a liquid although it has no such root."""
    share, trial = phase.packing / fluid.liquid_packing, search.trial
    if share >= 1 / 2 or fluid.size == 1 or _is_decided(search) or not seed_condensed(fluid, trial, phase, packing):
        return
    is_root = approach_pressure(fluid, trial, max(search.pressure, 0.0), _SEED_DENSITY)
    if not is_root or abs(trial.density / phase.density - 1) < 2 * _SEED_DENSITY:  # the latter is the gas itself
        if share > _DENSE_GAS:
            seed_condensed(fluid, trial, phase, _LIGHT_LIQUID * fluid.liquid_packing)
        elif fluid.charged:
            seed_condensed(fluid, trial, phase, _DENSE_GAS * fluid.liquid_packing)
        else:
            return
    try_start(fluid, search)


@compiled
def _try_between(fluid: Fluid, search: Search, first: int, second: int) -> None:
    """Bisects for the border of two basins. Any other basin that the line crosses lies there."""
    low, high = 0.0, 1.0
    for _ in range(round(_BISECTIONS / search.step_scale)):
        share = (low + high) / 2
        if _is_decided(search) or not seed_between(
            fluid, search.trial, search.known[first], search.known[second], share
        ):
            return
        height = tpd_per_volume(fluid, search.trial, search.potentials, search.pressure, search.gradient)
        is_ridge = search.is_simple and search.step_scale == 1 and height > _RIDGE * search.trial.density
        place = try_start(fluid, search)
        if is_ridge or (place != first and place != second):
            return
        low, high = (share, high) if place == first else (low, share)


@compiled
def _enter_valley(fluid: Fluid, search: Search, place: int, direction: Vector) -> tuple[float, float]:
    """Fills the direction in which it leaves this known phase. Returns the first stride, and how far to follow it."""
    phase = search.known[place]
    convexify(fluid, phase, search.convexity)
    find_softest_direction(fluid, search, phase, direction)
    scale = math.sqrt(min(phase.packing / fluid.liquid_packing, 1.0))
    stride = min(max(_FIRST_STRIDE * abs(search.findings[place, SOFTNESS]), _NEAREST), _FIRST_STRIDE)
    return scale * stride, scale * _VALLEY_LENGTH


@optional
def _lay_trails(fluid: Fluid, search: Search, place: int) -> None:
    """Up the valley of an all but critical phase, down which each descent would otherwise creep for itself."""
    phase, store, has_barrier = search.known[place], np.empty((2, fluid.size)), False
    direction, tangent = store[0], store[1]
    stride, longest = _enter_valley(fluid, search, place, direction)
    for _ in range(2):
        evaluate_at(fluid, search.trial, phase.ln_rho, 0.0)
        has_barrier |= follow_valley(fluid, search, phase, direction, tangent, stride, longest, place)
        for i in range(fluid.size):
            direction[i] = -direction[i]
    if not has_barrier:
        search.findings[place, SOFTNESS] = math.inf


@compiled
def _try_valley(fluid: Fluid, search: Search, place: int) -> None:
    """On either side of a soft phase, from beyond the first barrier."""
    phase, store = search.known[place], np.empty((3, fluid.size))
    direction, tangent, reached = store[0], store[1], store[2]
    first_stride, longest = _enter_valley(fluid, search, place, direction)
    for _ in range(2):
        stride = first_stride
        evaluate_at(fluid, search.trial, phase.ln_rho, 0.0)
        while (
            stride < longest
            and not _is_decided(search)
            and follow_valley(fluid, search, phase, direction, tangent, stride, longest, NO_MINIMUM)
        ):
            for i in range(fluid.size):
                reached[i] = search.trial.ln_rho[i]
            stride = max(2 * stride, separation(search.volumes, search.trial.rho, phase.rho) / 2)
            if try_start(fluid, search) != place or not evaluate_at(fluid, search.trial, reached, 0.0):
                break
        for i in range(fluid.size):
            direction[i] = -direction[i]


@compiled
def seed_packing(fluid: Fluid, search: Search) -> float:
    """That of the densest given phase, within bounds: above them some models have a false dense branch."""
    packing = fluid.liquid_packing
    for k in range(search.given):
        packing = max(packing, min(search.known[k].packing, (fluid.liquid_packing + fluid.close_packing) / 2))
    return packing


@compiled
def start_search(fluid: Fluid, search: Search, phases: list[Phase]) -> None:
    """From the edges of the space of densities, which lead to the outermost minima."""
    for phase in phases:
        remember(fluid, search, phase, 0.0, 0.0)
    for k in range(len(phases)):
        if abs(search.findings[k, SOFTNESS]) < _FLAT and search.step_scale == 1:
            _lay_trails(fluid, search, k)
    seed_gas(fluid, search.trial, search.potentials)
    try_start(fluid, search)
    seeds = _try_liquids(fluid, search, seed_packing(fluid, search))
    if len(search.bulk) and fluid.size > 2:
        _try_gels(fluid, search, seeds, seed_packing(fluid, search))
    if fluid.charged:
        _try_brines(fluid, search, seeds, seed_packing(fluid, search))
    if _is_mixed_molten_salt(fluid, search):
        _try_thin_salts(fluid, search, seeds, seed_packing(fluid, search))


@compiled
def finish_search(fluid: Fluid, search: Search) -> None:
    """Around and between the known minima, and then those that this finds."""
    k, packing = 0, seed_packing(fluid, search)
    while k < len(search.known) and not _is_decided(search):
        if search.findings[k, SOFTNESS] <= _SOFT / search.step_scale:
            _try_valley(fluid, search, k)
        _try_liquid_root(fluid, search, search.known[k], packing)
        for earlier in range(0 if fluid.outer_only and fluid.size == 1 else k):
            _try_between(fluid, search, earlier, k)
        k += 1


@compiled
def minimize_tpd(fluid: Fluid, phases: list[Phase], pressure: float, exhaustive: bool) -> tuple[float, Phase]:
    """The lowest tangent-plane distance, per molecule, of a phase other than these coexisting ones; and that phase.

    inf if there is no other minimum, and -inf if one of these `is_spurious`. Unless `exhaustive`, the first distance
    below `UNSTABLE` is returned.
    """
    for phase in phases:
        if is_spurious(fluid, phase):
            return -math.inf, phase
    search = make_search(fluid, phases, pressure, FINE if exhaustive else ROUGH)
    start_search(fluid, search, phases)
    finish_search(fluid, search)
    lowest, best = math.inf, phases[0]
    for k in range(len(phases), len(search.known)):
        if search.findings[k, DISTANCE] < lowest:
            lowest, best = search.findings[k, DISTANCE], search.known[k]
    return lowest, best

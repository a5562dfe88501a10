"""One descent of the tangent-plane distance, which stays in the basin where it starts.

The equations, and the reasons for the step limit, are in docs/theory/stability.md.
"""

import math

import numpy as np

from isochor.jit.dialect import Matrix, Vector, allocator, compiled, optional, struct
from isochor.numerics.tolerances import MOST_HALVINGS, MOST_ITERATIONS, ROUND_OFF, SETBACK, TINY
from isochor.phase.density_root import THIN, compress, dp_dln_rho, is_dense
from isochor.phase.diagnostics import STABILITY, report
from isochor.phase.evaluate import evaluate, evaluate_at, make_phase
from isochor.phase.records import Fluid, Phase
from isochor.solvers.newton.electroneutrality import remove_charge
from isochor.solvers.newton.low_rank_step import TERMS
from isochor.solvers.newton.reduced_hessian import (
    Convexity,
    convexify,
    factor_shifted,
    make_convexity,
    newton_direction,
)
from isochor.solvers.newton.step_control import POINT_VOLUME, advance, landing, packing_growth, safe_fraction

# The one threshold of instability, in kT for each molecule of the new phase: a thousand times a liquid's round-off.
UNSTABLE = -1e-11

NEW_MINIMUM, NO_MINIMUM = -1, -2  # how a descent ends, unless in a known minimum
# Columns of `Search.findings`: the distance per molecule; the `separation` within which the phase is alone, negated
# inside its spinodal; and its least eigenvalue, or inf once its valley is known to hold no other minimum.
DISTANCE, RADIUS, SOFTNESS = range(3)
MOST_KNOWN = 32  # minima beside the given phases; a landscape with more is not a fluid's

# A minimum below the plane has its barrier at least halfway to any known one, which lies on or above the plane.
_SHARE_OF_GAP = 0.5
_LONGEST_STEP = 0.5  # of `separation`; a gas and a liquid are 1 apart
_AIM = 0.3  # Newton's step aims at a known minimum if it would leave less than this share of the way there
_JOINING = (
    0.5  # of the longest step allowed: a lower point this near, on an earlier descent, settles where this one ends
)
_LONGEST_TRAIL = 48  # points, which is about what a test passes
_IDEAL = 0.8  # a gas's mean residual potential, by volume; at its spinodal that is below -1
_OVERREACH = 6.0  # a Newton step of up to this many reaches is proposed whole, to see where it aims, and then shortened
_GAS_PACKING = 0.02  # share of a liquid's packing, below which the distance is no longer taken per occupied volume
_SHOULDER = 1e-5  # of a minimum's height above the plane; a rougher one may be a mere shoulder on the way down
_SMALL = 10.0  # times the least molecular volume
# A distance is per molecule, but never over fewer than this share of p / kT, which keeps `UNSTABLE` above round-off.
# The share rises to 1 for a gas, whose own density may underflow.
_SHARE_OF_PRESSURE = 0.01
_PLANE_ERROR = 1e-8  # how far a nearly incompressible phase may seem to lie below its own plane
_MOST_REFUSALS = 6  # a step that the model refuses this often is pressed against a gap, where no phase lies
_MOST_AT_A_JUMP = 2  # halvings, after which a step is taken to have met a jump in an annealed phase's energy
_UNFELT_WALL = 1e3  # a Newton step of this many free volumes comes from a model that collapses to close packing
_AT_THE_WALL = 0.999  # of close packing
_NEARLY_REACH, _SHIFT_BISECTIONS = 0.7, 4  # off the convex part, a step is lengthened to this share of its reach
_SHIFT_BRACKET = 3  # `convexify` finds the least shift to within this factor
_UNDERCUT = 0.9  # a shortened step aims at this share of its reach, so that one cut mostly serves
_IN_A_WELL = -1.0  # kT: so deep and between the spinodals, it is bound for a loop that the model disowns
_APART = 0.1  # a last step is shorter than this share of the way to a known minimum, or it may yet end there


@struct
class Search:
    """The tangent plane, and what has been learnt of the surface above it."""

    potentials: Vector
    pressure: float
    weights: Vector  # the distance is divided by `floor` plus the weighted sum of the densities
    floor: float
    volumes: Vector  # of the nodes, over a liquid's packing
    bulk: Vector  # the volume of each node beyond that of a small molecule; empty if none is larger
    is_simple: bool  # no large molecules, and no ions
    step_scale: float  # 1, or less for a more careful search
    accuracy: float  # of a minimum's depth, relative
    known: list[Phase]  # the given phases, and then the minima that were found
    given: int
    findings: Matrix  # a row for each known phase
    trail: Matrix  # the points that descents have passed, a row each: rho, F, and the known minimum that they led to
    trail_length: int
    trial: Phase
    convexity: Convexity
    gradient: Vector
    step: Vector
    origin: Vector  # ln rho, and rho, where the step starts
    origin_rho: Vector


_new_search = allocator(Search)


@compiled
def make_search(fluid: Fluid, phases: list[Phase], pressure: float, accuracy: float) -> Search:
    """On the plane of these coexisting phases, which are not yet among the `known`."""
    search, store = _new_search(), np.empty((7, fluid.size))
    search.potentials, search.volumes, search.gradient = store[0], store[1], store[2]
    search.step, search.origin, search.origin_rho = store[3], store[4], store[5]
    search.pressure, search.weights, search.floor = pressure, fluid.volumes, _GAS_PACKING * fluid.liquid_packing
    search.step_scale, search.accuracy, search.given = 1.0, accuracy, len(phases)
    search.known, search.findings = phases[:0], np.empty((len(phases) + MOST_KNOWN, 3))
    search.trail, search.trail_length = np.empty((_LONGEST_TRAIL, fluid.size + 2)), 0
    search.trial, search.convexity = make_phase(fluid), make_convexity(fluid)
    # The last digit of a stiff liquid's density leaves its own pressure, and so its potentials, off this pressure.
    unloading = (pressure - phases[0].pressure) / phases[0].packing if is_dense(fluid, phases[0]) else 0.0
    for i in range(fluid.size):
        search.potentials[i] = phases[0].ln_rho[i] + phases[0].mu[i] + unloading * fluid.volumes[i]
        search.volumes[i] = (fluid.volumes[i] + POINT_VOLUME) / fluid.liquid_packing
    small, is_any_large = math.inf, False
    for i in range(fluid.size):
        small = min(small, _SMALL * fluid.volumes[i]) if search.potentials[i] > -math.inf else small
    for i in range(fluid.size):
        store[6, i] = max(fluid.volumes[i] - small, 0.0)
        is_any_large |= store[6, i] > 0
    search.bulk = store[6] if is_any_large else store[6][:0]
    search.is_simple = not (is_any_large or fluid.charged)
    return search


@compiled
def tpd_per_volume(fluid: Fluid, trial: Phase, potentials: Vector, pressure: float, gradient: Vector) -> float:
    """The tangent-plane distance D of eq 1. Fills its gradient in the densities."""
    ln_rho, mu, rho, total = trial.ln_rho, trial.mu, trial.rho, pressure - trial.pressure
    for i in range(fluid.size):
        gradient[i] = ln_rho[i] + mu[i] - potentials[i] if potentials[i] > -math.inf else 0.0
    if fluid.charged:
        remove_charge(fluid, trial, gradient)
    for i in range(fluid.size):
        total += rho[i] * gradient[i]
    return total


@compiled
def objective(fluid: Fluid, search: Search) -> tuple[float, float]:
    """F of eq 2 at the trial phase, and its denominator. Fills the gradient of eq 3."""
    trial, gradient, weights, amount = search.trial, search.gradient, search.weights, search.floor
    for i in range(fluid.size):
        amount += weights[i] * trial.rho[i]
    value = tpd_per_volume(fluid, trial, search.potentials, search.pressure, gradient) / amount
    for i in range(fluid.size):
        gradient[i] -= value * weights[i] if search.potentials[i] > -math.inf else 0.0
    if fluid.charged:
        remove_charge(fluid, trial, gradient)
    return value, amount


@compiled
def separation(volumes: Vector, first: Vector, second: Vector) -> float:
    """Of two sets of densities, by eq 4. A trace counts as little, whatever its logarithm does."""
    total = 0.0
    for i in range(len(volumes)):
        total += volumes[i] * (first[i] - second[i]) * ((first[i] - second[i]) / (first[i] + second[i] + TINY))
    return math.sqrt(total)


@compiled
def _nearest_known(search: Search) -> tuple[int, float]:
    nearest, gap = 0, math.inf
    for k in range(len(search.known)):
        own = separation(search.volumes, search.trial.rho, search.known[k].rho)
        if own < gap:
            nearest, gap = k, own
    return nearest, gap


@compiled
def step_separation(search: Search, rho: Vector) -> float:
    """The `separation` that the step makes, to first order."""
    total = 0.0
    for i in range(len(rho)):
        total += search.volumes[i] * rho[i] * search.step[i] ** 2
    return math.sqrt(total / 2)


@compiled
def shorten(fluid: Fluid, search: Search, reach: float) -> float:
    """Draws the trial phase back along a straight line in the densities, to within reach of the origin.

    A trace that Newton's step raises by decades then still grows at once. Returns the separation that is left.
    """
    ln_rho, rho, origin, origin_rho = search.trial.ln_rho, search.trial.rho, search.origin, search.origin_rho
    length, share = separation(search.volumes, rho, origin_rho), 1.0
    while length > reach and share > ROUND_OFF:
        cut = _UNDERCUT * reach / length  # the separation falls as the share, or for a trace as its square root
        for i in range(fluid.size):
            rho[i] = origin_rho[i] + cut * (rho[i] - origin_rho[i])
        length, share = separation(search.volumes, rho, origin_rho), share * cut
    for i in range(fluid.size if share < 1 else 0):
        ln_rho[i] = math.log(rho[i]) if rho[i] > TINY else max(ln_rho[i], origin[i])
    return length


@compiled
def _find_step(fluid: Fluid, search: Search, reach: float) -> tuple[bool, float]:
    """Newton's step. Returns whether the surface is convex here, and the step's separation.

    Where it is not, the Hessian's shift is lowered until the step is about as long as it may be, as in a trust region.
    """
    trial, convexity = search.trial, search.convexity
    shift = convexify(fluid, trial, convexity)
    newton_direction(fluid, trial, convexity, search.gradient, search.step)
    stride, too_small = step_separation(search, trial.rho), shift / _SHIFT_BRACKET
    for _ in range(_SHIFT_BISECTIONS):
        if shift == 0 or stride > _NEARLY_REACH * reach:
            break
        if factor_shifted(fluid, trial, convexity, (too_small + shift) / 2):
            newton_direction(fluid, trial, convexity, search.gradient, search.step)
            stride, shift = step_separation(search, trial.rho), convexity.shift
        else:
            too_small = convexity.shift
    return shift == 0, stride


@optional
def _find_step_with_chains(fluid: Fluid, search: Search, reach: float, amount: float) -> tuple[bool, float]:
    """`_find_step`, in which large molecules wait until the small ones have settled (eq 5).

    A chain's potential is wrong by many kT until then, and would carry the trial phase along the valley at random.
    """
    trial, bulk, gradient, damping, largest = search.trial, search.bulk, search.gradient, 0.0, 0.0
    for i in range(fluid.size):
        if bulk[i] == 0 and gradient[i] != 0:
            change = trial.rho[i] - math.exp(min(trial.ln_rho[i] - gradient[i], 0.0))
            damping += min(gradient[i] * change / amount, fluid.liquid_packing / (fluid.volumes[i] + POINT_VOLUME))
    for i in range(fluid.size):  # damping a node is the same as making it scarcer
        trial.rho[i] /= 1 + damping * bulk[i]
        trial.ln_rho[i] -= math.log1p(damping * bulk[i]) if fluid.charged else 0.0
    if fluid.charged:  # a damped polyion carries less of the charge
        remove_charge(fluid, trial, gradient)
    is_convex = _find_step(fluid, search, reach)[0]
    for i in range(fluid.size):
        trial.ln_rho[i], trial.rho[i] = search.origin[i], search.origin_rho[i]
        search.step[i] /= 1 + damping * bulk[i]
        largest = max(largest, damping * bulk[i])
    return is_convex and largest < 1, step_separation(search, trial.rho)


@compiled
def _is_settled(fluid: Fluid, search: Search, tolerance: float) -> bool:
    """Whether Newton's step would gain less than this, per volume."""
    trial, step, gain = search.trial, search.step, 0.0
    for i in range(fluid.size):
        gain -= trial.rho[i] * search.gradient[i] * step[i]
    if not gain < tolerance:
        return False
    for i in range(fluid.size):
        if step[i] > 1:  # a trace species that is about to matter
            gain += math.exp(min(trial.ln_rho[i] + step[i], 0.0))
    return gain < tolerance


@compiled
def _evaluate_unstrained(fluid: Fluid, search: Search, before: float, reach: float) -> tuple[float, float]:
    """`objective` after a step; inf where the model has no solution.

    A straight step leaves a liquid's curved valley. If that costs more than the step gained, the density is corrected.
    """
    trial = search.trial
    if not evaluate(fluid, trial):
        return math.inf, 1.0
    value, amount = objective(fluid, search)
    slope = dp_dln_rho(fluid, trial)
    d_ln_rho = (search.pressure - value * search.floor - trial.pressure) / slope
    is_strained = slope > 0 and slope * d_ln_rho**2 / 2 > (before - value) * amount and is_dense(fluid, trial)
    if is_strained and abs(d_ln_rho) < reach / 2 and safe_fraction(fluid, trial.packing, d_ln_rho) == 1:
        return objective(fluid, search) if compress(fluid, trial, 1 + d_ln_rho) else (math.inf, 1.0)
    return value, amount


@compiled
def _aim(search: Search, tpd: float) -> int:
    """The known minimum on which the proposed trial phase closes in from the origin, if any."""
    nearest, gap = _nearest_known(search)
    depth = min(search.findings[nearest, DISTANCE], 0.0)
    is_minimum = search.findings[nearest, RADIUS] > 0 and tpd > 2 * depth - _PLANE_ERROR
    is_hit = is_minimum and gap < _AIM * separation(search.volumes, search.origin_rho, search.known[nearest].rho)
    return nearest if is_hit else NO_MINIMUM


@compiled
def _are_nearly_ideal(search: Search, first: Phase, second: Phase) -> bool:
    """So that the surface is convex between them. Chains and ions form liquids that are as thin as a gas."""
    for gas in (first, second):
        residual = filled = 0.0
        for i in range(len(gas.rho)):
            residual += search.volumes[i] * gas.rho[i] * abs(gas.mu[i])
            filled += search.volumes[i] * gas.rho[i]
        if not (search.is_simple and residual <= _IDEAL * filled and filled < THIN):
            return False
    return True


@compiled
def extend_trail(search: Search, value: float, end: int) -> None:
    """By the trial phase, whose F is `value`, and from which the way down leads to this known minimum."""
    trail, rho = search.trail, search.trial.rho
    if search.trail_length < len(trail):
        for i in range(len(rho)):
            trail[search.trail_length, i] = rho[i]
        trail[search.trail_length, -2], trail[search.trail_length, -1] = value, end
        search.trail_length += 1


@compiled
def _join_trail(search: Search, value: float, reach: float) -> int:
    """The end of an earlier descent that passed close by and lower, if any. Else the trial phase joins the trail."""
    trail, rho, volumes, main, near = search.trail, search.trial.rho, search.volumes, 0, _JOINING * reach
    for i in range(len(rho)):
        main = i if volumes[i] * rho[i] > volumes[main] * rho[main] else main
    for k in range(search.trail_length):
        # The main species alone rules out most points.
        may_be_near = volumes[main] * (rho[main] - trail[k, main]) ** 2 <= near**2 * (rho[main] + trail[k, main] + TINY)
        if may_be_near and trail[k, -1] >= 0 and trail[k, -2] <= value and separation(volumes, rho, trail[k]) < near:
            return int(trail[k, -1])
    extend_trail(search, value, NO_MINIMUM)
    return NO_MINIMUM


@compiled
def descend(fluid: Fluid, search: Search) -> tuple[int, float, float]:
    """From the evaluated trial phase. Returns the known minimum that it ends in, or `NEW_MINIMUM` or `NO_MINIMUM`.

    For a new one, also its distance per molecule and the `separation` within which it is located.
    """
    trial, step, origin = search.trial, search.step, search.origin
    value, amount = objective(fluid, search)
    aimed, length, is_last, tpd = NO_MINIMUM, 0.0, False, 0.0
    for iteration in range(MOST_ITERATIONS):
        pressure_share = max(1 - trial.packing / fluid.liquid_packing, _SHARE_OF_PRESSURE)
        tpd = value * amount / max(trial.density, pressure_share * abs(search.pressure), TINY)
        noise = ROUND_OFF * (max(trial.density, abs(search.pressure), TINY) + abs(trial.energy))
        report(fluid, STABILITY, iteration, tpd)
        nearest, gap = _nearest_known(search)
        if gap <= abs(search.findings[nearest, RADIUS]):
            return nearest, tpd, 0.0
        if is_last or (fluid.outer_only and tpd < _IN_A_WELL and dp_dln_rho(fluid, trial) <= 0):
            break
        reach = search.step_scale * (_LONGEST_STEP if tpd < UNSTABLE else min(_LONGEST_STEP, _SHARE_OF_GAP * gap))
        joined = _join_trail(search, value, reach) if tpd >= UNSTABLE else NO_MINIMUM
        if joined >= 0:
            return joined, tpd, 0.0
        for i in range(fluid.size):
            origin[i], search.origin_rho[i] = trial.ln_rho[i], trial.rho[i]
        if len(search.bulk):
            is_convex, stride = _find_step_with_chains(fluid, search, reach, amount)
        else:
            is_convex, stride = _find_step(fluid, search, reach)
        packing, growth = packing_growth(fluid, trial.rho, step)
        if growth > _UNFELT_WALL * (1 - packing / fluid.close_packing) and packing > _AT_THE_WALL * fluid.close_packing:
            break
        is_last = is_convex and stride < _APART * gap
        accuracy = search.accuracy if tpd < UNSTABLE else min(search.accuracy, _SHOULDER)
        is_last = is_last and _is_settled(fluid, search, accuracy * abs(value) * amount + noise / TERMS)
        is_gas = is_convex and tpd > 0 and _are_nearly_ideal(search, trial, search.known[nearest])
        fraction = min(safe_fraction(fluid, packing, max(growth, 0.0)), _OVERREACH * reach / (stride or reach))
        refusals, reached, following = 0, math.inf, amount
        for attempt in range(MOST_HALVINGS):
            advance(fluid, trial, origin, step, fraction, landing(fluid, packing, fraction * growth))
            if is_gas and separation(search.volumes, trial.rho, search.known[nearest].rho) < gap:
                return nearest, tpd, 0.0
            previous, aimed = aimed, _aim(search, tpd) if is_convex and fraction == 1 else NO_MINIMUM
            if aimed == previous != NO_MINIMUM:
                return aimed, tpd, 0.0
            length = shorten(fluid, search, reach)
            reached, following = _evaluate_unstrained(fluid, search, value, reach)
            refusals += reached == math.inf
            if reached <= value + noise / amount or refusals == _MOST_REFUSALS:
                break
            if trial.is_annealed and attempt == _MOST_AT_A_JUMP and tpd >= UNSTABLE:
                return NO_MINIMUM, tpd, 0.0
            if trial.is_annealed and attempt == _MOST_AT_A_JUMP:
                break
            fraction, reach = fraction * (1 / 2 if attempt < 2 else SETBACK), length / 2
        if not reached <= value + noise / amount:
            return NEW_MINIMUM if evaluate_at(fluid, trial, origin, 0.0) else NO_MINIMUM, tpd, stride
        value, amount = reached, following
    return NEW_MINIMUM, tpd, length

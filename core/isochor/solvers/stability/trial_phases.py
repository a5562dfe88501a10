"""The trial phases from which the stability test descends. docs/theory/stability.md says why these."""

import math

import numpy as np

from isochor.jit.dialect import Indices, Matrix, Vector, compiled, optional
from isochor.numerics.tolerances import MOST_ITERATIONS
from isochor.phase import records as at
from isochor.phase.density_root import LEAST_BEND, THIN, compress, dp_dln_rho, room
from isochor.phase.evaluate import evaluate, evaluate_at
from isochor.phase.records import OK, Fluid, Phase
from isochor.solvers.newton.electroneutrality import neutralize
from isochor.solvers.newton.step_control import FREE_SHARE, POINT_VOLUME, place

_FAMILY_STARTS, _CROWDING = 5, 1.5  # from the mean to the end of the tail, closer near the mean by this power
# An ion's energy of solvation does not vanish with the density, so its gas is found by substitution at this packing.
_ION_SUBSTITUTIONS, _LN_VACUUM = 3, -30.0
_IMPURITY, _POINT_DENSITY = 1e-4, 100  # a seed's share of the others; and times their density, a seed with no volume
_SWOLLEN, _LEAST_GEL = 0.4, 0.02  # of a solvent's volume, as in a gel of a poor one; with less it counts as a solvent
_SALINITY = 0.2  # of a brine's volume: about that of a saturated one
_OTHER_CHAINS = 0.1  # the share of them that stays, so that they need not grow back from a trace
_UNDERFLOWED = 1e-100  # a packing whose nodes' densities cannot be scaled back
_TWINS = 0.4  # kT: a fifth of the interaction at which two liquids demix
_ATTEMPTS = 8  # of compressing a seed onto its stable branch, and then of thinning it
# Of the density in one step, so that no root is skipped.
_MOST_COMPRESSION, _THINNING, _MOST_EXPANSION = 0.15, 0.8, 0.33
_STIFFENING = 7  # a liquid's dp / d density rises as about this power of its density
_HOT_LEAP = 1.4  # on the step of a fluid so hot that Newton's method would only creep
_LEAST_LIQUID_PACKING = 0.35  # of a liquid's packing, about a critical point's
_DENSEST_GAS = 0.99 * THIN  # so that its first step is a gas's


@optional
def _spread_seeds(fluid: Fluid, ln_feed: Vector, first: int, end: int, seeds: Indices, count: int) -> int:
    """In a family's second variable: adds, for each of its seeds, the commonest and the highest member of that x.

    On a grid the seed itself is the lowest. Returns the new count.
    """
    for k in range(count):
        lowest = commonest = highest = seeds[k]
        for i in range(first, end if first <= lowest < end else first):
            if fluid.x[i] == fluid.x[lowest] and ln_feed[i] > -math.inf:
                commonest = i if ln_feed[i] > ln_feed[commonest] else commonest
                highest = i if fluid.members[i, 1] > fluid.members[highest, 1] else highest
        if commonest != lowest:
            seeds[count] = commonest
            count += 1
        if highest != commonest and highest != lowest:
            seeds[count] = highest
            count += 1
    return count


@compiled
def seed_nodes(fluid: Fluid, ln_feed: Vector) -> Indices:
    """The nodes from whose nearly pure liquids trials start: each species, and a few across each family."""
    seeds, count = np.empty(fluid.discrete + 3 * (_FAMILY_STARTS + 1) * len(fluid.families), np.int64), 0
    for i in range(fluid.discrete):
        if ln_feed[i] > -math.inf:
            seeds[count] = i
            count += 1
    x = fluid.x
    for family in fluid.families:
        first, end = family[at.FIRST_NODE], family[at.END_NODE]
        total = mean = high = 0.0
        top, low = -math.inf, math.inf
        for i in range(first, end):
            if ln_feed[i] > -math.inf:
                top, low, high = max(top, ln_feed[i]), min(low, x[i]), max(high, x[i])
        if top == -math.inf:
            continue
        for i in range(first, end):
            total += math.exp(ln_feed[i] - top)
            mean += math.exp(ln_feed[i] - top) * x[i]
        mean /= total
        for k in range(_FAMILY_STARTS + 1):
            # The mean, then up to the end of the tail, then the light side.
            target = (
                mean * (high / mean) ** ((k / (_FAMILY_STARTS - 1)) ** _CROWDING)
                if k < _FAMILY_STARTS
                else (low + mean) / 2
            )
            best, gap = first, math.inf
            for i in range(first, end):
                if ln_feed[i] > -math.inf and abs(x[i] - target) < gap:
                    best, gap = i, abs(x[i] - target)
            if count == 0 or seeds[count - 1] != best:
                seeds[count] = best
                count += 1
        if fluid.members[first, 1] > 0:
            count = _spread_seeds(fluid, ln_feed, first, end, seeds, count)
    return seeds[:count]


@optional
def _add_counterions(fluid: Fluid, ln_rho: Vector, node: int) -> None:
    """Raises the ions of the other sign, in their present proportions, to about this one's density."""
    top = -math.inf
    for i in range(fluid.size):
        top = max(top, ln_rho[i]) if fluid.charges[i] * fluid.charges[node] < 0 else top
    for i in range(fluid.size):
        ln_rho[i] += ln_rho[node] - top if fluid.charges[i] * fluid.charges[node] < 0 else 0.0


@compiled
def seed_liquid(fluid: Fluid, trial: Phase, around: Phase, node: int, packing: float) -> bool:
    """A nearly pure liquid of this node, pressed onto its mechanically stable branch."""
    ln_rho, volume = trial.ln_rho, fluid.volumes[node]
    own = math.log(packing / volume if volume > 0 else _POINT_DENSITY * around.density)
    dilution = _IMPURITY * fluid.liquid_packing / around.packing if around.packing > 0 else 1.0
    others = math.log(dilution)
    for i in range(fluid.size):
        ln_rho[i], trial.rho[i] = around.ln_rho[i] + others, around.rho[i] * dilution
    ln_rho[node], trial.rho[node] = own, packing / volume
    if fluid.charges[node] != 0:
        _add_counterions(fluid, ln_rho, node)
    if fluid.charged or volume == 0 or around.packing < _UNDERFLOWED:
        place(fluid, trial, packing, False)
    evaluate(fluid, trial)
    for attempt in range(2 * _ATTEMPTS):
        if volume == 0 or (trial.status == OK and trial.pressure > 0 and dp_dln_rho(fluid, trial) > 0):
            break
        if attempt < _ATTEMPTS:
            compress(fluid, trial, 1 + min(_MOST_COMPRESSION, FREE_SHARE * (fluid.close_packing / trial.packing - 1)))
        else:  # The model collapses or has no solution when dense, so any liquid is thinner.
            compress(fluid, trial, _THINNING * min(1.0, fluid.liquid_packing / trial.packing))
    return trial.status == OK


@compiled
def has_twin(fluid: Fluid, liquid: Phase, solvents: Matrix, count: int) -> bool:
    """Whether every species has about the same residual potential in this liquid as in one of the `count` solvents.

    A part in proportion to a species' volume does not count: it acts as a pressure. The liquid becomes the next row.
    """
    own, volumes = solvents[count], fluid.volumes
    for i in range(fluid.size):
        own[i] = liquid.mu[i] if liquid.status == OK else math.nan
    for k in range(count - 1, -1, -1):
        low, high = -math.inf, math.inf  # the pressures that would bring all species so far within the limit
        for i in range(fluid.size):
            if liquid.ln_rho[i] > -math.inf:
                gap, per_volume = own[i] - solvents[k, i], 1 / (volumes[i] + POINT_VOLUME)
                low, high = max(low, (gap - _TWINS) * per_volume), min(high, (gap + _TWINS) * per_volume)
                if low > high or math.isnan(gap):
                    break
        else:
            return True
    return False


@compiled
def seed_gel(fluid: Fluid, trial: Phase, around: Phase, node: int, bulk: Vector, packing: float) -> bool:
    """A known phase whose chains, the nodes with `bulk`, give way to this one. A solvent gets a gel's share of it."""
    chains = 0.0
    for i in range(fluid.size):
        chains += fluid.volumes[i] * around.rho[i] if bulk[i] > 0 else 0.0
        trial.ln_rho[i] = around.ln_rho[i] + (math.log(_OTHER_CHAINS) if bulk[i] > 0 else 0.0)
    is_gel = chains > _LEAST_GEL * around.packing
    added = (1 - _OTHER_CHAINS) * chains if is_gel else _SWOLLEN * around.packing
    trial.ln_rho[node] = math.log(math.exp(trial.ln_rho[node]) + added / fluid.volumes[node])
    if fluid.charged:
        neutralize(fluid, trial.ln_rho)
    return added > 0 and seed_condensed(fluid, trial, trial, around.packing if is_gel else packing)


@compiled
def seed_brine(fluid: Fluid, trial: Phase, around: Phase, solvents: Indices, packing: float) -> bool:
    """A strong solution in equal volumes of these solvents, of the ions in the proportions of a known phase."""
    for i in range(fluid.size):
        trial.ln_rho[i] = around.ln_rho[i] if fluid.charges[i] != 0 else -math.inf
    ln_ions, ln_all = _ln_filled(fluid, trial), _ln_filled(fluid, around)
    if not ln_ions > -math.inf:
        return False
    for i in range(fluid.size):
        ln_share = math.log(_SALINITY) - ln_ions if fluid.charges[i] != 0 else math.log(_IMPURITY) - ln_all
        trial.ln_rho[i] = around.ln_rho[i] + ln_share
    for node in solvents:
        trial.ln_rho[node] = math.log((1 - _SALINITY) / len(solvents) / (fluid.volumes[node] or POINT_VOLUME))
    neutralize(fluid, trial.ln_rho)
    return seed_condensed(fluid, trial, trial, packing)


@compiled
def seed_gas(fluid: Fluid, trial: Phase, potentials: Vector) -> bool:
    """The ideal gas of these potentials, or as near as a gas comes to that."""
    for i in range(fluid.size):
        trial.ln_rho[i] = potentials[i]
    for _ in range(_ION_SUBSTITUTIONS if fluid.charged else 0):
        neutralize(fluid, trial.ln_rho)
        if evaluate_at(fluid, trial, trial.ln_rho, _LN_VACUUM - _ln_filled(fluid, trial)):
            for i in range(fluid.size):
                trial.ln_rho[i] = potentials[i] - trial.mu[i]
    place(fluid, trial, _DENSEST_GAS * fluid.liquid_packing, True)
    return evaluate(fluid, trial)


@compiled
def seed_between(fluid: Fluid, trial: Phase, first: Phase, second: Phase, share: float) -> bool:
    """This share of the way from one phase to another: in packing, and in the square roots of the volume fractions."""
    ln_first, ln_second = _ln_filled(fluid, first), _ln_filled(fluid, second)
    for i in range(fluid.size):
        one = math.log1p(-share) + (first.ln_rho[i] - ln_first) / 2
        other = math.log(share) + (second.ln_rho[i] - ln_second) / 2
        is_present = one > -math.inf or other > -math.inf
        trial.ln_rho[i] = 2 * (max(one, other) + math.log1p(math.exp(-abs(one - other)))) if is_present else -math.inf
    if fluid.charged:
        neutralize(fluid, trial.ln_rho)
    filled = (1 - share) * math.exp(ln_first) + share * math.exp(ln_second)
    return evaluate_at(fluid, trial, trial.ln_rho, math.log(filled) - _ln_filled(fluid, trial))


@compiled
def _ln_filled(fluid: Fluid, phase: Phase) -> float:
    """ln of the packing fraction, from `ln_rho`: also of points, and of a gas whose density underflows."""
    top, filled = -math.inf, 0.0
    for i in range(fluid.size):
        top = max(top, phase.ln_rho[i])
    for i in range(fluid.size):
        filled += math.exp(phase.ln_rho[i] - top) * (fluid.volumes[i] or POINT_VOLUME)
    return top + math.log(filled)


@compiled
def seed_condensed(fluid: Fluid, trial: Phase, gas: Phase, packing: float) -> bool:
    """The gas's composition at a liquid's packing."""
    return evaluate_at(fluid, trial, gas.ln_rho, math.log(packing) - _ln_filled(fluid, gas))


@compiled
def approach_pressure(fluid: Fluid, liquid: Phase, pressure: float, tolerance: float) -> bool:
    """Takes a liquid toward this pressure, but not past its spinodal or into a gas. False if it stopped short."""
    for _ in range(MOST_ITERATIONS):
        if liquid.status != OK or liquid.packing == 0:
            return False
        slope = dp_dln_rho(fluid, liquid)
        change = (pressure - liquid.pressure) / slope if slope > 0 else 1.0
        if abs(change) < tolerance * room(fluid, liquid):
            return True
        if liquid.pressure > liquid.density and change < -_MOST_COMPRESSION:
            change *= _HOT_LEAP
        elif slope > 0:
            change /= math.sqrt(max(1 + _STIFFENING * change, LEAST_BEND))
        ratio = 1 + max(
            -_MOST_EXPANSION, min(change, _MOST_COMPRESSION, FREE_SHARE * (fluid.close_packing / liquid.packing - 1))
        )
        if ratio * liquid.packing < _LEAST_LIQUID_PACKING * fluid.liquid_packing:
            return False
        if not compress(fluid, liquid, ratio) or (ratio < 1 and dp_dln_rho(fluid, liquid) <= 0):
            compress(fluid, liquid, 1 / ratio)
            return False
    return False

"""The split at given temperature and pressure: the Gibbs energy is lowered, and phases added, until none is unstable.

Every accepted step goes downhill, so the trivial solution, which lies higher, cannot be reached. See eqs 7 and 8 of
docs/theory/newton.md.
"""

import math

import numpy as np

from isochor.jit.dialect import Matrix, Vector, compiled, entry_point, on_stack, optional
from isochor.numerics.tolerances import LAST_STEP, MOST_HALVINGS, NEARLY_MET, NEWTON_ITERATIONS, ROUND_OFF, STALLED
from isochor.phase.density_root import STABLE, find_root, solve_density
from isochor.phase.diagnostics import GIBBS_MINIMIZATION, Progress, report
from isochor.phase.evaluate import apply_hessian, make_fluid, make_phase, project
from isochor.phase.records import OK, UNCONVERGED, Fluid, Model, Phase
from isochor.phase.shortcuts import RAOULT_START, TWO_PHASE_STEP, may_take
from isochor.solvers.newton.low_rank_step import Linearized, linearize, make_linearized, solve_step, step_length
from isochor.solvers.newton.phase_table import are_evaluated, drop, from_table, sort_by_packing, to_table
from isochor.solvers.newton.reduced_hessian import convexify, make_convexity
from isochor.solvers.newton.step_control import (
    MOST_SHRINKAGE,
    POINT_VOLUME,
    SAME_PHASE,
    VANISHING_STREAK,
    gas_fraction,
    phase_difference,
    safe_fraction,
)
from isochor.solvers.newton.two_phase_step import nudge, two_phase_step
from isochor.solvers.phase_split.material_balance import (
    ROUGH_DENSITY,
    fill,
    gibbs_energy,
    rebalance,
    snapshot,
    target_of,
)
from isochor.solvers.phase_split.raoult_estimate import rachford_rice, split_by_raoult
from isochor.solvers.phase_split.tiny_phases import MINUTE, harmless_ln_odds, resize
from isochor.solvers.stability.descent import UNSTABLE, tpd_per_volume
from isochor.solvers.stability.tangent_plane import is_inside_spinodal, minimize_tpd

_CONVERGED, _MERGED, _STUCK = range(3)
_MOST_ROUNDS = 24  # of adding or dropping a phase
_MOST_STEPS, _MOST_AMOUNTS = 400, 80  # a vanishing phase takes a step for each decade; amounts tried for a new one
_DRIVES = 1e-10, 50.0  # bounds on a new phase's depth below the plane, so that its first amount is a number above 0
_FAINT = 10 * UNSTABLE  # a split of less depth gains about as much as the Gibbs energy's round-off
_CHAINS_ROUND_OFF = 1e-11  # of a long chain's potential; beside a critical point it keeps the steps from shrinking
_RETREAT = 0.25  # each refused amount is smaller than the last by this much more in its logarithm, to reach a trace
_TRACE_PHASE = 1e-4  # of the molecules: it gains less than a rough density strains, so densities are solved exactly
_LEAST_DAMPING = 2.0**-10  # about a long chain's ideal curvature beside its solvent's; a power of two, to reach 1
_NUDGED = 1e-5  # a residual that a linear update takes to round-off
_QUICK_HALVINGS, _CUT_SHORT = 3, 0.2  # then a step is cut by this factor, and the next uses definite Hessians
_LN_NEGLIGIBLE = -10.0  # a shrinking phase that holds less of what it is made of is dropped


@optional
def _insert(fluid: Fluid, phases: list[Phase], trial: Phase, pressure: float, ln_feed: Vector) -> bool:
    """Adds as much of an unstable trial phase as lowers the Gibbs energy."""
    size, count = fluid.size, len(phases)
    if not solve_density(fluid, trial, pressure, NEARLY_MET):
        return False
    store = np.empty((2 * count + 5, size))
    origin, ln_amounts, feed, incipient, ln_ratio = (
        store[: count + 1],
        store[count + 1 : -3],
        store[-3],
        store[-2],
        store[-1],
    )
    for i in range(size):
        feed[i] = phases[0].ln_rho[i] + phases[0].mu[i]
    drive = -tpd_per_volume(fluid, trial, feed, pressure, incipient) / trial.density
    # The strain of a wrong density must not outweigh what the new phase gains.
    tolerance = ROUGH_DENSITY * math.sqrt(min(max(drive, STALLED), 1.0))
    drive = min(max(drive, _DRIVES[0]), _DRIVES[1]) - math.log(trial.density)
    for i in range(size):
        feed[i], incipient[i] = math.exp(ln_feed[i]), math.exp(trial.ln_rho[i] + drive)
        ln_ratio[i] = trial.ln_rho[i] + drive
    share = rachford_rice(feed, incipient)
    ln_odds = math.log(share / (1 - share))
    before, noise = gibbs_energy(fluid, phases, pressure)
    trial.ln_volume = 0.0
    phases.append(trial)
    targets, harmless = on_stack(count + 1), harmless_ln_odds(fluid, trial, ln_feed, ln_ratio)
    snapshot(fluid, phases, origin, targets)
    for attempt in range(_MOST_AMOUNTS):
        for i in range(size):
            for a in range(count):
                ln_amounts[a, i] = origin[a, i]
            ln_amounts[count, i] = ln_ratio[i] + ln_odds
        is_filled = fill(fluid, phases, pressure, ln_feed, ln_amounts, targets, tolerance)
        gain = before - gibbs_energy(fluid, phases, pressure)[0] if is_filled else -math.inf
        if gain > noise or (gain > -noise and ln_odds <= harmless):
            return True
        ln_odds = harmless if gain > -noise else ln_odds - 1.0 - _RETREAT * attempt
    return False


@optional
def _halve(fluid: Fluid, phases: list[Phase], pressure: float, ln_feed: Vector) -> bool:
    """Splits one phase into its deepest trial phase and that one's mirror image.

    Beside a critical point all gains are lost in round-off, so no line search can lead a small new phase to its size.
    """
    trial = minimize_tpd(fluid, phases, pressure, True)[1]
    if not solve_density(fluid, trial, pressure, LAST_STEP):
        return False
    ln_amounts, targets = np.empty((2, fluid.size)), on_stack(2)
    trial.ln_volume = -math.log(trial.density)
    phases.append(trial)
    snapshot(fluid, phases, ln_amounts, targets)
    for i in range(fluid.size):
        if ln_feed[i] > -math.inf:
            ln_amounts[0, i] = 2 * ln_amounts[0, i] - ln_amounts[1, i]
    targets[0] = targets[0] ** 2 / targets[1] if targets[1] > 0 else targets[0]
    return fill(fluid, phases, pressure, ln_feed, ln_amounts, targets, LAST_STEP)


@optional
def _descends(fluid: Fluid, phases: list[Phase], system: Linearized) -> bool:
    """Whether the Gibbs energy curves upward along the Newton step, which then goes downhill."""
    coordinates, response, curvature = on_stack(fluid.rank), system.end[0], 0.0
    for a in range(len(phases)):
        phase, step, own = phases[a], system.step[a * (fluid.size + 1) :], 0.0
        project(fluid, phase, step, coordinates)
        apply_hessian(fluid, phase, coordinates, response)
        for i in range(fluid.size):
            own += phase.rho[i] * step[i] * ((1 + system.shifts[a]) * step[i] + response[i])
        curvature += math.exp(phase.ln_volume) * own
    return curvature >= 0


@compiled
def _newton_step(fluid: Fluid, phases: list[Phase], pressure: float, ln_feed: Vector, system: Linearized) -> bool:
    """False unless it descends."""
    is_simple_pair = len(phases) == 2 and fluid.is_discrete_and_neutral and may_take(fluid, TWO_PHASE_STEP)
    if is_simple_pair and two_phase_step(fluid, phases[0], phases[1], pressure, system):
        return True
    for a in range(len(phases)):
        system.shifts[a] = 0.0
    has_step = linearize(fluid, phases, pressure, ln_feed, system) and solve_step(fluid, system, False)
    return has_step and (system.residual < STALLED or _descends(fluid, phases, system))


@optional
def _damped_step(
    fluid: Fluid, phases: list[Phase], pressure: float, ln_feed: Vector, system: Linearized, damping: float
) -> float:
    """The step with a share, `damping`, of the shifts that make each Hessian definite. Returns the share, or 0.

    The split as a whole may need far less than each phase alone, so the share is raised only until the step descends.
    """
    convexity, shifts = make_convexity(fluid), on_stack(len(phases))
    for a in range(len(phases)):
        shifts[a] = convexify(fluid, phases[a], convexity)
    while damping <= 1:
        for a in range(len(phases)):
            system.shifts[a] = damping * shifts[a]
        has_step = linearize(fluid, phases, pressure, ln_feed, system) and solve_step(fluid, system, False)
        if has_step and (damping == 1 or _descends(fluid, phases, system)):
            return damping
        damping *= 2
    return 0.0


@optional
def _merge(fluid: Fluid, phases: list[Phase], pressure: float, ln_feed: Vector, leaving: int) -> int:
    drop(phases, leaving)
    return _MERGED if rebalance(fluid, phases, pressure, ln_feed) else _STUCK


@compiled
def _minimize(
    fluid: Fluid, phases: list[Phase], pressure: float, ln_feed: Vector, system: Linearized, resizing: bool
) -> int:
    """Newton's method with a line search, for these phases. It returns early when one of them has to go."""
    count, size = len(phases), fluid.size
    for j in range(len(system.step)):
        system.rows[0, j] = system.rows[1, j] = 0.0
    system.rows[0, -2] = system.rows[1, -1] = 1.0
    system.misses[0] = system.misses[1] = 0.0
    origin, ln_amounts = system.origin, system.end
    resting, growths, targets, ln_volumes = on_stack(count), on_stack(count), on_stack(count), on_stack(count)
    step, cautious, damping, shrinking, streak = system.step, False, 1.0, -1, 0
    energy, noise = gibbs_energy(fluid, phases, pressure)
    may_nudge = fluid.is_discrete_and_neutral and may_take(fluid, TWO_PHASE_STEP)
    for iteration in range(_MOST_STEPS):
        for a in range(count):
            for b in range(a):
                if phase_difference(fluid, phases[a].ln_rho, phases[a].rho, phases[b]) < SAME_PHASE:
                    return _merge(
                        fluid, phases, pressure, ln_feed, a if phases[a].ln_volume < phases[b].ln_volume else b
                    )
        is_damped = cautious or not _newton_step(fluid, phases, pressure, ln_feed, system)
        damping = _damped_step(fluid, phases, pressure, ln_feed, system, damping) if is_damped else 1.0
        if damping == 0:
            return _STUCK
        report(fluid, GIBBS_MINIMIZATION, iteration, system.residual)
        if system.residual < (_CHAINS_ROUND_OFF if iteration > NEWTON_ITERATIONS else ROUND_OFF):
            return _CONVERGED
        if may_nudge and not cautious and system.residual < _NUDGED and _largest(step) < LAST_STEP:
            for a in range(count):
                nudge(fluid, phases[a], step[a * (size + 1) :])
            return _CONVERGED
        snapshot(fluid, phases, origin, resting)
        fraction, limiting = 1.0, -1
        for a in range(count):
            ln_volumes[a] = phases[a].ln_volume
            growths[a] = target_of(fluid, phases[a], step[a * (size + 1) :])[1]
            fraction = min(
                fraction,
                safe_fraction(fluid, phases[a].packing, growths[a]),
                gas_fraction(phases[a].packing, growths[a]),
            )
        for a in range(count):
            if fraction * step[a * (size + 1) + size] < -MOST_SHRINKAGE:
                fraction, limiting = -MOST_SHRINKAGE / step[a * (size + 1) + size], a
        length = step_length(fluid, phases, step)
        is_last = fraction == 1 and not cautious and length < LAST_STEP
        longest, accepted = fraction, False
        is_delicate = limiting >= 0 or (length > NEARLY_MET and _least_moles(phases) < _TRACE_PHASE)
        for attempt in range(MOST_HALVINGS):
            for a in range(count):
                targets[a] = resting[a] * math.exp(fraction * growths[a])
                grown = math.log1p(fraction * step[a * (size + 1) + size])
                for i in range(size):
                    ln_amounts[a, i] = origin[a, i] + fraction * step[a * (size + 1) + i] + grown
            for a in range(count if resizing else 0):
                if targets[a] > 0 and ln_volumes[a] + math.log(resting[a]) < MINUTE:
                    grown = math.log1p(fraction * step[a * (size + 1) + size])
                    resize(fluid, ln_feed, ln_amounts, a, ln_volumes[a] + grown, targets[a])
            if fill(fluid, phases, pressure, ln_feed, ln_amounts, targets, LAST_STEP if is_delicate else ROUGH_DENSITY):
                reached, noise = gibbs_energy(fluid, phases, pressure)
                if is_last or reached <= energy + noise:
                    energy, accepted = reached, True
                    break
            fraction *= 1 / 2 if attempt < _QUICK_HALVINGS else _CUT_SHORT
        if not accepted:
            return _STUCK
        if is_last:
            return _CONVERGED
        cautious = fraction < _CUT_SHORT * longest
        damping = max(damping / 2, _LEAST_DAMPING) if is_damped and fraction == 1 else 1.0
        streak = streak + 1 if limiting == shrinking and fraction == longest else 0
        shrinking = limiting
        if (
            limiting >= 0
            and streak + 1 >= VANISHING_STREAK
            and _largest_share(fluid, phases[limiting], ln_feed) < _LN_NEGLIGIBLE
        ):
            return _merge(fluid, phases, pressure, ln_feed, limiting)
    return _STUCK


@compiled
def _largest(step: Vector) -> float:
    largest = 0.0
    for j in range(len(step)):
        largest = math.inf if math.isnan(step[j]) else max(largest, abs(step[j]))
    return largest


@compiled
def _least_moles(phases: list[Phase]) -> float:
    least = 1.0
    for phase in phases:
        least = min(least, phase.density * math.exp(phase.ln_volume))
    return least


@optional
def _largest_share(fluid: Fluid, phase: Phase, ln_feed: Vector) -> float:
    """ln of the share of a node's feed that the phase holds, averaged by volume, in which a few long chains count."""
    total = filled = 0.0
    for i in range(fluid.size):
        if phase.rho[i] > 0:
            own = phase.rho[i] * (fluid.volumes[i] + POINT_VOLUME)
            total, filled = total + own * math.exp(phase.ln_rho[i] + phase.ln_volume - ln_feed[i]), filled + own
    return math.log(total / filled)


@compiled
def minimize_gibbs(fluid: Fluid, phases: list[Phase], pressure: float, ln_feed: Vector, is_converged: bool) -> bool:
    """Takes phases that hold the feed to the stable split, sorted by packing."""
    for round_ in range(_MOST_ROUNDS):
        outcome = _CONVERGED
        if not is_converged:
            system = make_linearized(fluid, len(phases), ln_feed[:0])
            resizing = fluid.discrete < fluid.size or round_ > 2  # listed species seldom need it
            outcome = _minimize(fluid, phases, pressure, ln_feed, system, resizing)
        is_converged = False
        if outcome == _STUCK:
            return False
        if outcome == _CONVERGED:
            lowest, trial = minimize_tpd(fluid, phases, pressure, False)
            if lowest >= UNSTABLE:
                sort_by_packing(phases)
                return True
            if lowest == -math.inf:
                return False
            report(fluid, GIBBS_MINIMIZATION, 0, -lowest)
            is_faint = round_ == 0 and len(phases) == 1 and lowest > _FAINT
            if is_faint and is_inside_spinodal(fluid, phases[0], make_convexity(fluid)):
                if not _halve(fluid, phases, pressure, ln_feed):
                    return False
            elif not _insert(fluid, phases, trial, pressure, ln_feed):
                return False
    return False


@compiled
def split_afresh(fluid: Fluid, pressure: float, ln_feed: Vector) -> tuple[int, list[Phase]]:
    """Status and the stable phases."""
    if fluid.is_discrete_and_neutral and fluid.size > 1 and may_take(fluid, RAOULT_START):
        phases = [make_phase(fluid), make_phase(fluid)]
        if split_by_raoult(fluid, phases, pressure, ln_feed) and minimize_gibbs(
            fluid, phases, pressure, ln_feed, False
        ):
            return OK, phases
    feed = find_root(fluid, ln_feed, pressure, STABLE)
    feed.ln_volume = -math.log(feed.density)
    phases = [feed]
    if feed.status != OK or (fluid.outer_only and fluid.size == 1):  # which has no third root to test
        return feed.status, phases
    return OK if minimize_gibbs(fluid, phases, pressure, ln_feed, True) else UNCONVERGED, phases


@entry_point
def flash_tp(model: Model, T: float, p: float, ln_feed: Vector, start: Matrix) -> tuple[int, Progress, Matrix]:
    """`start` is a table of phases to begin from, or empty."""
    fluid = make_fluid(model, T)
    if len(start) > 1:
        phases = from_table(fluid, start)
        holds_feed = are_evaluated(phases) and rebalance(fluid, phases, p / T, ln_feed)
        if holds_feed and minimize_gibbs(fluid, phases, p / T, ln_feed, False):
            return OK, (fluid.solver, fluid.residual), to_table(fluid, phases)
    status, phases = split_afresh(fluid, p / T, ln_feed)
    return status, (fluid.solver, fluid.residual), to_table(fluid, phases)

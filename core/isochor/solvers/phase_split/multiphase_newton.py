"""Newton's method for a fixed set of coexisting phases under any two specifications (docs/theory/newton.md)."""

import math

from isochor.jit.dialect import Matrix, Vector, compiled, entry_point, on_stack
from isochor.numerics.tolerances import (
    CONTRACTION,
    LAST_STEP,
    NEARLY_MET,
    NEWTON_ITERATIONS,
    ROUND_OFF,
    SETBACK,
    STALLED,
)
from isochor.phase.diagnostics import MULTIPHASE_NEWTON, report
from isochor.phase.evaluate import evaluate, make_fluid, set_temperature
from isochor.phase.records import Fluid, Model, Phase
from isochor.solvers.newton.low_rank_step import Linearized, linearize, make_linearized, solve_step, step_length
from isochor.solvers.newton.phase_table import are_evaluated, drop, from_table, sort_by_packing, to_table
from isochor.solvers.newton.specifications import PRESSURE, SHARE, TEMPERATURE, Specifications, specify
from isochor.solvers.newton.step_control import (
    MOST_SHRINKAGE,
    SAME_PHASE,
    VANISHING_STREAK,
    advance,
    gas_fraction,
    landing,
    packing_growth,
    phase_difference,
    safe_fraction,
)
from isochor.solvers.phase_split.tiny_phases import MAIN_SHARE
from isochor.solvers.stability.descent import UNSTABLE
from isochor.solvers.stability.tangent_plane import minimize_tpd

FAILED, CONVERGED = -2, -1  # or else the number of a phase that vanishes
_SPECIFICATION_WEIGHT = 0.01  # an enthalpy or an entropy is a sum of terms some hundred times kT
_LONGEST_T_STEP = 0.15  # of ln T, over which a vapor pressure changes a few times
_MOST_RETREATS, _MOST_CHANGES = 8, 8  # from a step that the model refuses; of the set of phases
_LN_NEW_SHARE, _LN_MOST_TAKEN = -5.0, -3.0  # a new phase starts this small, and takes no more of a main species


@compiled
def common_pressure(phases: list[Phase]) -> float:
    """That of the lightest phase, which has the most digits."""
    lightest = phases[0]
    for phase in phases:
        if phase.density < lightest.density:
            lightest = phase
    return lightest.pressure


@compiled
def _linearize(
    fluid: Fluid, phases: list[Phase], pressure: float, ln_feed: Vector, specs: Specifications, system: Linearized
) -> bool:
    misses, rows = system.misses, system.rows
    misses[0] = specify(fluid, phases, pressure, specs, 0, rows[0])
    misses[1] = specify(fluid, phases, pressure, specs, 1, rows[1])
    return linearize(fluid, phases, pressure, ln_feed, system)


@compiled
def converge(fluid: Fluid, phases: list[Phase], ln_feed: Vector, specs: Specifications, iterations: int) -> int:
    """Damped, but with no line search: it needs a fair start. Phases that become one count as a failure.

    With a `mixing` direction it moves `ln_feed`.
    """
    return _iterate(fluid, phases, ln_feed, specs, iterations, make_linearized(fluid, len(phases), specs.mixing))


@compiled
def converge_with_tangent(
    fluid: Fluid, phases: list[Phase], ln_feed: Vector, specs: Specifications, iterations: int
) -> tuple[bool, Vector]:
    """Success, and the phases' change per unit of the second specification."""
    system = make_linearized(fluid, len(phases), specs.mixing)
    found = are_evaluated(phases) and _iterate(fluid, phases, ln_feed, specs, iterations, system) == CONVERGED
    if found:  # The last linearization is at most 1e-8 away.
        system.misses[0], system.misses[1] = 0.0, 1.0
        solve_step(fluid, system, True)
    return found, system.step


@compiled
def _iterate(
    fluid: Fluid, phases: list[Phase], ln_feed: Vector, specs: Specifications, iterations: int, system: Linearized
) -> int:
    count, size, origin, step = len(phases), fluid.size, system.origin, system.step
    packings, growths, ln_volumes = on_stack(count), on_stack(count), on_stack(count)
    shrinking, streak, previous = -1, 0, math.inf
    for iteration in range(iterations):
        T, pressure = fluid.T, common_pressure(phases)
        if specs.first_kind == PRESSURE:
            pressure = specs.first_value / T
        elif specs.second_kind == PRESSURE:
            pressure = specs.second_value / T
        if not (_linearize(fluid, phases, pressure, ln_feed, specs, system) and solve_step(fluid, system, False)):
            return FAILED
        length = step_length(fluid, phases, step)
        residual = max(system.residual, _SPECIFICATION_WEIGHT * max(abs(system.misses[0]), abs(system.misses[1])))
        report(fluid, MULTIPHASE_NEWTON, iteration, residual)
        if residual < ROUND_OFF or (residual < STALLED and length > CONTRACTION * previous):
            return CONVERGED
        previous = length
        fraction, limiting = min(1.0, _LONGEST_T_STEP / abs(step[-2])), -1
        for a in range(count):
            ln_volumes[a] = phases[a].ln_volume
            for i in range(size):
                origin[a, i] = phases[a].ln_rho[i]
            packings[a], growths[a] = packing_growth(fluid, phases[a].rho, step[a * (size + 1) :])
            fraction = min(
                fraction, safe_fraction(fluid, packings[a], growths[a]), gas_fraction(packings[a], growths[a])
            )
        for a in range(count):
            if count > 1 and ln_volumes[a] > -math.inf and fraction * step[a * (size + 1) + size] < -MOST_SHRINKAGE:
                limiting = a
        streak = streak + 1 if limiting == shrinking else 0
        shrinking = limiting
        if limiting >= 0 and streak >= VANISHING_STREAK:
            return limiting
        for _attempt in range(_MOST_RETREATS):
            if specs.first_kind != TEMPERATURE or specs.first_value != T:
                # In 1 / T, in which ln p is nearly straight.
                warmed = T / (1 - fraction * step[-2])
                set_temperature(fluid, specs.first_value if specs.first_kind == TEMPERATURE else warmed)
            for a in range(count):
                phase, own = phases[a], step[a * (size + 1) :]
                packing = 0.0
                for i in range(size):
                    packing += math.exp(origin[a, i]) * fluid.volumes[i] if fluid.T != T else 0.0
                packing = landing(fluid, packing if fluid.T != T else packings[a], fraction * growths[a])
                advance(fluid, phase, origin[a], own, fraction, packing)
                evaluate(fluid, phase)
                phase.ln_volume = ln_volumes[a] + math.log1p(max(fraction * own[size], -MOST_SHRINKAGE))
            if are_evaluated(phases):
                break
            fraction *= SETBACK
        if not are_evaluated(phases):
            return FAILED
        for i in range(len(specs.mixing)):
            ln_feed[i] += fraction * step[-3] * specs.mixing[i]
        for a in range(count):
            for b in range(a):
                if phase_difference(fluid, phases[a].ln_rho, phases[a].rho, phases[b]) < SAME_PHASE:
                    return FAILED
        if length < LAST_STEP and fraction == 1:
            return CONVERGED if residual < NEARLY_MET else FAILED
    return FAILED


@compiled
def converge_stable(fluid: Fluid, phases: list[Phase], ln_feed: Vector, specs: Specifications) -> bool:
    """Converges, while phases that vanish are dropped and unstable ones added. Sorts them by packing."""
    for _ in range(_MOST_CHANGES):
        outcome = converge(fluid, phases, ln_feed, specs, NEWTON_ITERATIONS)
        if outcome == FAILED:
            return False
        if outcome != CONVERGED:
            drop(phases, outcome)
            continue
        pressure = common_pressure(phases)
        if specs.first_kind == PRESSURE:
            pressure = specs.first_value / fluid.T
        lowest, trial = minimize_tpd(fluid, phases, pressure, False)
        if lowest == -math.inf:
            return False
        lightest = phases[0]
        sort_by_packing(phases)
        if lowest >= UNSTABLE:
            return specs.second_kind != SHARE or (len(phases) > 1 and phases[0].packing == lightest.packing)
        trial.ln_volume = -math.log(trial.density) + _LN_NEW_SHARE
        for i in range(fluid.size):
            if trial.rho[i] > MAIN_SHARE * trial.density:
                trial.ln_volume = min(trial.ln_volume, ln_feed[i] - trial.ln_rho[i] + _LN_MOST_TAKEN)
        phases.append(trial)
        sort_by_packing(phases)
    return False


@entry_point
def solve_stable(
    model: Model, T: float, table: Matrix, ln_feed: Vector, specs: Specifications
) -> tuple[bool, float, float, float, Matrix]:
    """From a table of phases to the stable split that meets the specifications: success, residual, T, p, table."""
    fluid = make_fluid(model, T)
    phases = from_table(fluid, table)
    found = are_evaluated(phases) and converge_stable(fluid, phases, ln_feed, specs)
    return found, fluid.residual, fluid.T, common_pressure(phases) * fluid.T, to_table(fluid, phases)


@entry_point
def solve_phases(
    model: Model, T: float, table: Matrix, ln_feed: Vector, specs: Specifications, iterations: int
) -> tuple[bool, float, float, float, Matrix, Vector]:
    """The same for exactly these phases, stable or not; and their tangent."""
    fluid = make_fluid(model, T)
    phases = from_table(fluid, table)
    found, tangent = converge_with_tangent(fluid, phases, ln_feed, specs, iterations)
    return found, fluid.residual, fluid.T, common_pressure(phases) * fluid.T, to_table(fluid, phases), tangent


@entry_point
def stability_of(model: Model, T: float, table: Matrix) -> tuple[float, Vector]:
    """The lowest tangent-plane distance of a further phase beside these coexisting ones, and its ln rho."""
    fluid = make_fluid(model, T)
    phases = from_table(fluid, table)
    lowest, other = minimize_tpd(fluid, phases, common_pressure(phases), True)
    return lowest, other.ln_rho
